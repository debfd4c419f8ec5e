/* The error of a reduced model under a forcing. All calls are collective. */
#ifndef RUE_RESPONSE_REDUCED_ESTIMATE_H
#define RUE_RESPONSE_REDUCED_ESTIMATE_H

#include "response/cost.h"
#include "response/reduced/reduced.h"

/* The readings of the full engine over the first steps in which anything happens. They show any
 * error that two bases share. */
typedef struct rue_witness {
    int64_t first;
    int64_t steps;
    double *readings;
} rue_witness;

/* The readings live in `pool`. */
ruelle_status rue_witness_make(const rue_setup *setup, const ruelle_response_options *options,
                               const ruelle_forcing *forcing, rue_budget *budget, rue_pool *pool,
                               rue_witness *witness);

typedef struct rue_hearing {
    const ruelle_response_options *options; /* may be NULL */
    const ruelle_forcing *forcing;
    double tolerance;
    const rue_witness *witness; /* may be NULL */
    double patience; /* if positive: once it has cost this, a trial that is failing ends */
    double max_cost; /* if positive: of the trial and one run, beyond which it is not begun */
    /* What it finds. */
    double *errors; /* by order; may be NULL */
    double cost;
    bool is_too_dear;
} rue_hearing;

/* As ruelle_reduced_estimate. */
ruelle_status rue_reduced_judge(const ruelle_reduced *reduced, rue_hearing *hearing);

/* What the error of an order may be. Local. */
double rue_allowed_error(double tolerance, int order);

#endif
