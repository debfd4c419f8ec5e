/* LOBPCG, with the multigrid cycle as its preconditioner: A. V. Knyazev, "Toward the optimal
 * preconditioned eigensolver: locally optimal block preconditioned conjugate gradient method",
 * SIAM J. Sci. Comput. 23 (2001).
 *
 * A Krylov method needs about 1 / sqrt(gap) products a mode, thousands on a fine grid; this
 * needs a few dozen passes over the matrix for all modes together. iterate_to_tolerance is the
 * whole loop:
 *
 * 1. Every column starts from its own random vector and the block has spare ones, so a repeated
 *    eigenvalue is found as often as it occurs.
 * 2. Rayleigh-Ritz on the span of [X P W] gives the next X (the Ritz vectors) and P (the step).
 * 3. The residuals of X decide whether to stop.
 * 4. W becomes the preconditioned residuals of the columns that have not converged. Spare
 *    columns that have settled behind the wanted ones get none, which often halves W.
 *
 * Blocks are row-major. X and P stay orthonormal, and their projection of I - S is carried
 * along, so only the products with W are computed. */
#include "spectrum/lobpcg.h"

#include "core/hash.h"
#include "sparse/vector.h"

#include <cblas.h>
#include <lapacke.h>

enum {
    SPARE_COLUMNS = 4,
    LANES = 8,           /* the kernels take blocks in multiples of this */
    WAITING_SHARE = 9,   /* one column in so many may wait for its turn, if that narrows W */
    NARROW_PATIENCE = 4, /* iterations without progress, after which all columns get a direction */
    TILE = 128,          /* rows that stay in cache from one product to the next */
    PATIENCE = 30        /* iterations without progress, after which it has stalled */
};

/* Only a fall of the residual by this factor counts as progress. */
static const double progress_factor = 3;

/* Directions of W with a smaller squared length outside X and P are lost in rounding. */
static const double min_gram_eigenvalue = 1e-7;

/* Residuals aim at this share of the tolerance, so that they still pass when taken again on P. */
static const double residual_aim = 0.9;

/* The error of a rate is about residual^2 / gap. So a residual must also be below this share of
 * sqrt(rate * gap), though not below what rounding allows. */
static const double timescale_share = 1e-4;
static const double min_residual = 1e-14;

/* A column is locked once its residual is below this share of its target. */
static const double locking_excess = 0.3;

/* A Ritz value may yet fall by this many times its last drop. */
static const double drops_to_come = 5;

/* A column with less than this share outside the vectors found so far only repeats them. */
static const double min_new_share = 1e-3;

typedef struct iteration {
    const rue_koopman *k;
    rue_system *system;
    rue_multigrid *grid;
    int width;
    int directions; /* the width of W; the small matrices have zeros for the rest */
    int64_t size;   /* of a block, without ghosts */
    int64_t steps;  /* so far; the first fills X, and the second P */
    double *x;
    double *p;
    double *w;
    double *t; /* the residuals */
    double *tile;
    /* Small column-major matrices, with a leading dimension of 3 width. */
    int held;                /* columns in X and P together */
    double *known;           /* [X P]^T (I - S) [X P] */
    double *gram;            /* [X P W]^T [W, image of W] */
    double *orthonormaliser; /* [X P W] times this is orthonormal */
    double *projected;
    double *step; /* [X P W] times this is the next [X P] */
    double *scratch;
    double *rates;
    double *residuals;
    /* For each column. */
    double earlier_rates[RUE_MULTIGRID_MAX_WIDTH];
    double drops[RUE_MULTIGRID_MAX_WIDTH]; /* of its rate, when it last had a direction */
    bool has_direction[RUE_MULTIGRID_MAX_WIDTH];
} iteration;

static int whole_lanes(int columns)
{
    return (columns + LANES - 1) / LANES * LANES;
}

static int block_width(int wanted)
{
    return whole_lanes(wanted + 1 + SPARE_COLUMNS);
}

bool rue_lobpcg_can_find(int wanted)
{
    return block_width(wanted) <= RUE_MULTIGRID_MAX_WIDTH;
}

static int rows_in_tile(const iteration *it, int64_t first)
{
    return (int)rue_min(TILE, it->k->rows - first);
}

/* y = a tile of (I - S) x, whose ghosts are up to date. */
static void apply_to_tile(const iteration *it, int64_t first, int width, const double *x,
                          double *restrict y)
{
    const rue_csr csr = rue_matrix_csr(&it->k->s);
    const int64_t rows = rows_in_tile(it, first);
    const double *restrict own = x + first * width;
    rue_kernels()->multiply(&csr, (int32_t)first, (int32_t)(first + rows), width, x, y);
    for (int64_t at = 0; at < rows * width; at++) y[at] = own[at] - y[at];
}

