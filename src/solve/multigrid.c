/* Aggregation multigrid with a K-cycle or a W-cycle, as a preconditioner.
 *
 * - Y. Notay, "An aggregation-based algebraic multigrid method", Electron. Trans. Numer. Anal.
 *   37 (2010).
 * - Y. Notay and P. S. Vassilevski, "Recursive Krylov-based multigrid cycles", Numer. Linear
 *   Algebra Appl. 15 (2008).
 *
 * 1. aggregate.c makes ever smaller levels, and the last is factored by GTH elimination.
 * 2. two_grid_cycle is Gauss-Seidel smoothing and a correction from the next level. A reversible
 *    chain is smoothed again after it, to keep the cycle symmetric. Any other gets all its sweeps
 *    first, in single precision (smoother.c).
 * 3. solve_level makes two such cycles on each coarse level. The K-cycle combines them by two
 *    steps of flexible conjugate gradients; the W-cycle has fixed weights, and so is linear.
 * 4. A level whose matrix is hardly smaller than the last, as on random graphs, gets only a
 *    Jacobi step, which needs no product. */
#include "solve/multigrid.h"

#include "solve/direct.h"
#include "solve/distance.h"
#include "solve/smoother.h"
#include "sparse/vector.h"

#include <complex.h>
#include <math.h>

enum {
    COARSEST_STATES = 600
};

/* A level is visited twice as often as the one above, so it must cost well under half as much. */
static const double cost_ratio = 0.3;

/* The work on a row's vector entries, counted in matrix entries. */
static const int64_t row_cost = 4;

/* With less of its energy new, the second direction of a K-cycle would add nothing but rounding. */
static const double min_fresh_energy = 1e-12;

/* The second step of a W-cycle overshoots, to make up for the stiffness of flat aggregates. */
static const double over_correction = 1.5;

typedef struct level {
    rue_generator a;
    int32_t span;
    bool smoothed;
    rue_aggregation *down;
    /* The rest depends on the shift and the width. */
    double *leak;
    double *inverse_diagonal;
    rue_smoother smoother; /* if the chain is irreversible, and there is one real vector */
    double *b;
    double *x;
    double *residual;
    double *second_x;
    double *image; /* A x */
} level;

struct rue_multigrid {
    rue_pool pool;
    rue_pool work;
    int width;
    rue_shift shift;
    bool is_singular;
    bool adaptive;
    int count;
    level levels[RUE_MULTIGRID_MAX_LEVELS];
    rue_direct *coarsest; /* NULL if coarsening left no state */
};

static double global_level_cost(const level *l)
{
    return (double)(rue_matrix_global_entries(l->a.rates) + row_cost * l->a.rates->layout.total);
}

/* A level that is passed through came from a well-mixed one. The finest has to be looked at, but
 * under a drift, distances have not been seen to repay their sweeps. */
static bool is_well_mixed(const rue_multigrid *grid, const level *l)
{
    if (l > grid->levels) return !l->smoothed;
    return l->a.reversible && rue_agree_on_branching(l->a.rates);
}

static ruelle_status add_levels(rue_multigrid *grid)
{
    int spacing = 1;
    level *l = grid->levels;
    double smoothed_cost = global_level_cost(l);
    /* Even a tiny chain gets one coarse level, so that asking for this solver never factors it. */
    while (grid->count == 1 || l->a.rates->layout.total > COARSEST_STATES) {
        if (grid->count == RUE_MULTIGRID_MAX_LEVELS)
            return rue_fail(grid->pool.ctx, RUELLE_ERR_SOLVER,
                            "aggregation cannot shrink this chain");
        rue_aggregation *down = NULL;
        ruelle_status status = rue_agree_on_cancel(grid->pool.ctx);
        if (!status) status = rue_aggregate(&l->a, is_well_mixed(grid, l), &spacing, &down);
        l->down = down;
        if (status) return status;
        l[1] = (level){.a = down->coarse, .span = down->span};
        l++;
        grid->count++;
        const double cost = global_level_cost(l);
        l->smoothed = cost < cost_ratio * smoothed_cost;
        if (l->smoothed) smoothed_cost = cost;
        rue_log(grid->pool.ctx, RUELLE_DETAIL,
                "multigrid level %d: %" PRId64 " states, cost %.3g%s", grid->count - 1,
                l->a.rates->layout.total, cost, l->smoothed ? "" : ", passed through");
    }
    l->smoothed = false;
    if (l->a.rates->layout.total == 0) return RUELLE_OK;
    return rue_direct_create(&l->a, INFINITY, &grid->coarsest);
}

