/* The convolution engine, for order 1: each Green's function is found once, as far as it lasts, and
 * then convolved with the forcing as that streams by. Calls are collective unless they say so. */
#ifndef RUE_RESPONSE_CONVOLUTION_CONVOLUTION_H
#define RUE_RESPONSE_CONVOLUTION_CONVOLUTION_H

#include "response/experiment.h"
#include "response/wiring.h"

#include <ruelle/reduced.h>

/* G for each perturbation's tangent and each observable, the same on all ranks. Its first member is
 * its pool. */
typedef struct ruelle_convolution ruelle_convolution;
typedef struct rue_convolution_run rue_convolution_run;

/* The passes over the matrix, with one vector, that G may take for so many steps. A chain with few
 * slow modes takes far fewer. Local. */
double rue_convolution_passes(const rue_setup *setup, int64_t steps);

/* Finds G for the forcing's steps, and tries it on that forcing. *error gets the estimate relative
 * to the peak, for the worst scenario, observable, and perturbation or sum of them. It fails with
 * RUELLE_ERR_SOLVER if that exceeds the tolerance, or if G would take more than `max_passes`, which
 * may be infinite. After a failure *convolution is NULL. */
ruelle_status rue_convolution_create(const rue_setup *setup, int scenarios,
                                     const ruelle_forcing *forcing, double tolerance,
                                     double max_passes, double *error,
                                     ruelle_convolution **convolution);

void rue_convolution_destroy(ruelle_convolution *convolution);

/* The most steps that a run may take. Local. */
int64_t rue_convolution_steps(const ruelle_convolution *convolution);

/* Refuses a setup that G was not made for, and a wiring beyond order 1. The run lives in `pool`,
 * and the convolution and the terms must outlive it. */
ruelle_status rue_convolution_run_start(const ruelle_convolution *convolution,
                                        const rue_setup *setup, const rue_wiring *wiring,
                                        rue_pool *pool, rue_convolution_run **run);

/* As rue_propagate: readings[step][observable][lane] gets this rank's part. Local; it neither
 * allocates from a pool nor fails. */
void rue_convolution_run_advance(rue_convolution_run *run, int64_t steps, const double *forcing,
                                 double *readings);

#endif