/* Of X, P or W. */
static int width_of(const iteration *it, int64_t block)
{
    return block == 2 ? it->directions : it->width;
}

static bool is_filled(const iteration *it, int64_t block)
{
    return block == 2 || block < it->steps;
}

/* The image of W is used while its tile is in cache, and never stored. */
static void global_gram_of_w(const iteration *it)
{
    const int64_t width = it->width;
    const double *blocks[] = {it->x, it->p, it->w};
    rue_halo_update(&it->k->s.halo, it->w, it->directions);
    rue_fill(6 * width * width, 0, it->gram);
    for (int64_t first = 0; first < it->k->rows; first += TILE) {
        apply_to_tile(it, first, it->directions, it->w, it->tile);
        const double *sides[] = {it->w + first * it->directions, it->tile};
        for (int b = 0; b < 3; b++)
            for (int64_t s = 0; s < 2 && is_filled(it, b); s++)
                rue_kernels()->add_dense_product(
                    &(rue_dense_product){.rows = it->directions,
                                         .inner = rows_in_tile(it, first),
                                         .width = width_of(it, b),
                                         .a = sides[s],
                                         .a_row_step = 1,
                                         .a_column_step = it->directions,
                                         .b = blocks[b] + first * width_of(it, b),
                                         .b_row_step = width_of(it, b),
                                         .c = it->gram + (3 * s * width + b) * width,
                                         .c_row_step = 3 * width});
    }
    rue_allreduce_sums(it->k->pool.ctx, it->gram, 6 * width * width);
}

static void update_blocks(const iteration *it)
{
    const int64_t width = it->width;
    double *blocks[] = {it->x, it->p, it->w};
    double *step_by_rows = it->scratch;
    for (int64_t i = 0; i < 3 * width; i++)
        cblas_dcopy(2 * it->width, it->step + i, 3 * it->width, step_by_rows + 2 * i * width, 1);
    for (int64_t first = 0; first < it->k->rows; first += TILE) {
        const int rows = rows_in_tile(it, first);
        rue_fill(2 * width * TILE, 0, it->tile);
        for (int64_t b = 0; b < 3; b++)
            for (int s = 0; s < 2 && is_filled(it, b); s++)
                rue_kernels()->add_dense_product(
                    &(rue_dense_product){.rows = rows,
                                         .inner = width_of(it, b),
                                         .width = it->width,
                                         .a = blocks[b] + first * width_of(it, b),
                                         .a_row_step = width_of(it, b),
                                         .a_column_step = 1,
                                         .b = step_by_rows + (2 * b * width + s) * width,
                                         .b_row_step = 2 * width,
                                         .c = it->tile + s * width * TILE,
                                         .c_row_step = width});
        for (int s = 0; s < 2; s++)
            rue_copy(rows * width, it->tile + s * width * TILE, blocks[s] + first * width);
    }
}

/* c = op(a) b for small matrices. */
static void multiply(const iteration *it, CBLAS_TRANSPOSE op, int rows, int columns, int inner,
                     const double *a, const double *b, double *c)
{
    const int stride = 3 * it->width;
    cblas_dgemm(CblasColMajor, op, CblasNoTrans, rows, columns, inner, 1, a, stride, b, stride, 0,
                c, stride);
}

/* Fills `orthonormaliser`, leaving out directions of W that are lost in rounding. Returns its
 * columns. */
static int orthonormalise_w(const iteration *it)
{
    const int width = it->width;
    const int64_t stride = 3 * (int64_t)width;
    const int64_t w_row = 2 * (int64_t)width;
    double *fresh = it->scratch; /* the Gram matrix of the part of W outside X and P */
    double *scale = it->residuals;
    double *lengths = it->rates;
    multiply(it, CblasTrans, width, width, 2 * width, it->gram, it->gram, fresh);
    for (int64_t j = 0; j < width; j++) {
        const double square = it->gram[j * stride + w_row + j];
        scale[j] = square > 0 ? 1 / sqrt(square) : 0;
    }
    for (int64_t j = 0; j < width; j++)
        for (int64_t i = 0; i < width; i++)
            fresh[j * stride + i] =
                (it->gram[j * stride + w_row + i] - fresh[j * stride + i]) * scale[i] * scale[j];
    if (LAPACKE_dsyev(LAPACK_COL_MAJOR, 'V', 'U', width, fresh, 3 * width, lengths)) return 0;

    rue_fill(stride * stride, 0, it->orthonormaliser);
    int count = it->held;
    for (int64_t j = 0; j < count; j++) it->orthonormaliser[j * stride + j] = 1;
    for (int64_t j = 0; j < width; j++) {
        if (lengths[j] < min_gram_eigenvalue) continue;
        double *column = it->orthonormaliser + count++ * stride;
        for (int64_t i = 0; i < width; i++)
            column[w_row + i] = scale[i] * fresh[j * stride + i] / sqrt(lengths[j]);
        cblas_dgemv(CblasColMajor, CblasNoTrans, 2 * width, width, -1, it->gram, 3 * width,
                    column + w_row, 1, 0, column, 1);
    }
    return count;
}

