/* Ruelle's tasks, done with PETSc and SLEPc. Each task loads its operands from `input`, in the
 * order given below, and prints one JSON object. Loading is never timed. */
#ifndef BENCH_PEER_H
#define BENCH_PEER_H

#include <petscmat.h>

/* M, m, nu, a centred observable and a forcing; M and m act on distributions. */
PetscErrorCode peer_step(PetscViewer input);

/* A, b and w. It gives w . x for A x = b, by the solver that PETSc's options describe. */
PetscErrorCode peer_solve(PetscViewer input);

/* A matrix. It gives the eigenvalues that SLEPc's options ask for. */
PetscErrorCode peer_modes(PetscViewer input);

PetscErrorCode peer_load_matrix(PetscViewer input, Mat *a);
PetscErrorCode peer_load_vector(PetscViewer input, Vec *x);

#endif
