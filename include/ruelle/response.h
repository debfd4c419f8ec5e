/* The response of observables to a perturbation, order by order in its strength eps. */
#ifndef RUELLE_RESPONSE_H
#define RUELLE_RESPONSE_H

#include <ruelle/modes.h>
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

/** How many products m_1^p_1 m_2^p_2 ... of so many perturbations there are, of orders 0 ...
 *  `order`. It saturates at INT32_MAX. Local. */
RUELLE_API int ruelle_combination_count(int perturbation_count, int order);

/** The powers p of combination `index`. They are listed by rising order, and within one by falling
 *  power of the first perturbation: 1, m1, m2, m1 m1, m1 m2, m2 m2, ... Returns the order.
 *  Local. */
RUELLE_API int ruelle_combination(int perturbation_count, int index, int *powers);

typedef struct ruelle_sensitivity_options {
    int order;  /**< The highest; 0 gives only the means. */
    bool split; /**< A row of results for each combination, not for each order. */
    /** NULL, or space for a vector over states for each row: it gets the change of distribution. */
    double *fields;
} ruelle_sensitivity_options;

/** The static response: the Taylor coefficients of the stationary mean when all the experiment's
 *  perturbations act at strength eps. At degree 1 they are <psi, (Z m)^l nu>, where m is the sum of
 *  the perturbations and Z = (I - M + nu 1^T)^-1.
 *  results[row * observable_count + o] gets them, on every rank; row 0 is the mean. Collective;
 *  one linear solve a row, however many observables there are. */
RUELLE_API ruelle_status ruelle_sensitivity(ruelle_model *model,
                                            const ruelle_experiment *experiment,
                                            const ruelle_sensitivity_options *options,
                                            double *results);

/** h = Z^T psi, whose product <h, m nu> is the linear static response of psi to any m. Collective;
 *  one linear solve. */
RUELLE_API ruelle_status ruelle_adjoint_field(ruelle_model *model, const double *psi, double *h);

/** The m on the pattern of P that gives psi the largest linear static response, among those whose
 *  Fisher information, the sum of nu[i] m[i][j]^2 / P[i][j], is 1. `sigma` gets that response, and
 *  `shares`, a vector over states, each state's share of it; either may be NULL. It refuses a psi
 *  that no such m moves. Collective; one linear solve. */
RUELLE_API ruelle_status ruelle_perturbation_most_effective(ruelle_model *model, const double *psi,
                                                            double *sigma, double *shares,
                                                            ruelle_perturbation **m);

/** 1 / rho(Z m), the eps up to which the static series of the tangent converges, to about 1 %. It
 *  may be infinite. Higher terms of a perturbation play no part. It fails with RUELLE_ERR_SOLVER if
 * it cannot vouch for a number. Collective; 16 to 48 rough linear solves. */
RUELLE_API ruelle_status ruelle_convergence_radius(ruelle_model *model,
                                                   const ruelle_experiment *experiment,
                                                   double *radius);

/** Whether that takes only a moment on this model. Local. */
RUELLE_API bool ruelle_convergence_radius_is_cheap(const ruelle_model *model);

/** chi(omega) = <psi, (exp(i omega) - M)^-1 m nu>, the response to f(n) = exp(i omega n), with m as
 *  above. real[k * observable_count + o] and `imag` get it for omega[k], in radians a step.
 *  Collective; one complex linear solve a frequency, however small the gap. */
RUELLE_API ruelle_status ruelle_susceptibility(ruelle_model *model,
                                               const ruelle_experiment *experiment, int64_t count,
                                               const double *omega, double *real, double *imag);

/** The chain projected on a small basis; see reduced.h. */
typedef struct ruelle_reduced ruelle_reduced;

/** An engine that is ready for a forcing; see plan.h. */
typedef struct ruelle_plan ruelle_plan;

/** Of the full engine's steps. Single precision is quicker on a large chain and takes about half
 *  as much memory again; ruelle_response_rounding() tells its error. */
typedef enum ruelle_precision {
    RUELLE_PRECISION_DOUBLE = 0,
    RUELLE_PRECISION_SINGLE = 1
} ruelle_precision;

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): it may grow only at its end. */
typedef struct ruelle_response_options {
    int order;     /**< The highest; 0 means 1. */
    int scenarios; /**< Forcings that run side by side, sharing each pass over P; 0 means 1. */
    bool split;    /**< Also give each order by combination of perturbations. */
    /** NULL, or modes with both vectors, among which to divide order 1. */
    const ruelle_modes *modes;
    bool total; /**< Also sum the mean and all orders, at strength `eps`. */
    bool exact; /**< Also evolve the perturbed chain itself, at strength `eps`. */
    double eps;
    /** NULL, or a reduced model to step instead of the chain. It must outlive the run. */
    const ruelle_reduced *reduced;
    /** NULL for the stationary distribution, or weights to start from, as a vector over states.
     * They are copied and normalised. Any chain will then do, but `modes` will not. */
    const double *start;
    int64_t every; /**< Streams and intervals give the steps 0, every, 2 every, ...; 0 means 1. */
    ruelle_precision precision; /**< Single precision needs the full engine. */
    /** NULL, or a plan that was made for these options, in place of `reduced`. It must outlive the
     *  run. */
    const ruelle_plan *plan;
} ruelle_response_options;

