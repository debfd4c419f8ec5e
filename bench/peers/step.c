/* The recurrence nu(l) <- M nu(l) + f m nu(l - 1) for l = 1 ... 4, where nu(0) is stationary.
 * As in Ruelle, m nu(0) is formed once, so a step takes four products with M and three with m. */
#include "peer.h"
#include "stopwatch.h"

enum {
    ORDER = 4
};

/* A vector for each order, in one array, so that they also serve as a dense matrix. */
typedef struct block {
    PetscScalar *data;
    Vec column[ORDER];
} block;

typedef struct recurrence {
    Mat chain;
    Mat perturbation;
    Vec psi;
    Vec forcing;  /* whole, on every rank */
    block now;    /* nu(l) */
    block moved;  /* M nu(l) */
    block kicked; /* m nu(l - 1) */
    Mat all_now;  /* these four are dense views of the blocks */
    Mat all_moved;
    Mat lower_now;
    Mat upper_kicked;
} recurrence;

typedef PetscErrorCode (*products_fn)(recurrence *r);

static PetscErrorCode block_create(Vec like, block *b)
{
    PetscInt n;
    PetscCall(VecGetLocalSize(like, &n));
    PetscCall(PetscCalloc1((size_t)n * ORDER, &b->data));
    for (size_t l = 0; l < ORDER; l++)
        PetscCall(VecCreateMPIWithArray(PETSC_COMM_WORLD, 1, n, PETSC_DECIDE,
                                        b->data + l * (size_t)n, &b->column[l]));
    return 0;
}

static PetscErrorCode block_view(const block *b, size_t first, PetscInt count, Mat *view)
{
    PetscInt n;
    PetscCall(VecGetLocalSize(b->column[0], &n));
    PetscCall(MatCreateDense(PETSC_COMM_WORLD, n, PETSC_DECIDE, PETSC_DECIDE, count,
                             b->data + first * (size_t)n, view));
    PetscCall(MatAssemblyBegin(*view, MAT_FINAL_ASSEMBLY));
    return MatAssemblyEnd(*view, MAT_FINAL_ASSEMBLY);
}

static PetscErrorCode block_destroy(block *b)
{
    for (int l = 0; l < ORDER; l++) PetscCall(VecDestroy(&b->column[l]));
    return PetscFree(b->data);
}