/* Completes `known` to the projection on all of [X P W], and diagonalises it. */
static bool solve_projected(const iteration *it, int count)
{
    const int64_t stride = 3 * (int64_t)it->width;
    const int64_t w_row = 2 * (int64_t)it->width;
    for (int64_t j = 0; j < it->width; j++)
        for (int64_t i = 0; i < stride; i++)
            it->known[(w_row + j) * stride + i] = it->known[i * stride + w_row + j] =
                it->gram[(it->width + j) * stride + i];
    multiply(it, CblasNoTrans, 3 * it->width, count, 3 * it->width, it->known, it->orthonormaliser,
             it->scratch);
    multiply(it, CblasTrans, count, count, 3 * it->width, it->orthonormaliser, it->scratch,
             it->projected);
    return LAPACKE_dsyev(LAPACK_COL_MAJOR, 'V', 'U', count, it->projected, 3 * it->width,
                         it->rates) == 0;
}

/* The new X is the lowest Ritz vectors, and the new P spans what the others hold of the old X. */
static bool plan_step(iteration *it)
{
    const int width = it->width;
    const int64_t stride = 3 * (int64_t)width;
    const int count = orthonormalise_w(it);
    if (count < width || !solve_projected(it, count)) return false;
    const int others = count - width;
    const int steps = it->held ? (int)rue_min(others, width) : 0;
    double *mix = it->scratch + width * stride + width; /* others x steps */
    rue_fill(stride * stride, 0, it->scratch);
    for (int64_t j = 0; j < width; j++) it->scratch[j * stride + j] = 1;
    for (int64_t j = 0; j < steps; j++)
        for (int64_t i = 0; i < others; i++)
            mix[j * stride + i] = it->projected[(width + i) * stride + j];
    if (LAPACKE_dgeqrf(LAPACK_COL_MAJOR, others, steps, mix, 3 * width, it->residuals) ||
        LAPACKE_dorgqr(LAPACK_COL_MAJOR, others, steps, steps, mix, 3 * width, it->residuals))
        return false;

    multiply(it, CblasNoTrans, count, 2 * width, count, it->projected, it->scratch, it->known);
    multiply(it, CblasNoTrans, 3 * width, 2 * width, count, it->orthonormaliser, it->known,
             it->step);
    for (int64_t j = 0; j < 2 * (int64_t)width; j++)
        for (int64_t i = 0; i < count; i++)
            it->projected[j * stride + i] = it->rates[i] * it->scratch[j * stride + i];
    multiply(it, CblasTrans, 2 * width, 2 * width, count, it->scratch, it->projected, it->known);
    it->held = width + steps;
    return true;
}

/* Plans on one rank, so that all ranks take the very same step. */
static bool rayleigh_ritz_step(iteration *it)
{
    const ruelle_context *ctx = it->k->pool.ctx;
    global_gram_of_w(it);
    if (rue_allreduce_any(ctx, ctx->rank == 0 && !plan_step(it))) return false;
    rue_broadcast(ctx, 0, it->step, (size_t)(6 * it->width * it->width) * sizeof(double));
    rue_broadcast(ctx, 0, it->rates, (size_t)it->width * sizeof(double));
    update_blocks(it);
    it->steps++;
    return true;
}

