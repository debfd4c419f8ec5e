/* The W-cycle of aggregation multigrid (multigrid.c), on blocks. A pass over the matrix for eight
 * complex vectors costs little more than for one, as long as they are floats.
 *
 * 1. Each level divides its rates by its diagonal plus the block's smallest shift, so that all
 *    entries are at most 1. The kernel applies the rest of each lane's shift.
 * 2. two_grid_cycle sweeps, and adds a correction from the next level.
 * 3. The coarsest level has a GTH elimination for each lane, in double precision. */
#include "solve/block/cycle.h"

#include "solve/block/lanes.h"
#include "solve/direct.h"
#include "sparse/single.h"
#include "sparse/vector.h"

#include <math.h>
#include <string.h>

enum {
    LANES = RUE_SHIFTED_LANES,
    WIDTH = RUE_SHIFTED_WIDTH
};

/* With less on the diagonal, a shift over it could overflow when it is squared. */
static const double min_common_shift = 1e-12;

/* The result of a level's W-cycle is magnified, to make up for the stiffness of flat aggregates. */
static const float over_correction = 1.4F;

typedef struct level {
    rue_level own;
    int32_t rows;
    rue_single scaled;
    double *inverse_diagonal;
    float *scale; /* the same */
    float *b;
    float *x;
    float *residual;
    float *second_x;
    double *transfer; /* a block on its way to or from the level above */
} level;

struct rue_block_cycle {
    rue_pool pool;
    bool is_singular;
    float shift[WIDTH]; /* beyond the common one */
    rue_shift shifts[LANES];
    rue_direct *coarsest[LANES];
    double *lane; /* one vector of the coarsest level */
    level levels[RUE_MULTIGRID_MAX_LEVELS];
    level *last;
};

static ruelle_status make_level(rue_pool *pool, rue_level own, bool is_finest, level *l)
{
    const int64_t size = (int64_t)own.span * WIDTH;
    const int64_t coarse_size = is_finest ? 0 : size;
    *l = (level){.own = own,
                 .rows = own.a->rates->rows,
                 .inverse_diagonal = RUE_TAKE(pool, double, own.span),
                 .scale = RUE_TAKE(pool, float, own.span),
                 .b = RUE_TAKE(pool, float, coarse_size),
                 .x = RUE_TAKE(pool, float, coarse_size),
                 .residual = RUE_TAKE(pool, float, own.is_smoothed ? size : 0),
                 .second_x = RUE_TAKE(pool, float, own.is_smoothed ? coarse_size : 0),
                 .transfer = RUE_TAKE(pool, double, coarse_size)};
    if (own.is_smoothed) l->scaled = rue_single_make(own.a->rates, pool);
    ruelle_status status = rue_pool_agree(pool);
    if (!status) status = rue_matrix_widen(own.a->rates, WIDTH / 2);
    return status || !own.down ? status : rue_halo_widen(&own.down->agglomeration, WIDTH);
}

ruelle_status rue_block_cycle_create(const rue_multigrid *grid, rue_block_cycle **cycle)
{
    const rue_level finest = rue_multigrid_level(grid, 0);
    rue_block_cycle *c = *cycle = RUE_NEW(finest.a->rates->pool.ctx, rue_block_cycle);
    if (!c) return RUELLE_ERR_MEMORY;
    c->is_singular = rue_multigrid_is_singular(grid);
    c->last = c->levels;
    ruelle_status status = make_level(&c->pool, finest, true, c->last);
    for (int index = 1; !status && c->last->own.down; index++)
        status = make_level(&c->pool, rue_multigrid_level(grid, index), false, ++c->last);
    if (status) return status;
    const rue_generator *a = c->last->own.a;
    c->lane = RUE_TAKE(&c->pool, double, 2 * (int64_t)c->last->rows);
    status = rue_pool_agree(&c->pool);
    for (int w = 0; !status && a->rates->layout.total > 0 && w < LANES; w++) {
        status = rue_direct_create(a, INFINITY, &c->coarsest[w]);
        if (!status && c->is_singular) rue_direct_ground(c->coarsest[w], a->weight);
    }
    return status;
}

void rue_block_cycle_destroy(rue_block_cycle *cycle)
{
    if (!cycle) return;
    for (int w = 0; w < LANES; w++) rue_direct_destroy(cycle->coarsest[w]);
    rue_pool_free(&cycle->pool);
}

static void scale_level(const level *l, double common_shift)
{
    const rue_generator *a = l->own.a;
    rue_matrix_row_sums(a->rates, false, l->inverse_diagonal);
    for (int32_t i = 0; i < l->rows; i++) {
        const double diagonal = fmax(0, l->inverse_diagonal[i] + (a->leak ? a->leak[i] : 0));
        l->inverse_diagonal[i] = 1 / (diagonal + common_shift);
        l->scale[i] = (float)l->inverse_diagonal[i];
    }
    if (l->own.is_smoothed) rue_single_fill(&l->scaled, l->inverse_diagonal, NULL, false);
}

ruelle_status rue_block_cycle_prepare(rue_block_cycle *cycle, const rue_shift *shifts,
                                      const double **inverse_diagonal)
{
    double common = INFINITY;
    for (int w = 0; w < LANES; w++) common = fmin(common, hypot(shifts[w].real, shifts[w].imag));
    common = fmax(common, min_common_shift);
    for (const level *l = cycle->levels; l <= cycle->last; l++) scale_level(l, common);
    *inverse_diagonal = cycle->levels->inverse_diagonal;
    ruelle_status status = RUELLE_OK;
    for (int w = 0; !status && w < LANES; w++) {
        cycle->shifts[w] = shifts[w];
        cycle->shift[w] = (float)(shifts[w].real - common);
        cycle->shift[LANES + w] = (float)shifts[w].imag;
        if (cycle->coarsest[w]) status = rue_direct_factorise(cycle->coarsest[w], shifts[w], true);
    }
    return status;
}

