/* The insides of ruelle_plan. */
#ifndef RUE_RESPONSE_RUN_PLAN_H
#define RUE_RESPONSE_RUN_PLAN_H

#include "response/convolution/convolution.h"

#include <ruelle/plan.h>

struct ruelle_plan {
    rue_pool pool;
    ruelle_plan_options choice; /* with the default tolerance filled in */
    ruelle_reduced *reduced;    /* at most one of these two is there */
    ruelle_convolution *convolution;
    double *errors;
};

/* As ruelle_response_forecast. Local. */
ruelle_forecast rue_forecast(const rue_setup *setup, const rue_wiring *wiring,
                             const ruelle_response_options *options, int64_t steps);

#endif
