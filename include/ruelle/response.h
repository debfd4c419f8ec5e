/* The response of observables to a perturbation, order by order in its strength eps. */
#ifndef RUELLE_RESPONSE_H
#define RUELLE_RESPONSE_H

#include <ruelle/perturbation.h>

#ifdef __cplusplus
extern "C" {
#endif

/** What pushes the chain, and what is measured. */
typedef struct ruelle_experiment {
    int perturbation_count;
    ruelle_perturbation *const *perturbations;
    int observable_count;
    const double *observables; /**< Vectors over states, one after another. */
} ruelle_experiment;

/** The static response: the Taylor coefficients <psi, (Z m)^l nu> of the stationary mean under
 *  P + eps m, where m is the sum of the experiment's perturbations. results[l * observable_count
 *  + o] gets order l = 0 ... `order` of observable o, on every rank. Collective; one linear solve
 *  an order, however many observables there are. */
RUELLE_API ruelle_status ruelle_sensitivity(ruelle_model *model,
                                            const ruelle_experiment *experiment, int order,
                                            double *results);

typedef struct ruelle_response_options {
    int order;  /**< The highest order; 0 means 1. */
    bool exact; /**< Also evolve the perturbed chain itself, at strength `eps`. */
    double eps;
} ruelle_response_options;

/** A run of nu(n + 1) = nu(n) (P + eps sum_a f_a(n) m_a) from the stationary distribution. */
typedef struct ruelle_response ruelle_response;

/** Prepares a run at step 0. The model and the perturbations must outlive it; the observables are
 *  copied. Collective; keeps a packed copy of P and the perturbations. */
RUELLE_API ruelle_status ruelle_response_create(ruelle_model *model,
                                                const ruelle_experiment *experiment,
                                                const ruelle_response_options *options,
                                                ruelle_response **response);

/** Frees the run. Collective. */
RUELLE_API void ruelle_response_destroy(ruelle_response *response);

/** The unperturbed mean of each observable. `response` owns the array. Local. */
RUELLE_API const double *ruelle_response_means(const ruelle_response *response);

/** How many numbers a step yields: for each observable in turn, the Taylor coefficients of orders
 *  1 ... `order`, and then, with `exact`, the perturbed mean. Local. */
RUELLE_API int ruelle_response_width(const ruelle_response *response);

/** Takes `steps` more steps. forcing[n * perturbation_count + a] is f_a during the n-th of them,
 *  the same on every rank. Row n of `results`, which every rank gets, holds the values after that
 *  step. Collective; one pass over the matrix a step, and one reduction for many steps. */
RUELLE_API ruelle_status ruelle_response_advance(ruelle_response *response, int64_t steps,
                                                 const double *forcing, double *results);

#ifdef __cplusplus
}
#endif
#endif
