/* The inner product in which the chain is projected, and its operators there. Distributions are
 * divided by the root of a weight, and observables multiplied by it. A "block" is RUE_BLOCK_LANES
 * such vectors side by side. All calls are collective. */
#ifndef RUE_RESPONSE_REDUCED_SPACE_H
#define RUE_RESPONSE_REDUCED_SPACE_H

#include "response/cost.h"
#include "response/experiment.h"
#include "solve/generator.h"

enum {
    RUE_BLOCK_LANES = RUE_SHIFTED_WIDTH
};

typedef struct rue_space {
    rue_pool pool;
    const rue_setup *setup;
    rue_budget *budget;
    int order;
    int64_t horizon;
    int32_t rows;
    int64_t dimension; /* the states that have weight */
    bool is_symmetric; /* M is */
    bool weighs_by_nu;
    double *weight;
    double *root; /* these two are 0 where the weight is negligible */
    double *inverse_root;
    rue_kicks kicks;
    int operator_count; /* I - M, and then those kicks that act on lanes */
    /* Forward, and adjoint. On vectors over the root, each is I - M or minus a kick. */
    rue_generator *operators[2];
    double *operand;
} rue_space;

/* For a response up to this order, over so many steps. The setup and the budget are borrowed.
 * Whatever it returns, the caller destroys it. */
ruelle_status rue_space_create(const rue_setup *setup, int order, int64_t horizon,
                               rue_budget *budget, rue_space **space);

void rue_space_destroy(rue_space *space);

/* y = (I - M) x for operator 0, or else kick `index - 1` on x; or the adjoint of that. There are up
 * to RUE_BLOCK_LANES vectors, side by side. */
void rue_space_apply(const rue_space *space, int index, bool adjoint, int width, const double *x,
                     double *y);

/* Counts work, and tells whether to go on: RUELLE_ERR_SOLVER means that the budget is spent. */
ruelle_status rue_space_spend(const rue_space *space, double seconds);

/* lengths[w] = the Euclidean length of lane w of a block. */
void rue_global_lengths(const rue_space *space, const double *block, double *lengths);

/* Multiplies each lane of a block by its factor. Local. */
void rue_scale_lanes(const rue_space *space, const double *factors, double *block);

#endif
