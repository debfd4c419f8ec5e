/* With I - M = X D X^-1, a step of the lanes multiplies each mode by a number. The kicks stay
 * dense, but act on all the steps of a block at once, by BLAS 3. Rounding is magnified by the
 * condition of X, so a model that is too far from normal, such as a delay line, keeps its dense M.
 */
#include "response/reduced/form.h"

#include "response/cost.h"
#include "sparse/vector.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>

/* It leaves rounding under the least error that is ever claimed. */
static const double max_condition = 1e6;

/* The eigenvectors take so many operations for each entry of M and each mode. Those of a product
 * with one vector are this many times slower than in BLAS 3. */
static const double eigensolver_flops = 100;
static const double vector_slowness = 4;

/* A step of one diagonal mode costs as much as so many operations in BLAS 3. */
static const double recurrence_flops = 40;

/* Entries of a symmetric projection differ from their mirror images by less than this. */
static const double symmetry_rounding = 1e-14;

static double flops_to_diagonalise(double size)
{
    return eigensolver_flops * size * size * size;
}

static double flops_of_dense_steps(double size, double steps)
{
    return vector_slowness * 2 * size * size * steps;
}

double rue_cost_of_reduced_run(int size, const rue_wiring *wiring, int64_t steps, int ranks)
{
    const double of_lanes = (double)steps * wiring->lanes;
    double of_kicks = 0;
    for (int index = 0; index < wiring->term_count; index++)
        if (wiring->terms[index].parent != RUE_STATIONARY_PARENT)
            of_kicks += 2.0 * size * size * (double)steps;
    const double dense = ranks * (flops_of_dense_steps(size, of_lanes) + of_kicks);
    const double diagonal =
        ranks * flops_to_diagonalise(size) + recurrence_flops * size * of_lanes + of_kicks;
    return rue_cost_of_flops(fmin(dense, diagonal));
}

static int64_t numbers_of(const ruelle_reduced *r, int64_t size)
{
    return size * ((2 + r->kicks.count) * size + r->kicks.count + r->observables);
}

static void copy_columns(const ruelle_reduced *r, int size, int64_t count, const double *from,
                         double *to)
{
    for (int64_t j = 0; j < count; j++) rue_copy(size, from + j * r->capacity, to + j * size);
}

static void reverse_each(int64_t count, int64_t length, double *x)
{
    for (int64_t k = 0; k < count; k++, x += length)
        for (int64_t i = 0, j = length - 1; i < j; i++, j--) {
            const double first = x[i];
            x[i] = x[j];
            x[j] = first;
        }
}

/* Reversing all the entries of a matrix reverses both its rows and its columns. */
static void mirror(const ruelle_reduced *r, const rue_stepping_form *f)
{
    const int64_t entries = (int64_t)f->size * f->size;
    reverse_each(1, entries, f->rates);
    reverse_each(r->kicks.count, entries, f->kicks);
    reverse_each(r->kicks.count + r->observables, f->size, f->sources);
}

static bool is_symmetric(int64_t size, const double *a)
{
    for (int64_t j = 0; j < size; j++)
        for (int64_t i = 0; i < j; i++)
            if (!(fabs(a[j * size + i] - a[i * size + j]) <= symmetry_rounding)) return false;
    return true;
}

typedef struct eigensystem {
    int size;
    double *real;
    double *imag;
    double *vectors; /* as LAPACK has them */
    double *work;    /* a matrix */
    lapack_int *pivots;
} eigensystem;

static bool find_eigensystem(const double *a, const eigensystem *e)
{
    const int n = e->size;
    const bool symmetric = is_symmetric(n, a);
    rue_copy((int64_t)n * n, a, symmetric ? e->vectors : e->work);
    if (symmetric)
        return LAPACKE_dsyevd(LAPACK_COL_MAJOR, 'V', 'U', n, e->vectors, n, e->real) == 0;
    return LAPACKE_dgeev(LAPACK_COL_MAJOR, 'N', 'V', n, e->work, n, e->real, e->imag, NULL, 1,
                         e->vectors, n) == 0;
}

/* Sorts the modes as the form has them, and their rates into `rates`. Returns the pairs. */
static int sort_modes(const eigensystem *e, double *vectors, double *rates)
{
    const int64_t n = e->size;
    int pairs = 0;
    for (int j = 0; j < n; j++) pairs += e->imag[j] > 0;
    int64_t next_pair = 0;
    int64_t next_real = 2 * (int64_t)pairs;
    for (int64_t j = 0; j < n; j++) {
        const int64_t to = e->imag[j] > 0   ? next_pair
                           : e->imag[j] < 0 ? pairs + next_pair++
                                            : next_real++;
        rates[to] = e->imag[j] < 0 ? e->imag[j] : e->real[j];
        rue_copy(n, e->vectors + j * n, vectors + to * n);
    }
    return pairs;
}

