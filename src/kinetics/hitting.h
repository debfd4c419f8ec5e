/* How likely a chain is to reach a set, and how soon. Sets and results are vectors over states.
 * All calls are collective. */
#ifndef RUE_KINETICS_HITTING_H
#define RUE_KINETICS_HITTING_H

#include "model/model.h"
#include "solve/generator.h"

typedef struct rue_chain {
    rue_generator steps;            /* without a leak; the weights may be NULL */
    const rue_matrix *predecessors; /* has the pattern of the transposed rates */
} rue_chain;

/* The probability of reaching `goal` before `trap`. `is_sure` tells where it is exactly 1. Both
 * `trap` and `is_sure` may be NULL. */
ruelle_status rue_hitting_probability(const rue_chain *chain, const bool *goal, const bool *trap,
                                      double *probability, bool *is_sure);

/* The mean number of steps to `goal`, which is infinite unless the state is sure to get there. */
ruelle_status rue_hitting_time(const rue_chain *chain, const bool *goal, const bool *is_sure,
                               double *steps);

#endif
