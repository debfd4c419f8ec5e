/* The stationary distribution of an irreducible chain, accurate in each entry relative to
 * itself. */
#ifndef RUE_SOLVE_STATIONARY_H
#define RUE_SOLVE_STATIONARY_H

#include "solve/generator.h"

/* Tests for detailed balance, and if it holds, gives nu by the ratios along a spanning tree.
 * Collective. */
ruelle_status rue_stationary_if_reversible(const rue_matrix *rates, bool *reversible, double *nu);

/* For any irreducible chain, with each entry right to `tolerance` of itself. `guess` may be
 * NULL. Collective. */
ruelle_status rue_stationary(const rue_matrix *rates, double tolerance, const double *guess,
                             double *nu);

#endif
