/* What every kind of response starts from. All calls are collective. */
#ifndef RUE_RESPONSE_EXPERIMENT_H
#define RUE_RESPONSE_EXPERIMENT_H

#include "model/model.h"

#include <ruelle/response.h>

enum {
    RUE_HIGHEST_ORDER = 1000
};

/* A checked experiment, with its observables centred so that rounding in the total mass of a
 * response, which never decays, does not show in them. */
typedef struct rue_setup {
    ruelle_model *model;
    int32_t rows;
    const double *nu;
    int perturbations;
    const rue_matrix **steps;
    int observables;
    double *means;
    double *centred; /* vectors over states, one after another */
} rue_setup;

/* The arrays live in `pool`. */
ruelle_status rue_setup_make(ruelle_model *model, const ruelle_experiment *experiment,
                             rue_pool *pool, rue_setup *setup);

ruelle_status rue_check_order(ruelle_context *ctx, int order, int lowest);

/* y = m x, where m has these steps. `low` is NULL, or gets what rounding left out of y. */
ruelle_status rue_kick(const rue_matrix *steps, const double *x, double *y, double *low);

#endif
