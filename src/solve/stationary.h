/* The stationary distribution of an irreducible chain, accurate in each entry relative to itself.
 */
#ifndef RUE_SOLVE_STATIONARY_H
#define RUE_SOLVE_STATIONARY_H

#include "solve/generator.h"

/* Tests for detailed balance, and if it holds, gives nu by the ratios along a spanning tree.
 * Collective. */
ruelle_status rue_stationary_if_reversible(const rue_matrix *rates, bool *reversible, double *nu);

/* For any irreducible chain. `guess` is NULL, or a positive vector near the answer. Collective. */
ruelle_status rue_stationary(const rue_matrix *rates, const double *guess, double *nu);

#endif