/* Leaves the LU factors of the modes in e->vectors. */
static bool is_well_conditioned(const eigensystem *e, const double *vectors)
{
    const int n = e->size;
    double reciprocal = 0;
    rue_copy((int64_t)n * n, vectors, e->vectors);
    const double norm = LAPACKE_dlange(LAPACK_COL_MAJOR, '1', n, n, vectors, n);
    if (LAPACKE_dgetrf(LAPACK_COL_MAJOR, n, n, e->vectors, n, e->pivots) ||
        LAPACKE_dgecon(LAPACK_COL_MAJOR, '1', n, e->vectors, n, norm, &reciprocal))
        return false;
    return reciprocal * n * max_condition >= 1; /* in this norm, orthonormal modes have about n */
}

static void change_coordinates(const ruelle_reduced *r, const eigensystem *e, rue_stepping_form *f)
{
    const int n = f->size;
    const int64_t entries = (int64_t)n * n;
    for (int64_t k = 0; k < r->kicks.count; k++) {
        cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, n, n, n, 1, f->kicks + k * entries,
                    n, f->vectors, n, 0, e->work, n);
        rue_copy(entries, e->work, f->kicks + k * entries);
    }
    /* The sources follow the kicks. */
    LAPACKE_dgetrs_work(LAPACK_COL_MAJOR, 'N', n, r->kicks.count * (n + 1), e->vectors, n,
                        e->pivots, f->kicks, n);
    for (int64_t o = 0; o < r->observables; o++) {
        cblas_dgemv(CblasColMajor, CblasTrans, n, n, 1, f->vectors, n, f->outputs + o * n, 1, 0,
                    e->work, 1);
        rue_copy(n, e->work, f->outputs + o * n);
    }
}

static void diagonalise(const ruelle_reduced *r, rue_pool *pool, rue_stepping_form *f)
{
    const int64_t n = f->size;
    rue_pool scratch = rue_pool_make(pool->ctx);
    const eigensystem e = {f->size,
                           RUE_TAKE(&scratch, double, n),
                           RUE_TAKE(&scratch, double, n),
                           RUE_TAKE(&scratch, double, (n * n)),
                           RUE_TAKE(&scratch, double, (n * n)),
                           RUE_TAKE(&scratch, lapack_int, n)};
    if (!scratch.status && find_eigensystem(f->rates, &e)) {
        f->pairs = sort_modes(&e, f->vectors, e.work);
        f->is_diagonal = is_well_conditioned(&e, f->vectors);
    }
    if (f->is_diagonal) {
        rue_copy(n, e.work, f->rates);
        change_coordinates(r, &e, f);
    }
    if (scratch.status) pool->status = scratch.status;
    rue_pool_free(&scratch);
}

rue_stepping_form rue_stepping_form_make(const ruelle_reduced *reduced, int size, double steps,
                                         bool is_mirrored, int maker, rue_pool *pool)
{
    const ruelle_reduced *r = reduced;
    const int64_t entries = (int64_t)size * size;
    rue_stepping_form f = {.size = size, .rates = RUE_TAKE(pool, double, numbers_of(r, size))};
    if (pool->status) return f;
    f.vectors = f.rates + entries;
    f.kicks = f.vectors + entries;
    f.sources = f.kicks + r->kicks.count * entries;
    f.outputs = f.sources + (int64_t)r->kicks.count * size;
    if (pool->ctx->rank != maker) return f;
    copy_columns(r, size, size, rue_reduced_operator(r, -1), f.rates);
    for (int k = 0; k < r->kicks.count; k++)
        copy_columns(r, size, size, rue_reduced_operator(r, k), f.kicks + k * entries);
    copy_columns(r, size, r->kicks.count + r->observables, r->sources, f.sources);
    if (is_mirrored) mirror(r, &f);
    if (flops_to_diagonalise(size) < flops_of_dense_steps(size, steps)) diagonalise(r, pool, &f);
    return f;
}

void rue_stepping_form_share(const ruelle_reduced *reduced, int maker, rue_stepping_form *form)
{
    const ruelle_context *ctx = reduced->pool.ctx;
    rue_broadcast(ctx, maker, &form->is_diagonal, sizeof form->is_diagonal);
    rue_broadcast(ctx, maker, &form->pairs, sizeof form->pairs);
    rue_broadcast(ctx, maker, form->rates,
                  (size_t)numbers_of(reduced, form->size) * sizeof(double));
}
