/* Time correlations, C(l) = Cov(psi(n + l), phi(n)), and their linear response. */
#ifndef RUELLE_CORRELATION_H
#define RUELLE_CORRELATION_H

#include <ruelle/response.h>

#ifdef __cplusplus
extern "C" {
#endif

/** One lag. The response is the sum of the four terms before it. */
typedef struct ruelle_correlation_row {
    double correlation;
    double dynamics; /**< From the changed steps between n and n + l. */
    double measure;  /**< From the changed distribution at n. */
    double mean_psi; /**< From the changed mean of psi, at n + l. */
    double mean_phi; /**< From the changed mean of phi, at n. */
    double response;
} ruelle_correlation_row;

typedef struct ruelle_correlation_options {
    int64_t lags;
    /** NULL for a static forcing. Otherwise forcing[step * perturbation_count + a], for the
     *  `at` + `lags` steps from the stationary distribution on. */
    const double *forcing;
    int64_t at; /**< The step n. */
} ruelle_correlation_options;

/** Correlates each observable psi of the experiment with `phi`. rows[l * observable_count + o] gets
 *  lag l = 0 ... `lags`, on every rank. Without perturbations the terms of the response are 0.
 *  Collective; one pass over the matrix a step, plus one linear solve for a static forcing. */
RUELLE_API ruelle_status ruelle_correlation(ruelle_model *model,
                                            const ruelle_experiment *experiment, const double *phi,
                                            const ruelle_correlation_options *options,
                                            ruelle_correlation_row *rows);

#ifdef __cplusplus
}
#endif
#endif