ruelle_status rue_multigrid_create(const rue_generator *a, rue_multigrid **grid)
{
    rue_multigrid *made = *grid = RUE_NEW(a->rates->pool.ctx, rue_multigrid);
    if (!made) return RUELLE_ERR_MEMORY;
    made->work = rue_pool_make(made->pool.ctx);
    made->levels[0] = (level){.a = *a, .span = a->rates->columns, .smoothed = true};
    made->count = 1;
    made->is_singular = !a->leak;
    return add_levels(made);
}

void rue_multigrid_ground(rue_multigrid *grid)
{
    grid->is_singular = true;
    if (grid->coarsest) rue_direct_ground(grid->coarsest, grid->levels[grid->count - 1].a.weight);
}

rue_level rue_multigrid_level(const rue_multigrid *grid, int index)
{
    const level *l = &grid->levels[index];
    return (rue_level){&l->a, l->span, l->smoothed, l->down};
}

bool rue_multigrid_is_singular(const rue_multigrid *grid)
{
    return grid->is_singular;
}

void rue_multigrid_destroy(rue_multigrid *grid)
{
    if (!grid) return;
    rue_direct_destroy(grid->coarsest);
    for (int k = 0; k < grid->count; k++) rue_aggregation_destroy(grid->levels[k].down);
    rue_pool_free(&grid->work);
    rue_pool_free(&grid->pool);
}

static ruelle_status prepare_level(rue_multigrid *grid, level *l)
{
    const rue_shift shift = grid->shift;
    rue_pool *work = &grid->work;
    const int32_t rows = l->a.rates->rows;
    const int64_t size = (int64_t)l->span * grid->width;
    const bool finest = l == grid->levels;
    l->leak = l->a.leak || shift.real != 0 ? RUE_TAKE(work, double, rows) : NULL;
    l->inverse_diagonal = RUE_TAKE(work, double, (int64_t)rows *rue_shift_width(shift));

    l->b = RUE_TAKE(work, double, finest ? 0 : size);
    l->x = RUE_TAKE(work, double, finest ? 0 : size);
    l->residual = RUE_TAKE(work, double, l->smoothed ? size : 0);
    l->second_x = RUE_TAKE(work, double, l->smoothed && !finest ? size : 0);
    l->image = RUE_TAKE(work, double, l->smoothed && !finest ? size : 0);
    ruelle_status status = rue_pool_agree(work);
    if (!status && l->down) status = rue_halo_widen(&l->down->agglomeration, grid->width);
    if (!status && l->smoothed) status = rue_matrix_widen(l->a.rates, grid->width);
    if (status || !l->down) return status;

    rue_matrix_row_sums(l->a.rates, false, l->inverse_diagonal);
    for (int64_t i = rows - 1; i >= 0; i--) {
        if (l->leak) l->leak[i] = shift.real + (l->a.leak ? l->a.leak[i] : 0);
        const double diagonal = l->inverse_diagonal[i] + (l->leak ? l->leak[i] : 0);
        if (shift.imag == 0)
            l->inverse_diagonal[i] = diagonal > 0 ? 1 / diagonal : 0;
        else
            ((double complex *)l->inverse_diagonal)[i] = 1 / (diagonal + I * shift.imag);
    }
    l->smoother = (rue_smoother){0};
    if (l->a.reversible || grid->width > 1 || !l->smoothed) return RUELLE_OK;
    l->smoother = rue_smoother_make(&l->a, l->inverse_diagonal, work);
    return rue_pool_agree(work);
}

