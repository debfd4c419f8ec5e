/* Growing a reduced model within a budget. */
#ifndef RUE_RESPONSE_REDUCED_BUILD_H
#define RUE_RESPONSE_REDUCED_BUILD_H

#include "response/cost.h"
#include "response/reduced/reduced.h"

/* As ruelle_reduced_build, but it also fails with RUELLE_ERR_SOLVER once the budget is spent, or
 * if running the model would cost more than the alternative. Its message gives no advice.
 * Collective. */
ruelle_status rue_reduced_build(const rue_setup *setup, const ruelle_response_options *options,
                                const ruelle_forcing *forcing, double tolerance, rue_budget *budget,
                                double *errors, ruelle_reduced **reduced);

#endif