/* Leaves the residuals in `t`, scaled for the preconditioner, and their squares in `residuals`. */
static void find_global_residuals(const iteration *it)
{
    const int64_t width = it->width;
    double *restrict squares = it->residuals;
    const double *restrict rates = it->rates;
    rue_halo_update(&it->k->s.halo, it->x, it->width);
    rue_fill(width, 0, squares);
    for (int64_t i = 0; i < it->k->rows; i++) {
        const double *restrict x = it->x + i * width;
        double *restrict t = it->t + i * width;
        if (i % TILE == 0) apply_to_tile(it, i, it->width, it->x, t);
        const double unscale = 1 / it->k->root[i];
        for (int64_t c = 0; c < width; c++) {
            const double residual = t[c] - rates[c] * x[c];
            squares[c] += residual * residual;
            t[c] = residual * unscale;
        }
    }
    rue_allreduce_sums(it->k->pool.ctx, squares, width);
}

/* A column's residual over its target, which is tighter where a slow timescale calls for that. */
static double excess_of(const iteration *it, int c)
{
    if (c == 0) return 0; /* the stationary mode */
    const double for_timescale =
        fmax(min_residual, timescale_share * sqrt(fabs(it->rates[c] * it->rates[it->width - 1])));
    const double excess = sqrt(it->residuals[c]) /
                          fmin(residual_aim * it->k->pool.ctx->solver.tolerance, for_timescale);
    return isnan(excess) ? INFINITY : excess;
}

static void note_drops(iteration *it)
{
    for (int c = 0; c < it->width; c++) {
        if (it->has_direction[c]) it->drops[c] = it->earlier_rates[c] - it->rates[c];
        it->earlier_rates[c] = it->rates[c];
    }
}

/* A converged column gets no new direction: its residual is mostly rounding, which the
 * preconditioner would turn into a copy of X and the iteration would amplify. */
static bool is_locked(const iteration *it, int c)
{
    return excess_of(it, c) <= locking_excess;
}

/* Whether a column is wanted, or may yet come down to the last that is, or prove a copy of it. */
static bool contends(const iteration *it, int wanted, int c)
{
    return !is_locked(it, c) &&
           (c <= wanted || it->rates[c] - drops_to_come * it->drops[c] <= it->rates[wanted]);
}

/* The contenders that are furthest from their targets come first, and the locked columns last. */
static double priority_of(const iteration *it, int wanted, int c)
{
    if (is_locked(it, c)) return -it->width - c;
    return contends(it, wanted, c) ? excess_of(it, c) : -c;
}

/* Lists in rising order the columns that W is to serve, and returns how many there are. */
static int choose_columns(const iteration *it, int wanted, bool takes_all, int *chosen)
{
    int contenders = 0;
    for (int c = 0; c < it->width; c++) contenders += contends(it, wanted, c);
    const int room = takes_all ? it->width : whole_lanes(contenders - contenders / WAITING_SHARE);
    int count = 0;
    for (int c = 0; c < it->width; c++) {
        const double priority = priority_of(it, wanted, c);
        int ahead = 0;
        for (int other = 0; other < it->width; other++)
            ahead += other < c ? priority_of(it, wanted, other) >= priority
                               : priority_of(it, wanted, other) > priority;
        if (ahead < room) chosen[count++] = c;
    }
    return count;
}

static ruelle_status precondition(iteration *it, int wanted, bool takes_all)
{
    int chosen[RUE_MULTIGRID_MAX_WIDTH];
    double active[RUE_MULTIGRID_MAX_WIDTH];
    note_drops(it);
    const int count = choose_columns(it, wanted, takes_all, chosen);
    for (int c = 0; c < it->width; c++) it->has_direction[c] = false;
    for (int j = 0; j < count; j++)
        active[j] = it->has_direction[chosen[j]] = !is_locked(it, chosen[j]);
    const ruelle_status status =
        count == it->directions ? RUELLE_OK : rue_system_multigrid(it->system, count, &it->grid);
    if (status) return status;
    it->directions = count;
    for (int64_t i = 0; count < it->width && i < it->k->rows; i++)
        for (int j = 0; j < count; j++) it->t[i * count + j] = it->t[i * it->width + chosen[j]];
    rue_multigrid_apply(it->grid, true, it->t, it->w);
    for (int64_t i = 0; i < it->k->rows; i++) {
        const double root = it->k->root[i];
        for (int j = 0; j < count; j++) it->w[i * count + j] *= root * active[j];
    }
    return RUELLE_OK;
}

