/* Distributed Krylov solves with a generator, preconditioned by multigrid. */
#ifndef RUE_SOLVE_KRYLOV_H
#define RUE_SOLVE_KRYLOV_H

#include "solve/multigrid.h"

/* The preconditioned residual can fall short of the error, so it must get to this share of the
 * tolerance. */
#define RUE_KRYLOV_SAFETY 0.25

/* The size of a vector by two measures. The mean is what averages over the chain feel; the peak
 * also guards the states that hardly count in it. */
typedef struct rue_size {
    double mean; /* of |x|, by weight */
    double peak;
} rue_size;

/* The size of x over all ranks. Collective. */
rue_size rue_global_size(const rue_generator *a, int width, const double *x);

/* The larger of the two ratios error / reference, or that of the means; 0 if there is no error.
 * Local. */
double rue_size_ratio(rue_size error, rue_size reference, bool on_average);

/* A solve of (A + shift) x = b, which its caller leads round by round, with the best residual that
 * it can form:
 *
 *     rue_krylov_judge(k, residual);
 *     while (rue_krylov_should_go_on(k)) {
 *         rue_krylov_correct(k, correction);
 *         ... add it to x, and form the residual again ...
 *         rue_krylov_judge(k, residual);
 *     }
 *
 * On a metastable chain a small residual proves little, so the error is judged by the
 * preconditioned residual, in which the coarse levels magnify what is slow. If A is singular,
 * residuals and corrections have a weighted mean of 0. The caller sets the first group of members.
 */
typedef struct rue_krylov {
    const rue_generator *a;
    rue_multigrid *grid; /* prepared for the shift */
    rue_shift shift;
    double tolerance;
    double enough;            /* 0, or a larger error that will do once a round gains nothing */
    bool has_inexact_weights; /* as a balance of the rates */
    bool on_average;          /* the peak does not matter */
    rue_size reference;       /* the error is relative to this; if 0, the first judgement sets it */
    int64_t max_iterations;   /* 0: go on until progress stalls */
    int64_t iterations;       /* counted on from what it holds */

    double error; /* relative, as last judged */
    rue_size error_size;
    double best_error;
    int64_t best_iteration;
    bool uses_cg;
    int width;
    int64_t size;
    double *residual;
    double *preconditioned;
    double *direction; /* these two have ghosts */
    double *image;
    double *scale;
    double *basis; /* its pages cost nothing until they are used */
} rue_krylov;

/* The arrays live in `pool`. Collective, as are the next two. */
ruelle_status rue_krylov_start(rue_krylov *k, rue_pool *pool);

void rue_krylov_judge(rue_krylov *k, const double *residual);

/* One cycle of GMRES, or a run of CG, on the residual that was judged last. */
ruelle_status rue_krylov_correct(rue_krylov *k, double *correction);

/* False once the error is safely within the tolerance, or has stopped falling, or the iterations
 * are used up. The caller then compares `error` with the tolerance. Local. */
bool rue_krylov_should_go_on(const rue_krylov *k);

/* Whether the error has long made no progress. Local. */
bool rue_krylov_has_stalled(const rue_krylov *k);

#endif
