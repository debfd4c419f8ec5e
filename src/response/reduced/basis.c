/* Block Gram-Schmidt with compression, in mixed precision. rue_reduced_basis_admit does it all:
 *
 * 1. A block loses its part along the basis, in the precision in which that is stored.
 * 2. The rest is compressed to its leading singular vectors, which are rounded and stored.
 * 3. The rounded vectors are the basis. Their Gram matrix and all projections are taken in double
 *    precision, so the reduced model is an exact Galerkin projection, and its slow rates keep their
 *    digits. The Cholesky factor of the Gram matrix makes up for what they lack of being
 *    orthonormal, and spares a second pass of Gram-Schmidt. */
#include "response/reduced/basis.h"

#include "sparse/vector.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>

enum {
    LANES = RUE_BLOCK_LANES,
    MIN_CAPACITY = 2 * LANES, /* however short memory is */
    WORK_BYTES = 2500,        /* for each state, that sampling needs beside the basis */
    PANEL = 256               /* rows */
};

/* The basis and the work may take this share of the free memory. */
static const double memory_budget = 0.8;

/* What rounding leaves of a vector that lies in the basis. */
static const double single_noise = 3e-7;
static const double double_noise = 1e-12;

/* A Gram matrix resolves singular values only down to this share of the largest. */
static const double gram_resolution = 1e-6;

/* A new vector with less than this squared length outside the others was made of rounding. */
static const double min_pivot = 1e-2;

static int affordable_vectors(const rue_space *space, int most, double entry_bytes)
{
    const ruelle_context *ctx = space->pool.ctx;
    const double bytes = memory_budget * rue_memory_share(ctx) / (space->rows + 1.0) - WORK_BYTES;
    const double vectors = fmax(MIN_CAPACITY, rue_allreduce_min(ctx, bytes / entry_bytes));
    return (int)fmin(fmin(most, vectors), (double)space->dimension);
}

static ruelle_status fill_ends(const rue_reduced_basis *b)
{
    const rue_space *space = b->space;
    const rue_setup *setup = space->setup;
    const int64_t n = space->rows;
    ruelle_status status = RUELLE_OK;
    if (setup->start) rue_copy(n, setup->start, b->ends);
    for (int k = 0; !status && !setup->start && k < b->source_count; k++)
        status = rue_kick(setup->steps[k], setup->nu, b->ends + k * n, NULL);
    rue_copy(setup->observables * n, setup->centred, b->ends + b->source_count * n);
    for (int64_t k = 0; k < b->end_count; k++) {
        const double *scale = k < b->source_count ? space->inverse_root : space->root;
        for (int64_t i = 0; i < n; i++) b->ends[k * n + i] *= scale[i];
    }
    return status;
}

/* Extends the factor by the newest vectors, given their overlaps with all. Returns how many of
 * them are independent. */
static int extend_cholesky(const rue_reduced_basis *b, int width, const double *overlaps)
{
    const int64_t count = b->vectors.count;
    for (int w = 0; w < width; w++) {
        const int before = (int)count - width + w;
        double *column = b->cholesky + (int64_t)before * b->stride;
        rue_copy(before + 1, overlaps + w * count, column);
        cblas_dtrsv(CblasColMajor, CblasUpper, CblasTrans, CblasNonUnit, before, b->cholesky,
                    b->stride, column, 1);
        const double pivot = column[before] - cblas_ddot(before, column, 1, column, 1);
        if (!(pivot > min_pivot)) return w;
        column[before] = sqrt(pivot);
    }
    return width;
}

/* The new columns of an operator, or with `as_rows` its new rows. */
static void store_overlaps(const rue_reduced_basis *b, int index, bool as_rows, int width,
                           const double *overlaps)
{
    const int count = b->vectors.count;
    const int64_t stride = b->stride;
    double *matrix = b->operators + index * stride * stride;
    for (int64_t w = 0; w < width; w++) {
        const int64_t j = count - width + w;
        cblas_dcopy(count, overlaps + w * count, 1, matrix + (as_rows ? j : j * stride),
                    as_rows ? b->stride : 1);
    }
}