/** A run of nu(n + 1) = nu(n) (P + sum over a and k of (eps f_a(n))^k m_a,k), where m_a,k is term k
 *  of perturbation a. */
typedef struct ruelle_response ruelle_response;

/** Prepares a run at step 0. The model and the perturbations must outlive it; the observables are
 *  copied. Collective; keeps a packed copy of P and the perturbations. */
RUELLE_API ruelle_status ruelle_response_create(ruelle_model *model,
                                                const ruelle_experiment *experiment,
                                                const ruelle_response_options *options,
                                                ruelle_response **response);

/** Frees the run. Collective. */
RUELLE_API void ruelle_response_destroy(ruelle_response *response);

/** The mean of each observable at step 0. `response` owns the array. Local. */
RUELLE_API const double *ruelle_response_means(const ruelle_response *response);

/** What a column of results holds. Each scenario, and within it each observable, has them in this
 *  order, as far as the options ask for them. */
typedef enum ruelle_reading_kind {
    RUELLE_READING_ORDER = 0,       /**< The Taylor coefficient of order `index`, from 1. */
    RUELLE_READING_COMBINATION = 1, /**< The part of one that is due to combination `index`. */
    RUELLE_READING_MODE = 2, /**< The real part of what mode `index`, from 1, adds to order 1. */
    RUELLE_READING_REMAINDER = 3, /**< What the modes leave of order 1. */
    RUELLE_READING_TOTAL = 4,
    RUELLE_READING_EXACT = 5,
    RUELLE_READING_MEAN = 6 /**< From a start: order 0, which is all that an evolution has. */
} ruelle_reading_kind;

typedef struct ruelle_reading {
    int scenario;
    int observable;
    ruelle_reading_kind kind;
    int index;
} ruelle_reading;

/** How many columns a step yields. Local. */
RUELLE_API int ruelle_response_width(const ruelle_response *response);

/** What column `column`, counted from 0, holds. Local. */
RUELLE_API ruelle_reading ruelle_response_reading(const ruelle_response *response, int column);

/** Roughly how many multiplications a step costs, on all ranks together. Local. */
RUELLE_API double ruelle_response_step_cost(const ruelle_response *response);

/** The steps taken so far. Local. */
RUELLE_API int64_t ruelle_response_step(const ruelle_response *response);

/** Takes `steps` more steps. forcing[(n * scenarios + s) * perturbation_count + a] is f_a of
 *  scenario s during the n-th of them, the same on every rank. Row n of `results`, which every rank
 *  gets, holds the values after that step. If it is cancelled, ruelle_response_step() tells how far
 *  it got: the rows up to there are filled, and the run can go on from there. A forcing that is not
 *  finite is refused before any step. It fails with RUELLE_ERR_SOLVER once the `exact` solution has
 *  probabilities far outside [0, 1]. Collective; at most
 *  one pass over the matrix a step, and one reduction for many steps. */
RUELLE_API ruelle_status ruelle_response_advance(ruelle_response *response, int64_t steps,
                                                 const double *forcing, double *results);

/** Copies the current change of distribution of one order, from 1, into a vector over states. From
 * a start, order 0 is the unperturbed distribution itself. Local. */
RUELLE_API ruelle_status ruelle_response_field(const ruelle_response *response, int scenario,
                                               int order, double *field);

/** Estimates how far single precision has taken the results from those of double precision, at
 *  the worst of all steps so far. errors[column] gets that, and `share` the largest ratio of such
 *  an error to its column's peak; either may be NULL. A share above 0.01 also logs a warning. In
 *  double precision all are 0. Collective; about five steps' work, and later results may change
 *  within their errors. */
RUELLE_API void ruelle_response_rounding(ruelle_response *response, double *errors, double *share);

/** How far the steps so far can be trusted at strength `eps`. */
typedef struct ruelle_validity {
    /** Steps at which P + eps f m has a negative entry. With several perturbations, those at which
     *  it can have one, and likewise below: as if each had taken its worst value together. Above
     *  degree 1, any step counts whose eps f lies past the first such value from 0. */
    int64_t negative_steps;
    int64_t first_negative_step; /**< -1 if there is none. */
    int64_t negative_entries;
    /** The sum of nu[i] |P + eps f m|[i][j] over them, at its worst; 0 from a start. */
    double negative_flux;
    /** The peak of the highest order over those of the two before, all at strength eps, for the
     *  worst observable. The series is in doubt from 1 on; 0 if there is nothing to compare. */
    double growth;
} ruelle_validity;

/** Fills `validity`, which may be NULL, and logs a warning for what is amiss. It needs the option
 *  `total` or `exact`. Collective; one pass over the perturbations. */
RUELLE_API ruelle_status ruelle_response_review(const ruelle_response *response,
                                                ruelle_validity *validity);

#ifdef __cplusplus
}
#endif
#endif
