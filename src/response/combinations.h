/* The terms into which a response falls: its orders, or its products of perturbations. */
#ifndef RUE_RESPONSE_COMBINATIONS_H
#define RUE_RESPONSE_COMBINATIONS_H

#include "core/pool.h"

/* Term 0 is the unperturbed chain. */
typedef struct rue_expansion {
    int count;
    int *order;
    int *parent; /* [term][perturbation]: the term that this perturbation kicks into it, or -1 */
} rue_expansion;

/* With `split` the terms are those of ruelle_combination(), and otherwise the orders. Collective.
 */
ruelle_status rue_expand(int perturbations, int order, bool split, rue_pool *pool,
                         rue_expansion *expansion);

#endif