static void project_ends(const rue_reduced_basis *b, int width, const double *x)
{
    const int rows = b->space->rows;
    const int64_t size = (int64_t)width * b->end_count;
    rue_fill(size, 0, b->small);
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, width, b->end_count, rows, 1, x, width,
                b->ends, (int)rue_max(1, rows), 1, b->small, width);
    rue_allreduce_sums(b->pool.ctx, b->small, size);
    for (int64_t k = 0; k < b->end_count; k++)
        rue_copy(width, b->small + k * width,
                 b->end_overlaps + k * b->stride + b->vectors.count - width);
}

/* Image 0 is x itself, and then each operator has two: its own, and its adjoint's. A symmetric
 * operator needs only the first. */
static int next_image(const rue_space *space, int image)
{
    return image == 1 && space->is_symmetric ? 3 : image + 1;
}

/* Projects on the `width` vectors x, which have just been stored. Returns how many may stay. */
static int project_newest(const rue_reduced_basis *b, int width, double *x)
{
    const rue_space *space = b->space;
    const int64_t size = (int64_t)b->vectors.count * width;
    const int image_count = 1 + 2 * space->operator_count;
    int64_t kept = 0;
    project_ends(b, width, x);
    for (int image = 0; image < image_count;) {
        int which[RUE_MAX_BLOCKS_AT_ONCE];
        double *images[RUE_MAX_BLOCKS_AT_ONCE];
        int count = 0;
        for (; image < image_count && count < RUE_MAX_BLOCKS_AT_ONCE; count++) {
            which[count] = image;
            images[count] = image == 0 ? x : b->images[count];
            if (image > 0)
                rue_space_apply(space, (image - 1) / 2, image % 2 == 0, width, x, images[count]);
            image = next_image(space, image);
        }
        rue_columns_project(&b->vectors, count, width, images, b->small);
        rue_allreduce_sums(b->pool.ctx, b->small, count * size);
        for (int k = 0; k < count; k++) {
            const double *overlaps = b->small + k * size;
            if (which[k] == 0)
                kept = extend_cholesky(b, width, overlaps);
            else
                store_overlaps(b, (which[k] - 1) / 2, which[k] % 2 == 0, width, overlaps);
            if (which[k] == 1 && space->is_symmetric) store_overlaps(b, 0, true, width, overlaps);
        }
        space->budget->spent += rue_cost_of_flops(2 * (double)space->setup->model->info.states *
                                                  b->vectors.count * (count * width + LANES));
    }
    return (int)rue_allreduce_min_int(b->pool.ctx, kept);
}

ruelle_status rue_reduced_basis_create(const rue_space *space, int max_vectors, bool is_single,
                                       rue_reduced_basis **basis)
{
    const rue_setup *setup = space->setup;
    rue_reduced_basis *b = *basis = RUE_NEW(space->pool.ctx, rue_reduced_basis);
    if (!b) return RUELLE_ERR_MEMORY;
    rue_pool *pool = &b->pool;
    const int64_t stride = b->stride = affordable_vectors(space, max_vectors, is_single ? 4 : 8);
    b->space = space;
    b->vectors = rue_columns_make(space->rows, space->root, b->stride, is_single, pool);
    b->source_count = setup->start ? 1 : space->kicks.count;
    b->end_count = b->source_count + setup->observables;
    b->ends = RUE_TAKE(pool, double, (int64_t)b->end_count * space->rows);
    b->cholesky = RUE_TAKE(pool, double, (stride * stride));
    b->operators = RUE_TAKE(pool, double, (space->operator_count * stride * stride));
    b->end_overlaps = RUE_TAKE(pool, double, (b->end_count * stride));
    b->small = RUE_TAKE(pool, double, LANES *(RUE_MAX_BLOCKS_AT_ONCE * stride + b->end_count));
    for (int k = 0; k < RUE_MAX_BLOCKS_AT_ONCE; k++)
        b->images[k] = RUE_TAKE(pool, double, (int64_t)LANES * space->rows);
    ruelle_status status = rue_pool_agree(pool);
    if (!status) status = fill_ends(b);
    if (!status) project_newest(b, 1, space->root);
    return status;
}

void rue_reduced_basis_destroy(rue_reduced_basis *basis)
{
    if (basis) rue_pool_free(&basis->pool);
}