static void run_pass(const rue_block_cycle *c, const level *l, rue_shifted_pass pass)
{
    pass.shift = c->shift;
    pass.scale = l->scale;
    rue_halo_update_single(&l->scaled.a->halo, pass.x, WIDTH);
    rue_kernels()->pass_shifted(&l->scaled.sliced.slices, l->scaled.values, l->rows, &pass);
}

void rue_block_cycle_residual(const rue_block_cycle *cycle, float *x, float *y)
{
    run_pass(cycle, cycle->levels, (rue_shifted_pass){.x = x, .y = y});
}

static void jacobi(const rue_block_cycle *c, const level *l, float damping, const float *restrict b,
                   float *restrict x)
{
    for (int64_t i = 0; i < l->rows; i++, b += WIDTH, x += WIDTH) {
        for (int w = 0; w < LANES; w++) {
            const float real = 1 + l->scale[i] * c->shift[w];
            const float imag = l->scale[i] * c->shift[LANES + w];
            const float factor = damping / (real * real + imag * imag);
            x[w] = factor * (b[w] * real + b[LANES + w] * imag);
            x[LANES + w] = factor * (b[LANES + w] * real - b[w] * imag);
        }
    }
}

static void restrict_to_next(const level *l, const float *residual)
{
    const rue_aggregation *down = l->own.down;
    const level *next = l + 1;
    rue_fill((int64_t)down->span * WIDTH, 0, next->transfer);
    for (int64_t i = 0; i < l->rows; i++) {
        if (down->aggregate[i] < 0) continue;
        double *sums = next->transfer + (int64_t)down->aggregate[i] * WIDTH;
        const double share = down->share[i] / l->inverse_diagonal[i];
        for (int w = 0; w < WIDTH; w++) sums[w] += share * residual[i * WIDTH + w];
    }
    rue_halo_add_back(&down->agglomeration, WIDTH, next->transfer);
    for (int64_t at = 0; at < (int64_t)next->rows * WIDTH; at++)
        next->b[at] = (float)(next->inverse_diagonal[at / WIDTH] * next->transfer[at]);
}

static void prolong_from_next(const level *l, float *restrict x)
{
    const rue_aggregation *down = l->own.down;
    const float factor = l[1].own.is_smoothed ? over_correction : 1;
    rue_halo_update_single(&down->agglomeration, l[1].x, WIDTH);
    for (int64_t i = 0; i < l->rows; i++) {
        if (down->aggregate[i] < 0) continue;
        const float *restrict coarse = l[1].x + (int64_t)down->aggregate[i] * WIDTH;
        for (int w = 0; w < WIDTH; w++) x[i * WIDTH + w] += factor * coarse[w];
    }
}

static void solve_coarsest(const rue_block_cycle *c, const level *l)
{
    for (int w = 0; w < LANES && c->coarsest[w]; w++) {
        for (int64_t at = 0; at < 2 * (int64_t)l->rows; at++)
            c->lane[at] = l->transfer[at * LANES + w];
        rue_direct_solve(c->coarsest[w], false, 2, c->lane);
        for (int64_t at = 0; at < 2 * (int64_t)l->rows; at++)
            l->x[at * LANES + w] = (float)c->lane[at];
    }
}

static void solve_level(const rue_block_cycle *c, const level *l);

static void add_coarse_correction(const rue_block_cycle *c, const level *l, const float *residual,
                                  float *x)
{
    restrict_to_next(l, residual);
    solve_level(c, l + 1);
    prolong_from_next(l, x);
}

static void two_grid_cycle(const rue_block_cycle *c, const level *l, const float *b, float *x)
{
    const bool drifts = l == c->levels && !l->own.a->reversible;
    const int sweeps = drifts ? RUE_DRIFT_SWEEPS : RUE_COARSE_SWEEPS;
    jacobi(c, l, 1, b, x);
    for (int sweep = 0; sweep < sweeps; sweep++)
        run_pass(c, l, (rue_shifted_pass){.is_sweep = true, .backward = sweep % 2, .x = x, .b = b});
    run_pass(c, l, (rue_shifted_pass){.x = x, .b = b, .y = l->residual});
    add_coarse_correction(c, l, l->residual, x);
}

/* l->x is roughly the solution for l->b, which this overwrites. */
static void solve_level(const rue_block_cycle *c, const level *l)
{
    if (!l->own.down) {
        solve_coarsest(c, l);
    } else if (!l->own.is_smoothed) {
        jacobi(c, l, (float)RUE_JACOBI_DAMPING, l->b, l->x);
        add_coarse_correction(c, l, l->b, l->x);
    } else {
        two_grid_cycle(c, l, l->b, l->x);
        run_pass(c, l, (rue_shifted_pass){.x = l->x, .b = l->b, .y = l->b});
        two_grid_cycle(c, l, l->b, l->second_x);
        for (int64_t at = 0; at < (int64_t)l->rows * WIDTH; at++) l->x[at] += l->second_x[at];
    }
}

void rue_block_cycle_apply(const rue_block_cycle *cycle, const float *b, float *x)
{
    const level *l = cycle->levels;
    two_grid_cycle(cycle, l, b, x);
    if (!cycle->is_singular) return;
    rue_lanes means = rue_lanes_weigh(l->rows, l->own.a->weight, x);
    rue_allreduce_sums(cycle->pool.ctx, (double *)means.at, WIDTH);
    rue_lanes_subtract(l->rows, &means, x);
}