ruelle_status rue_multigrid_prepare(rue_multigrid *grid, rue_shift shift, int width)
{
    grid->shift =
        rue_shift_is_inside(shift) ? (rue_shift){hypot(shift.real, shift.imag), 0} : shift;
    rue_pool_free(&grid->work);
    grid->work.status = RUELLE_OK;
    grid->width = width;
    ruelle_status status = RUELLE_OK;
    for (int k = 0; !status && k < grid->count; k++) status = prepare_level(grid, &grid->levels[k]);
    if (status || !grid->coarsest) return status;
    status = rue_direct_widen(grid->coarsest, width);
    return status ? status : rue_direct_factorise(grid->coarsest, grid->shift, true);
}

static void solve_level(const rue_multigrid *grid, const level *l);

static void damped_jacobi(const rue_multigrid *grid, const level *l, const double *b, double *x)
{
    const double damping = RUE_JACOBI_DAMPING;
    const int64_t width = grid->width;
    const int64_t rows = l->a.rates->rows;
    if (grid->shift.imag != 0) {
        for (int64_t i = 0; i < rows; i++)
            ((double complex *)x)[i] = damping * ((const double complex *)l->inverse_diagonal)[i] *
                                       ((const double complex *)b)[i];
        return;
    }
    for (int64_t i = 0; i < rows; i++)
        for (int64_t w = 0; w < width; w++)
            x[i * width + w] = damping * l->inverse_diagonal[i] * b[i * width + w];
}

static void apply_with_leak(const rue_multigrid *grid, const level *l, const double *leak,
                            double *x, double *y)
{
    if (l->smoother.x)
        rue_smoother_laplacian(&l->smoother, leak, x, y);
    else
        rue_matrix_laplacian(l->a.rates, leak, grid->width, x, y);
}

void rue_multigrid_product(const rue_multigrid *grid, double *x, double *y)
{
    apply_with_leak(grid, grid->levels, grid->levels->a.leak, x, y);
}

static void apply_level(const rue_multigrid *grid, const level *l, double *x, double *y)
{
    apply_with_leak(grid, l, l->leak, x, y);
    rue_shift_add((rue_shift){0, grid->shift.imag}, l->a.rates->rows, x, y);
}

/* x += the coarse solution for this residual. */
static void add_coarse_correction(const rue_multigrid *grid, const level *l, const double *residual,
                                  double *x)
{
    rue_restrict(l->down, grid->width, residual, l[1].b);
    solve_level(grid, l + 1);
    rue_prolong(l->down, grid->width, l[1].x, x);
}

static void gauss_seidel(const rue_multigrid *grid, const level *l, int sweeps, bool backward,
                         const double *b, double *x)
{
    const rue_matrix *rates = l->a.rates;
    const rue_csr csr = rue_matrix_csr(rates);
    for (int s = 0; s < sweeps; s++, backward = !backward) {
        rue_halo_update(&rates->halo, x, grid->width);
        if (grid->shift.imag != 0)
            rue_kernels()->sweep_complex(&csr, l->leak, grid->shift.imag, l->inverse_diagonal,
                                         rates->rows, backward, b, x);
        else
            rue_kernels()->sweep(&csr, l->leak, l->inverse_diagonal, rates->rows, backward,
                                 grid->width, b, x);
    }
}

/* Under a drift, errors are carried off rather than damped, and sweeps do that more cheaply than
 * the Krylov method. */
static int sweeps_on(const rue_multigrid *grid, const level *l)
{
    if (l->a.reversible) return 1;
    return l == grid->levels ? RUE_DRIFT_SWEEPS : RUE_COARSE_SWEEPS;
}

static void two_grid_cycle(const rue_multigrid *grid, const level *l, const double *b, double *x)
{
    const int64_t size = (int64_t)l->a.rates->rows * grid->width;
    const int sweeps = sweeps_on(grid, l);
    if (!l->smoother.x || !rue_smooth(&l->smoother, sweeps, b, x)) {
        rue_fill(size, 0, x);
        gauss_seidel(grid, l, sweeps, false, b, x);
    }
    apply_level(grid, l, x, l->residual);
    for (int64_t k = 0; k < size; k++) l->residual[k] = b[k] - l->residual[k];
    add_coarse_correction(grid, l, l->residual, x);
    if (l->a.reversible) gauss_seidel(grid, l, sweeps, true, b, x);
}