static void fill_start_block(const iteration *it, const rue_basis *found)
{
    const rue_koopman *k = it->k;
    for (int64_t i = 0; i < k->rows; i++)
        for (int c = 0; c < it->width; c++)
            it->w[i * it->width + c] =
                c == 0 ? k->deflation[i] : rue_hash_noise(-c, k->s.layout.first + i);
    for (int c = 1; c < rue_min(k->near_count, it->width); c++)
        for (int64_t i = 0; i < k->rows; i++)
            it->w[i * it->width + c] = k->root[i] * k->near[c * (int64_t)k->rows + i];
    for (int c = 1; c < rue_min(found->count, it->width - SPARE_COLUMNS); c++)
        for (int64_t i = 0; i < k->rows; i++) it->w[i * it->width + c] = rue_basis_at(found, c)[i];
}

/* A stall is no failure: it leaves *converged false. */
static ruelle_status iterate_to_tolerance(iteration *it, int wanted, int64_t *iterations,
                                          bool *converged)
{
    ruelle_context *ctx = it->k->pool.ctx;
    const int64_t limit = ctx->solver.max_iterations ? ctx->solver.max_iterations : INT64_MAX;
    double first = 0;
    double best = INFINITY;
    int64_t best_at = 0;
    for (*iterations = 0; *iterations < limit && *iterations - best_at < PATIENCE; ++*iterations) {
        ruelle_status status = rue_agree_on_cancel(ctx);
        if (status) return status;
        if (!rayleigh_ritz_step(it)) break;
        find_global_residuals(it);
        double excess = 0;
        for (int c = 1; c <= wanted; c++) excess = fmax(excess, excess_of(it, c));
        rue_log(ctx, RUELLE_DETAIL,
                "LOBPCG iteration %" PRId64 " on %d directions: residual %.1e times the tolerance",
                *iterations, it->directions, excess);
        *converged = excess <= 1;
        if (*converged) break;
        if (*iterations == 0) first = excess;
        if (excess < best / progress_factor) {
            best = excess;
            best_at = *iterations;
        }
        rue_progress(ctx, "modes", 1 - log(best) / log(first));
        status = precondition(it, wanted, *iterations - best_at >= NARROW_PATIENCE);
        if (status) return status;
    }
    return RUELLE_OK;
}

static void allocate(iteration *it, rue_pool *pool)
{
    const int64_t width = it->width;
    const int64_t capacity = it->k->s.columns * width;
    const int64_t small = 9 * width * width;
    it->x = RUE_TAKE(pool, double, capacity);
    it->w = RUE_TAKE(pool, double, capacity);
    it->p = RUE_TAKE(pool, double, it->size);
    it->t = RUE_TAKE(pool, double, it->size);
    it->tile = RUE_TAKE(pool, double, 2 * width * TILE);
    it->known = RUE_TAKE(pool, double, small);
    it->gram = RUE_TAKE(pool, double, small);
    it->orthonormaliser = RUE_TAKE(pool, double, small);
    it->projected = RUE_TAKE(pool, double, small);
    it->step = RUE_TAKE(pool, double, small);
    it->scratch = RUE_TAKE(pool, double, small);
    it->rates = RUE_TAKE(pool, double, 3 * width);
    it->residuals = RUE_TAKE(pool, double, width);
    rue_fill(width, INFINITY, it->drops);
}

/* Column 0 is the deflation vector, unless a mode too slow to tell from it has mixed in. */
static void hand_over(const iteration *it, int wanted, rue_basis *found)
{
    found->count = 1;
    for (int c = 0; c <= wanted; c++) {
        double *next = rue_basis_at(found, found->count);
        for (int64_t i = 0; i < it->k->rows; i++) next[i] = it->x[i * it->width + c];
        rue_basis_admit(found, min_new_share);
    }
}

ruelle_status rue_lobpcg(rue_koopman *k, int wanted, rue_basis *found, rue_lobpcg_outcome *outcome)
{
    rue_pool pool = rue_pool_make(k->pool.ctx);
    iteration it = {.k = k, .width = block_width(wanted)};
    it.directions = it.width;
    it.size = (int64_t)k->rows * it.width;
    *outcome = (rue_lobpcg_outcome){0};
    allocate(&it, &pool);
    ruelle_status status = rue_pool_agree(&pool);
    if (!status) status = rue_koopman_system(k, &it.system);
    if (!status) status = rue_system_multigrid(it.system, it.width, &it.grid);
    if (!status) status = rue_basis_reserve(found, wanted + 2);
    if (!status) {
        fill_start_block(&it, found);
        status = iterate_to_tolerance(&it, wanted, &outcome->iterations, &outcome->converged);
    }
    if (!status && (outcome->converged || outcome->iterations > 0)) {
        outcome->next_rate = it.rates[wanted + 1];
        hand_over(&it, wanted, found);
    }
    rue_pool_free(&pool);
    return status;
}
