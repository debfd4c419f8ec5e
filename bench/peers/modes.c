#include "peer.h"
#include "stopwatch.h"

#include <slepceps.h>

static PetscErrorCode print_eigenvalues(EPS solver, double seconds)
{
    PetscInt count;
    PetscCall(EPSGetConverged(solver, &count));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "{\"seconds\": %.6e, \"values\": [", seconds));
    for (PetscInt i = 0; i < count; i++) {
        PetscScalar real;
        PetscScalar imag;
        PetscCall(EPSGetEigenvalue(solver, i, &real, &imag));
        PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s[%.17e, %.17e]", i ? ", " : "", real, imag));
    }
    return PetscPrintf(PETSC_COMM_WORLD, "]}\n");
}

PetscErrorCode peer_modes(PetscViewer input)
{
    Mat a;
    EPS solver = NULL;
    PetscCall(peer_load_matrix(input, &a));

    stopwatch watch = stopwatch_make(PETSC_COMM_WORLD);
    while (stopwatch_wants_more(&watch)) {
        PetscCall(EPSDestroy(&solver));
        PetscCall(EPSCreate(PETSC_COMM_WORLD, &solver));
        PetscCall(EPSSetOperators(solver, a, NULL));
        PetscCall(EPSSetFromOptions(solver));
        stopwatch_start(&watch);
        PetscCall(EPSSolve(solver));
        stopwatch_stop(&watch);
    }
    PetscCall(print_eigenvalues(solver, watch.best));

    PetscCall(EPSDestroy(&solver));
    return MatDestroy(&a);
}
