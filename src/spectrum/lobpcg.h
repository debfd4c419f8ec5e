/* The slowest modes of a large reversible chain, by a preconditioned block iteration. */
#ifndef RUE_SPECTRUM_LOBPCG_H
#define RUE_SPECTRUM_LOBPCG_H

#include "sparse/basis.h"
#include "spectrum/koopman.h"

/* Whether so many modes fit in a block. */
bool rue_lobpcg_can_find(int wanted);

/* Adds to `found`, which holds the guard, vectors for the `wanted` smallest rates. It adds nothing
 * if it stalls. Collective. */
ruelle_status rue_lobpcg(rue_koopman *k, int wanted, rue_basis *found, int64_t *iterations);

#endif