static PetscErrorCode load_on_every_rank(PetscViewer input, Vec *whole)
{
    Vec spread;
    VecScatter scatter;
    PetscCall(peer_load_vector(input, &spread));
    PetscCall(VecScatterCreateToAll(spread, &scatter, whole));
    PetscCall(VecScatterBegin(scatter, spread, *whole, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecScatterEnd(scatter, spread, *whole, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecScatterDestroy(&scatter));
    return VecDestroy(&spread);
}

static PetscErrorCode recurrence_load(PetscViewer input, recurrence *r)
{
    Vec nu;
    PetscCall(peer_load_matrix(input, &r->chain));
    PetscCall(peer_load_matrix(input, &r->perturbation));
    PetscCall(peer_load_vector(input, &nu));
    PetscCall(peer_load_vector(input, &r->psi));
    PetscCall(load_on_every_rank(input, &r->forcing));

    PetscCall(block_create(nu, &r->now));
    PetscCall(block_create(nu, &r->moved));
    PetscCall(block_create(nu, &r->kicked));
    PetscCall(block_view(&r->now, 0, ORDER, &r->all_now));
    PetscCall(block_view(&r->moved, 0, ORDER, &r->all_moved));
    PetscCall(block_view(&r->now, 0, ORDER - 1, &r->lower_now));
    PetscCall(block_view(&r->kicked, 1, ORDER - 1, &r->upper_kicked));
    PetscCall(MatMult(r->perturbation, nu, r->kicked.column[0]));
    return VecDestroy(&nu);
}

static PetscErrorCode recurrence_destroy(recurrence *r)
{
    Mat *matrices[] = {&r->all_now,      &r->all_moved, &r->lower_now,
                       &r->upper_kicked, &r->chain,     &r->perturbation};
    for (size_t i = 0; i < sizeof matrices / sizeof *matrices; i++)
        PetscCall(MatDestroy(matrices[i]));
    PetscCall(block_destroy(&r->now));
    PetscCall(block_destroy(&r->moved));
    PetscCall(block_destroy(&r->kicked));
    PetscCall(VecDestroy(&r->forcing));
    return VecDestroy(&r->psi);
}

/* Products with one matrix follow each other, so that it stays in cache if it fits. */
static PetscErrorCode products_by_order(recurrence *r)
{
    for (int l = 0; l < ORDER; l++)
        PetscCall(MatMult(r->chain, r->now.column[l], r->moved.column[l]));
    for (int l = 1; l < ORDER; l++)
        PetscCall(MatMult(r->perturbation, r->now.column[l - 1], r->kicked.column[l]));
    return 0;
}

static PetscErrorCode products_by_block(recurrence *r)
{
    PetscCall(MatMatMult(r->chain, r->all_now, MAT_REUSE_MATRIX, PETSC_DEFAULT, &r->all_moved));
    return MatMatMult(r->perturbation, r->lower_now, MAT_REUSE_MATRIX, PETSC_DEFAULT,
                      &r->upper_kicked);
}

static PetscErrorCode advance(recurrence *r, products_fn products, PetscInt steps,
                              PetscScalar readings[ORDER])
{
    const PetscScalar *f;
    PetscCall(VecGetArrayRead(r->forcing, &f));
    for (PetscInt n = 0; n < steps; n++) {
        PetscCall(products(r));
        for (int l = 0; l < ORDER; l++)
            PetscCall(VecWAXPY(r->now.column[l], f[n], r->kicked.column[l], r->moved.column[l]));
        PetscCall(VecMDot(r->psi, ORDER, r->now.column, readings));
    }
    return VecRestoreArrayRead(r->forcing, &f);
}

/* An untimed first pass gives the readings to check, and lets PETSc set its products up. */
static PetscErrorCode report_way(recurrence *r, const char *name, products_fn products,
                                 PetscInt steps)
{
    PetscScalar readings[ORDER] = {0};
    for (int l = 0; l < ORDER; l++) PetscCall(VecZeroEntries(r->now.column[l]));
    PetscCall(advance(r, products, steps, readings));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\"%s\": {\"readings\": [", name));
    for (int l = 0; l < ORDER; l++)
        PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s%.17e", l ? ", " : "", readings[l]));

    stopwatch watch = stopwatch_make(PETSC_COMM_WORLD);
    while (stopwatch_wants_more(&watch)) {
        stopwatch_start(&watch);
        PetscCall(advance(r, products, steps, readings));
        stopwatch_stop(&watch);
    }
    return PetscPrintf(PETSC_COMM_WORLD, "], \"seconds\": %.6e}, ", watch.best / steps);
}

static PetscErrorCode report_one_product(recurrence *r, PetscInt steps)
{
    stopwatch watch = stopwatch_make(PETSC_COMM_WORLD);
    while (stopwatch_wants_more(&watch)) {
        stopwatch_start(&watch);
        for (PetscInt n = 0; n < steps; n++)
            PetscCall(MatMult(r->chain, r->now.column[0], r->moved.column[0]));
        stopwatch_stop(&watch);
    }
    return PetscPrintf(PETSC_COMM_WORLD, "\"product_seconds\": %.6e", watch.best / steps);
}

PetscErrorCode peer_step(PetscViewer input)
{
    recurrence r = {0};
    PetscInt steps;
    PetscCall(recurrence_load(input, &r));
    PetscCall(VecGetSize(r.forcing, &steps));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "{"));
    PetscCall(report_way(&r, "MatMult", products_by_order, steps));
    PetscCall(report_way(&r, "MatMatMult", products_by_block, steps));
    PetscCall(report_one_product(&r, steps));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "}\n"));
    return recurrence_destroy(&r);
}