static double ratio_or_zero(double above, double below)
{
    return below > 0 ? above / below : 0;
}

/* Two cycles, with fixed weights. */
static void w_cycle(const rue_multigrid *grid, const level *l)
{
    const int64_t size = (int64_t)l->a.rates->rows * grid->width;
    two_grid_cycle(grid, l, l->b, l->x);
    apply_level(grid, l, l->x, l->image);
    rue_add_scaled(size, -1, l->image, l->b);
    two_grid_cycle(grid, l, l->b, l->second_x);
    rue_add_scaled(size, over_correction, l->second_x, l->x);
}

/* The same with the two steps chosen by conjugate gradients. */
static void k_cycle(const rue_multigrid *grid, const level *l)
{
    const rue_matrix *rates = l->a.rates;
    const int width = grid->width;
    const int64_t n = rates->rows;
    const double *weight = l->a.weight;
    double first[2][RUE_MULTIGRID_MAX_WIDTH] = {{0}};
    double second[3][RUE_MULTIGRID_MAX_WIDTH] = {{0}};
    double step[RUE_MULTIGRID_MAX_WIDTH];
    double second_step[RUE_MULTIGRID_MAX_WIDTH];

    two_grid_cycle(grid, l, l->b, l->x);
    rue_matrix_laplacian(rates, l->leak, width, l->x, l->image);

    rue_lane_dots(n, width, weight, l->x, l->image, first[0]);
    rue_lane_dots(n, width, weight, l->x, l->b, first[1]);
    rue_allreduce_sums(grid->pool.ctx, first[0], RUE_MULTIGRID_MAX_WIDTH + width);
    for (int w = 0; w < width; w++) step[w] = ratio_or_zero(first[1][w], first[0][w]);
    for (int64_t i = 0; i < n; i++)
        for (int w = 0; w < width; w++) l->b[i * width + w] -= step[w] * l->image[i * width + w];

    two_grid_cycle(grid, l, l->b, l->second_x);
    rue_matrix_laplacian(rates, l->leak, width, l->second_x, l->residual);

    rue_lane_dots(n, width, weight, l->second_x, l->image, second[0]);
    rue_lane_dots(n, width, weight, l->second_x, l->residual, second[1]);
    rue_lane_dots(n, width, weight, l->second_x, l->b, second[2]);
    rue_allreduce_sums(grid->pool.ctx, second[0], 2 * RUE_MULTIGRID_MAX_WIDTH + width);
    for (int w = 0; w < width; w++) {
        const double overlap = ratio_or_zero(second[0][w], first[0][w]);
        const double fresh = second[1][w] - overlap * second[0][w];
        second_step[w] =
            fresh > min_fresh_energy * second[1][w] ? ratio_or_zero(second[2][w], fresh) : 0;
        step[w] -= overlap * second_step[w];
    }
    for (int64_t i = 0; i < n; i++)
        for (int w = 0; w < width; w++)
            l->x[i * width + w] =
                step[w] * l->x[i * width + w] + second_step[w] * l->second_x[i * width + w];
}

/* l->x is roughly the solution for l->b, which this overwrites. */
static void solve_level(const rue_multigrid *grid, const level *l)
{
    const int64_t size = (int64_t)l->a.rates->rows * grid->width;
    if (l->smoothed) {
        (grid->adaptive ? k_cycle : w_cycle)(grid, l);
    } else if (l->down) {
        /* Without this step, an aggregate that is a whole trap would be lost if the next level
         * absorbs it. */
        damped_jacobi(grid, l, l->b, l->x);
        add_coarse_correction(grid, l, l->b, l->x);
    } else if (grid->coarsest) {
        rue_copy(size, l->b, l->x);
        rue_direct_solve(grid->coarsest, false, grid->width, l->x);
    }
}

void rue_multigrid_apply(rue_multigrid *grid, bool adaptive, const double *b, double *x)
{
    grid->adaptive = adaptive;
    two_grid_cycle(grid, grid->levels, b, x);
}
