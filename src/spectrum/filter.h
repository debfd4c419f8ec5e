/* Polynomials in S that spread its leading eigenvalues apart and keep their order, applied to a
 * block of vectors. All have the value 1 at 1. */
#ifndef RUE_SPECTRUM_FILTER_H
#define RUE_SPECTRUM_FILTER_H

#include "spectrum/koopman.h"

#include <complex.h>
#include <math.h>

typedef enum rue_filter_kind {
    RUE_FILTER_POWER,      /* S^n, which ranks by modulus */
    RUE_FILTER_LAZY_POWER, /* about exp(n (S - I)), by a power of a chain that mostly stays */
    RUE_FILTER_DISC_POWER, /* the same near 1; it ranks by distance from the least diagonal entry */
    RUE_FILTER_CHEBYSHEV,  /* of degree n, for a symmetric S */
    RUE_FILTER_EXPONENTIAL /* exp(n (S - I)), which ranks by real part */
} rue_filter_kind;

typedef struct rue_filter {
    const rue_koopman *k;
    int width;
    rue_filter_kind kind;
    int length;      /* n */
    int degree;      /* the products that it takes */
    double diagonal; /* the least of P, or 0 */
    rue_sliced sliced;
    const double *values; /* NULL while there is no sliced copy */
    double *blocks[3];
} rue_filter;

/* The arrays live in `pool`, whose status tells whether it worked. It lasts while S does not
 * change. Collective. */
rue_filter rue_filter_make(const rue_koopman *k, int width, rue_pool *pool);

/* Makes a sliced copy of S, if there is none. That costs about a dozen products, and speeds up all
 * that follow. Collective. */
ruelle_status rue_filter_pack(rue_filter *f, rue_pool *pool);

void rue_filter_choose(rue_filter *f, rue_filter_kind kind, int length);

/* y = p(S) x, for vectors one after another; y may be x. It fails only if it is cancelled.
 * Collective. */
ruelle_status rue_filter_apply(const rue_filter *f, const double *x, double *y);

/* |p(lambda)|, and the floor below which that no longer keeps the order. */
double rue_filter_gain(const rue_filter *f, double complex lambda);
double rue_filter_floor(const rue_filter *f);

#endif
