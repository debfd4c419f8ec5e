#include "peer.h"
#include "stopwatch.h"

#include <petscksp.h>

/* Each run has a solver of its own, so that each pays for its preconditioner. */
static PetscErrorCode solve_afresh(Mat a, Vec b, Vec x, stopwatch *watch, PetscInt *iterations)
{
    KSP solver;
    PetscCall(KSPCreate(PETSC_COMM_WORLD, &solver));
    PetscCall(KSPSetOperators(solver, a, a));
    PetscCall(KSPSetFromOptions(solver));
    stopwatch_start(watch);
    PetscCall(KSPSolve(solver, b, x));
    stopwatch_stop(watch);
    PetscCall(KSPGetIterationNumber(solver, iterations));
    return KSPDestroy(&solver);
}

PetscErrorCode peer_solve(PetscViewer input)
{
    Mat a;
    Vec b;
    Vec w;
    Vec x;
    PetscCall(peer_load_matrix(input, &a));
    PetscCall(peer_load_vector(input, &b));
    PetscCall(peer_load_vector(input, &w));
    PetscCall(VecDuplicate(b, &x));

    PetscInt iterations = 0;
    PetscScalar value;
    stopwatch watch = stopwatch_make(PETSC_COMM_WORLD);
    while (stopwatch_wants_more(&watch)) PetscCall(solve_afresh(a, b, x, &watch, &iterations));
    PetscCall(VecDot(w, x, &value));
    /* The value is quoted because a solver that broke down leaves one that JSON cannot spell. */
    PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                          "{\"seconds\": %.6e, \"iterations\": %d, \"value\": \"%.17e\"}\n",
                          watch.best, (int)iterations, value));

    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&w));
    PetscCall(VecDestroy(&b));
    return MatDestroy(&a);
}