double rue_reduced_basis_noise(const rue_reduced_basis *basis)
{
    return basis->vectors.narrow ? single_noise : double_noise;
}

ruelle_status rue_reduced_basis_widen(rue_reduced_basis *basis)
{
    rue_columns *v = &basis->vectors;
    if (v->wide) return RUELLE_OK;
    const int more = affordable_vectors(basis->space, v->capacity, 8) - v->count / 2;
    rue_columns_widen(v, (int)rue_min(v->capacity, v->count + rue_max(0, more)), &basis->pool);
    return rue_pool_agree(&basis->pool);
}

/* c = R^-1 c, or R^-T c, for the factor R. */
static void solve_factor(const rue_reduced_basis *b, CBLAS_TRANSPOSE op, int columns, double *c)
{
    cblas_dtrsm(CblasColMajor, CblasLeft, CblasUpper, op, CblasNonUnit, b->vectors.count, columns,
                1, b->cholesky, b->stride, c, b->vectors.count);
}

static void count_pass(const rue_reduced_basis *b)
{
    const double flops = 2.0 * LANES * (double)b->space->setup->model->info.states;
    b->space->budget->spent +=
        rue_cost_of_flops(flops * (b->vectors.count + LANES) * (b->vectors.wide ? 2 : 1));
}

void rue_reduced_basis_resolve(const rue_reduced_basis *basis, const double *block, double *c)
{
    rue_columns_overlap(&basis->vectors, block, c);
    rue_allreduce_sums(basis->pool.ctx, c, (int64_t)basis->vectors.count * LANES);
    solve_factor(basis, CblasTrans, LANES, c);
    count_pass(basis);
}

void rue_reduced_basis_add(const rue_reduced_basis *basis, double factor, const double *c,
                           double *block)
{
    double *stored = basis->small + (int64_t)basis->stride * LANES;
    rue_copy((int64_t)basis->vectors.count * LANES, c, stored);
    solve_factor(basis, CblasNoTrans, LANES, stored);
    rue_columns_add(&basis->vectors, factor, stored, block);
    count_pass(basis);
}

/* The singular values of a block, falling, and its right singular vectors. */
typedef struct spectrum {
    double values[LANES];
    double vectors[LANES][LANES];
} spectrum;

/* On one rank, so that all take the very same vectors. A block that is not finite gets zeros. */
static spectrum global_spectrum(const rue_space *space, const double *block)
{
    const ruelle_context *ctx = space->pool.ctx;
    double gram[LANES][LANES] = {{0}};
    double squares[LANES];
    spectrum s = {.values = {0}};
    for (int64_t first = 0; first < space->rows; first += PANEL)
        rue_kernels()->add_dense_product(
            &(rue_dense_product){.rows = LANES,
                                 .inner = (int)rue_min(PANEL, space->rows - first),
                                 .width = LANES,
                                 .a = block + first * LANES,
                                 .a_row_step = 1,
                                 .a_column_step = LANES,
                                 .b = block + first * LANES,
                                 .b_row_step = LANES,
                                 .c = gram[0],
                                 .c_row_step = LANES});
    rue_allreduce_sums(ctx, gram[0], (int64_t)LANES * LANES);
    const bool is_solved =
        ctx->rank == 0 && isfinite(cblas_dasum(LANES * LANES, gram[0], 1)) &&
        !LAPACKE_dsyev(LAPACK_COL_MAJOR, 'V', 'U', LANES, gram[0], LANES, squares);
    for (int w = 0; is_solved && w < LANES; w++) {
        s.values[w] = sqrt(fmax(0, squares[LANES - 1 - w]));
        rue_copy(LANES, gram[LANES - 1 - w], s.vectors[w]);
    }
    rue_broadcast(ctx, 0, &s, sizeof s);
    return s;
}

static int count_joining(const rue_reduced_basis *b, const rue_offer *offer, const spectrum *s,
                         double old_length)
{
    const double noise = fmax(rue_reduced_basis_noise(b) * fmax(offer->scale, old_length),
                              gram_resolution * s->values[0]);
    const int64_t room = rue_min(LANES, b->vectors.capacity - b->vectors.count);
    int count = 0;
    while (count < room && s->values[count] > noise &&
           (s->values[count] > offer->detail * offer->scale || (count == 0 && offer->takes_best)))
        count++;
    return count;
}

