/* One solve, by iterative refinement around a factor or the Krylov solver. Calls are collective. */
#ifndef RUE_SOLVE_REFINEMENT_H
#define RUE_SOLVE_REFINEMENT_H

#include "solve/direct.h"
#include "solve/krylov.h"
#include "solve/side.h"

typedef struct rue_solve {
    rue_shift shift;
    const double *b;
    const double *b_low; /* NULL, or what rounding has left out of b */
    double tolerance;    /* 0 for the context's */
    double enough;       /* 0, or a larger error that will do once iteration stops gaining */
    bool transposed;
    bool on_average; /* only the weighted mean of the error matters, not the rare states */
} rue_solve;

typedef struct rue_refinement {
    rue_pool pool;
    const rue_generator *a;
    const double *stationary; /* NULL with a leak */
    rue_solve request;
    int width;
    int64_t size;
    double *x;     /* with ghosts */
    double *x_low; /* likewise, what rounding has left out of it; NULL if transposed */
    double *correction;
    double *scaled;
    void *flow; /* sums in double-double precision, real or complex */
    rue_krylov krylov;
    rue_size first_estimate; /* of the solution, by the preconditioner */
    rue_size estimate;       /* of the error, likewise, as last judged */
    double shortfall; /* the most times that a correction has exceeded the estimate before it */
    double error;     /* relative */
} rue_refinement;

/* Whatever it returns, the caller frees the pool. */
ruelle_status rue_refinement_start(const rue_generator *a, const double *stationary,
                                   const rue_solve *request, rue_refinement *j);

/* The steps of a round, for a solver that iterates relative to these weights. The residual lasts
 * until the next step, and the correction is taken from j->correction. */
const double *rue_refinement_residual(const rue_refinement *j, const double *weight,
                                      bool x_is_zero);
void rue_refinement_correct(rue_refinement *j, const double *weight);

/* What the error of an x other than 0 is relative to. */
rue_size rue_refinement_reference(const rue_refinement *j);

/* Solves anew with a factor that is ready. RUELLE_ERR_SOLVER, with no message, means that the
 * corrections stopped shrinking. */
ruelle_status rue_refine_by_factor(rue_refinement *j, const rue_direct *direct);

/* Judges x, or 0 if its `error` is no better, for a side that is ready. Then, while
 * rue_krylov_should_go_on, each round corrects x and judges it again. */
ruelle_status rue_refine_by_krylov(rue_refinement *j, const rue_side *side);
ruelle_status rue_refine_one_round(rue_refinement *j);

#endif
