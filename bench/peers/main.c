#include "peer.h"

#include <slepcsys.h>

static const char usage[] = "usage: petsc-peer step|solve|modes FILE [PETSc's options]\n";

static const struct {
    const char *name;
    PetscErrorCode (*run)(PetscViewer input);
} tasks[] = {{"step", peer_step}, {"solve", peer_solve}, {"modes", peer_modes}};

PetscErrorCode peer_load_matrix(PetscViewer input, Mat *a)
{
    PetscCall(MatCreate(PETSC_COMM_WORLD, a));
    PetscCall(MatSetType(*a, MATAIJ));
    return MatLoad(*a, input);
}

PetscErrorCode peer_load_vector(PetscViewer input, Vec *x)
{
    PetscCall(VecCreate(PETSC_COMM_WORLD, x));
    return VecLoad(*x, input);
}

int main(int argc, char **argv)
{
    PetscErrorCode (*run)(PetscViewer) = NULL;
    for (size_t t = 0; argc >= 3 && t < sizeof tasks / sizeof *tasks; t++)
        if (strcmp(argv[1], tasks[t].name) == 0) run = tasks[t].run;
    if (!run) {
        fputs(usage, stderr);
        return 2;
    }

    PetscViewer input;
    PetscCall(SlepcInitialize(&argc, &argv, NULL, usage));
    PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, argv[2], FILE_MODE_READ, &input));
    PetscCall(run(input));
    PetscCall(PetscViewerDestroy(&input));
    return SlepcFinalize();
}