/* The block becomes its `width` leading left singular vectors. */
static void compress(const rue_space *space, spectrum *s, int width, double *block)
{
    double panel[PANEL * LANES];
    for (int w = 0; w < width; w++) rue_scale(LANES, 1 / s->values[w], s->vectors[w]);
    for (int64_t first = 0; first < space->rows; first += PANEL) {
        const int height = (int)rue_min(PANEL, space->rows - first);
        cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, width, height, LANES, 1, s->vectors[0],
                    LANES, block + first * LANES, LANES, 0, panel, width);
        rue_copy((int64_t)height * width, panel, block + first * width);
    }
}

ruelle_status rue_reduced_basis_admit(rue_reduced_basis *basis, rue_offer *offer)
{
    rue_reduced_basis *b = basis;
    offer->joined = 0;
    if (rue_reduced_basis_is_full(b)) return RUELLE_OK;
    rue_reduced_basis_resolve(b, offer->block, b->small);
    rue_reduced_basis_add(b, -1, b->small, offer->block);
    const double old_length = cblas_dnrm2(b->vectors.count * LANES, b->small, 1) / sqrt(LANES);
    spectrum s = global_spectrum(b->space, offer->block);
    offer->newest = s.values[0];
    const int width =
        (int)rue_allreduce_min_int(b->pool.ctx, count_joining(b, offer, &s, old_length));
    if (width > 0) {
        compress(b->space, &s, width, offer->block);
        rue_columns_append(&b->vectors, width, offer->block);
        offer->joined = project_newest(b, width, offer->block);
        b->vectors.count -= width - offer->joined;
    }
    return rue_space_spend(b->space, 0);
}

/* to = R^-T from, less its first rows, and for an operator also times R^-1. */
static void export_columns(const rue_reduced_basis *b, const double *from, int columns,
                           bool is_operator, double *work, const ruelle_reduced *r, double *to)
{
    const int64_t count = b->vectors.count;
    const int64_t skipped = count - r->size;
    for (int64_t j = 0; j < columns; j++) rue_copy(count, from + j * b->stride, work + j * count);
    solve_factor(b, CblasTrans, columns, work);
    if (is_operator)
        cblas_dtrsm(CblasColMajor, CblasRight, CblasUpper, CblasNoTrans, CblasNonUnit, columns,
                    columns, 1, b->cholesky, b->stride, work, columns);
    for (int64_t j = is_operator ? skipped : 0; j < columns; j++, to += r->capacity)
        rue_copy(r->size, work + j * count + skipped, to);
}

ruelle_status rue_reduced_basis_export(const rue_reduced_basis *basis, int order, int skipped,
                                       ruelle_reduced **reduced)
{
    const rue_reduced_basis *b = basis;
    const rue_setup *setup = b->space->setup;
    const int count = b->vectors.count;
    const int64_t stride = b->stride;
    rue_pool pool = rue_pool_make(b->pool.ctx);
    double *work = RUE_TAKE(&pool, double, count *rue_max(count, b->end_count));
    ruelle_status status = rue_reduced_create(setup, order, count - skipped, reduced);
    if (!status) status = rue_pool_agree(&pool);
    if (!status) {
        ruelle_reduced *r = *reduced;
        r->size = r->check_size = count - skipped;
        for (int index = 0; index < b->space->operator_count; index++)
            export_columns(b, b->operators + index * stride * stride, count, true, work, r,
                           rue_reduced_operator(r, index - 1));
        export_columns(b, b->end_overlaps, b->source_count, false, work, r, r->sources);
        export_columns(b, b->end_overlaps + b->source_count * stride, r->observables, false, work,
                       r, r->outputs);
        rue_broadcast(pool.ctx, 0, r->operators, (size_t)rue_reduced_numbers(r) * sizeof(double));
        b->space->budget->spent +=
            rue_cost_of_flops(4 * pow(count, 3) * b->space->operator_count * pool.ctx->ranks);
    }
    rue_pool_free(&pool);
    return status;
}
