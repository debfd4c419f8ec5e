/* The preconditioner for a generator: aggregation multigrid. All calls are collective. */
#ifndef RUE_SOLVE_MULTIGRID_H
#define RUE_SOLVE_MULTIGRID_H

#include "solve/aggregate.h"

enum {
    RUE_MULTIGRID_MAX_WIDTH = 64,
    RUE_MULTIGRID_MAX_LEVELS = 48,
    RUE_DRIFT_SWEEPS = 10, /* on the finest level of an irreversible chain */
    RUE_COARSE_SWEEPS = 3  /* on its other levels */
};

/* On a level without smoothing, a Jacobi step is added to the coarse correction, so it is damped.
 */
#define RUE_JACOBI_DAMPING 0.3

typedef struct rue_multigrid rue_multigrid;

/* The generator's arrays must outlive it. Whatever it returns, the caller destroys it. */
ruelle_status rue_multigrid_create(const rue_generator *a, rue_multigrid **grid);

void rue_multigrid_destroy(rue_multigrid *grid);

/* Declares that A is singular, or all but, though it has a leak: its weighted sum is 0. Such a
 * multigrid takes no shift. */
void rue_multigrid_ground(rue_multigrid *grid);

/* Whether that was declared, or A has no leak. Local. */
bool rue_multigrid_is_singular(const rue_multigrid *grid);

/* A level as other cycles need it. `down` is NULL on the last. */
typedef struct rue_level {
    const rue_generator *a;
    int32_t span; /* rows that its vectors need on this rank */
    bool is_smoothed;
    rue_aggregation *down;
} rue_level;

/* Level 0 is the generator itself. Local. */
rue_level rue_multigrid_level(const rue_multigrid *grid, int index);

/* Readies it for A + shift on blocks of `width` lanes, which a complex shift makes one complex
 * vector. A shift into the spectrum, where sweeps would diverge, is replaced by its modulus. */
ruelle_status rue_multigrid_prepare(rue_multigrid *grid, rue_shift shift, int width);

/* y = A x without the shift, on as many lanes as it is prepared for. x has capacity for ghosts. */
void rue_multigrid_product(const rue_multigrid *grid, double *x, double *y);

/* x is roughly the solution of (A + shift) x = b; its capacity includes the ghosts. If the chain is
 * reversible, an `adaptive` cycle is better on the heavy states, but it is not quite linear and can
 * be erratic on rare ones. */
void rue_multigrid_apply(rue_multigrid *grid, bool adaptive, const double *b, double *x);

#endif
