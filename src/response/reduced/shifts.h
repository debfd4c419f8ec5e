/* The resolvents (shift + I - M)^-1 of a reduced model, at a few shifts that span its timescales.
 * Coordinates are as in basis.h. All calls are collective. */
#ifndef RUE_RESPONSE_REDUCED_SHIFTS_H
#define RUE_RESPONSE_REDUCED_SHIFTS_H

#include "response/reduced/reduced.h"

#include <lapacke.h>

enum {
    RUE_SHIFTS = RUE_SHIFTED_LANES
};

typedef struct rue_resolvents {
    const ruelle_reduced *model;
    const double *shifts;
    double *factors[RUE_SHIFTS]; /* each on one rank, and NULL on the others */
    lapack_int *pivots[RUE_SHIFTS];
} rue_resolvents;

/* Shifts for a run of so many steps, falling evenly in logarithm. Those of each draw lie in the
 * gaps of the draws before. Local. */
void rue_choose_shifts(int64_t horizon, int draw, double *shifts);

/* The model and the shifts are borrowed, and the arrays live in `pool`. */
ruelle_status rue_resolvents_make(const ruelle_reduced *model, const double *shifts, rue_pool *pool,
                                  rue_resolvents *resolvents);

/* Applies the resolvent at shift (first + j) % RUE_SHIFTS to column j of c, for `count` columns. */
void rue_resolvents_apply(const rue_resolvents *resolvents, bool adjoint, int first, int count,
                          double *c);

#endif
