/* Several solves at once, each with its own right-hand side and shift. Calls are collective. */
#ifndef RUE_SOLVE_BLOCK_SOLVER_H
#define RUE_SOLVE_BLOCK_SOLVER_H

#include "solve/refinement.h"

enum {
    RUE_BLOCK_BYTES = 1400 /* for each state, with the refinements */
};

typedef struct rue_block_solver rue_block_solver;

/* The side must have its multigrid, and outlive it. Whatever it returns, the caller destroys it. */
ruelle_status rue_block_solver_create(const rue_side *side, rue_block_solver **solver);

void rue_block_solver_destroy(rue_block_solver *solver);

/* Takes up to RUE_SHIFTED_LANES refinements from x = 0 as far as single precision leads. Afterwards
 * the `error` of each says whether that was far enough. No shift may be inside the spectrum. */
ruelle_status rue_block_solve(rue_block_solver *solver, int count, rue_refinement *solves);

/* Real systems, two for each shift, that need only a digit or two by weight. */
typedef struct rue_rough_block {
    const double *shifts; /* RUE_SHIFTED_LANES of them, all positive */
    double reduction;     /* of the preconditioned residual */
    /* RUE_SHIFTED_WIDTH right-hand sides side by side, which become the solutions. Lane w has
     * shift w % RUE_SHIFTED_LANES. Their entries must fit in a float with room to spare. */
    double *block;
    int64_t cycles; /* that it took */
} rue_rough_block;

/* One run of BiCGStab, which vouches for nothing. */
ruelle_status rue_block_solve_roughly(rue_block_solver *solver, rue_rough_block *request);

#endif
