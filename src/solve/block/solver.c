/* BiCGStab on eight complex lanes in single precision, under iterative refinement in double. Its
 * few vectors suit a block, where the basis of GMRES would outweigh the matrix many times.
 *
 * rue_block_solve repeats a round:
 *
 * 1. Each solve forms its own accurate residual (refinement.c), which is scaled to a peak of 1.
 * 2. One multigrid cycle (cycle.c) on all of them estimates the errors.
 * 3. BiCGStab, preconditioned on the left, takes off a few digits, with its own scalars for each
 *    lane.
 *
 * A lane that has converged, or that a round has not helped, is left as it is. */
#include "solve/block/solver.h"

#include "kernels/subnormals.h"
#include "solve/block/cycle.h"
#include "solve/block/lanes.h"

#include <math.h>
#include <string.h>

enum {
    LANES = RUE_SHIFTED_LANES,
    WIDTH = RUE_SHIFTED_WIDTH,
    MAX_STEPS = 20, /* of BiCGStab, in a round */
    MAX_ROUNDS = 12
};

/* What single precision can take off in a round, on a chain that is not stiff. */
static const double max_reduction = 5e-5;

/* A round aims at this share of what is allowed, since its norm is not the one that judges. */
static const double aim = 0.3;

/* A lane has stalled unless its error falls to this share in a round. */
static const double min_progress = 0.3;

/* Below this share of a residual's peak, a float may have lost an entry. */
static const double min_resolved = 1e-25;

struct rue_block_solver {
    rue_pool pool;
    const rue_generator *a;
    int64_t rows;
    rue_block_cycle *cycle;
    const double *inverse_diagonal;
    float *x;
    float *r; /* the preconditioned residual */
    float *shadow;
    float *p;
    float *v;
    float *t;
    float *image;
    const double *weight; /* of the dot products, or NULL */
    /* By lane. */
    rue_refinement *active[LANES]; /* NULL once it is left alone */
    double unit[LANES];            /* what 1 stands for in the block */
};

ruelle_status rue_block_solver_create(const rue_side *side, rue_block_solver **solver)
{
    const rue_matrix *rates = side->a.rates;
    rue_block_solver *s = *solver = RUE_NEW(rates->pool.ctx, rue_block_solver);
    if (!s) return RUELLE_ERR_MEMORY;
    s->a = &side->a;
    s->rows = rates->rows;
    float **vectors[] = {&s->x, &s->r, &s->shadow, &s->p, &s->v, &s->t, &s->image};
    for (size_t k = 0; k < sizeof vectors / sizeof *vectors; k++)
        *vectors[k] = RUE_TAKE(&s->pool, float, ((int64_t)rates->columns * WIDTH));
    const ruelle_status status = rue_pool_agree(&s->pool);
    return status ? status : rue_block_cycle_create(side->grid, &s->cycle);
}

void rue_block_solver_destroy(rue_block_solver *solver)
{
    if (!solver) return;
    rue_block_cycle_destroy(solver->cycle);
    rue_pool_free(&solver->pool);
}

static rue_lanes global_dot(const rue_block_solver *s, const float *x, const float *y)
{
    rue_lanes sums = rue_lanes_dot(s->rows, s->weight, x, y);
    rue_allreduce_sums(s->pool.ctx, (double *)sums.at, WIDTH);
    return sums;
}

/* factor above / below, or 0 in a lane that has broken down or is not `going`. */
static rue_lanes quotients(const bool *going, double factor, const rue_lanes *above,
                           const rue_lanes *below)
{
    rue_lanes result;
    for (int w = 0; w < LANES; w++) {
        const double complex quotient = factor * above->at[w] / below->at[w];
        result.at[w] = going[w] && isfinite((float)cabs(quotient)) ? quotient : 0;
    }
    return result;
}

/* y = minus the preconditioned matrix, on x. */
static void apply_negated(const rue_block_solver *s, float *x, float *y)
{
    rue_block_cycle_residual(s->cycle, x, s->image);
    rue_block_cycle_apply(s->cycle, s->image, y);
}

/* Stops the lanes whose squared residuals are `enough`, and tells whether any is left. */
static bool keep_going(const rue_block_solver *s, const double *enough, bool *going)
{
    const rue_lanes squares = global_dot(s, s->r, s->r);
    bool any = false;
    for (int w = 0; w < LANES; w++) any |= going[w] &= creal(squares.at[w]) > enough[w];
    return any;
}

static void begin_bicgstab(const rue_block_solver *s, const rue_lanes *squares,
                           const double *reductions, double *enough, bool *going)
{
    const size_t bytes = (size_t)s->rows * WIDTH * sizeof *s->x;
    memset(s->x, 0, bytes);
    memcpy(s->shadow, s->r, bytes);
    memcpy(s->p, s->r, bytes);
    for (int w = 0; w < LANES; w++) {
        enough[w] = creal(squares->at[w]) * reductions[w] * reductions[w];
        going[w] = reductions[w] < 1;
    }
}

/* Lowers each lane of r by its reduction. v and t hold minus their usual values. *cycles counts on.
 */
static ruelle_status bicgstab(const rue_block_solver *s, const double *reductions, int64_t *cycles)
{
    double enough[LANES];
    bool going[LANES];
    rue_lanes rho = global_dot(s, s->r, s->r);
    begin_bicgstab(s, &rho, reductions, enough, going);
    for (int step = 0; step < MAX_STEPS; step++) {
        const ruelle_status status = rue_agree_on_cancel(s->pool.ctx);
        if (status) return status;
        apply_negated(s, s->p, s->v);
        const rue_lanes overlap = global_dot(s, s->shadow, s->v);
        const rue_lanes alpha = quotients(going, -1, &rho, &overlap);
        rue_lanes_add(s->rows, s->x, &alpha, s->p, s->x);
        rue_lanes_add(s->rows, s->r, &alpha, s->v, s->r);
        ++*cycles;
        if (!keep_going(s, enough, going)) break;

        apply_negated(s, s->r, s->t);
        const rue_lanes along = global_dot(s, s->t, s->r);
        const rue_lanes length = global_dot(s, s->t, s->t);
        const rue_lanes omega = quotients(going, -1, &along, &length);
        rue_lanes_add(s->rows, s->x, &omega, s->r, s->x);
        rue_lanes_add(s->rows, s->r, &omega, s->t, s->r);
        ++*cycles;
        if (!keep_going(s, enough, going)) break;

        rho = global_dot(s, s->shadow, s->r);
        rue_lanes product;
        for (int w = 0; w < LANES; w++) product.at[w] = omega.at[w] * overlap.at[w];
        const rue_lanes beta = quotients(going, -1, &rho, &product);
        rue_lanes_add(s->rows, s->p, &omega, s->v, s->p);
        rue_lanes_add(s->rows, s->r, &beta, s->p, s->p);
    }
    return RUELLE_OK;
}

/* Puts the residuals in `image`. */
static void gather_residuals(rue_block_solver *s, bool is_first)
{
    const double *residuals[LANES];
    for (int w = 0; w < LANES; w++) {
        const rue_refinement *j = s->active[w];
        residuals[w] = j ? rue_refinement_residual(j, s->a->weight, is_first) : NULL;
        double peak = 0;
        for (int64_t at = 0; j && at < j->size; at++) {
            const double size = fabs(residuals[w][at]) * s->inverse_diagonal[at >> (j->width - 1)];
            peak = size > peak ? size : peak;
        }
        s->unit[w] = peak;
    }
    MPI_Allreduce(MPI_IN_PLACE, s->unit, LANES, MPI_DOUBLE, MPI_MAX, s->pool.ctx->comm);
    for (int64_t i = 0; i < s->rows; i++) {
        float *row = s->image + i * WIDTH;
        memset(row, 0, WIDTH * sizeof *row);
        for (int w = 0; w < LANES; w++) {
            if (!residuals[w] || s->unit[w] == 0) continue;
            const int width = s->active[w]->width;
            const double scale = s->inverse_diagonal[i] / s->unit[w];
            for (int part = 0; part < width; part++)
                row[part * LANES + w] = (float)(scale * residuals[w][i * width + part]);
        }
    }
}

static void scatter_corrections(const rue_block_solver *s)
{
    for (int64_t i = 0; i < s->rows; i++) {
        for (int w = 0; w < LANES; w++) {
            const rue_refinement *j = s->active[w];
            for (int64_t part = 0; j && part < j->width; part++)
                j->correction[i * j->width + part] =
                    s->unit[w] * s->x[i * WIDTH + part * LANES + w];
        }
    }
    for (int w = 0; w < LANES; w++)
        if (s->active[w]) rue_refinement_correct(s->active[w], s->a->weight);
}

static void global_sizes(const rue_block_solver *s, rue_size *sizes)
{
    double means[LANES] = {0};
    double peaks[LANES] = {0};
    for (int64_t i = 0; i < s->rows; i++) {
        for (int w = 0; w < LANES; w++) {
            const double size = fabsf(s->r[i * WIDTH + w]) + fabsf(s->r[i * WIDTH + LANES + w]);
            means[w] += s->a->weight[i] * size;
            peaks[w] = size > peaks[w] ? size : peaks[w];
        }
    }
    rue_allreduce_sums(s->pool.ctx, means, LANES);
    MPI_Allreduce(MPI_IN_PLACE, peaks, LANES, MPI_DOUBLE, MPI_MAX, s->pool.ctx->comm);
    for (int w = 0; w < LANES; w++)
        sizes[w] = (rue_size){s->unit[w] * means[w], s->unit[w] * peaks[w]};
}

/* Tells whether any lane should go on. */
static bool judge(rue_block_solver *s, bool is_first)
{
    rue_size sizes[LANES];
    gather_residuals(s, is_first);
    rue_block_cycle_apply(s->cycle, s->image, s->r);
    global_sizes(s, sizes);
    bool any = false;
    for (int w = 0; w < LANES; w++) {
        rue_refinement *j = s->active[w];
        if (!j) continue;
        const double last_error = j->error;
        if (is_first) j->first_estimate = sizes[w];
        j->estimate = sizes[w];
        const rue_size reference = is_first ? sizes[w] : rue_refinement_reference(j);
        sizes[w].mean += min_resolved * s->unit[w];
        j->error = rue_size_ratio(sizes[w], reference, j->request.on_average);
        if (j->error <= RUE_KRYLOV_SAFETY * j->request.tolerance ||
            !(j->error < min_progress * last_error))
            s->active[w] = NULL;
        any |= s->active[w] != NULL;
    }
    return any;
}

/* What a round should take off a solve, or 1 if there is none. */
static double reduction_for(const rue_refinement *j)
{
    return j ? fmax(aim * RUE_KRYLOV_SAFETY * j->request.tolerance / j->error, max_reduction) : 1;
}

ruelle_status rue_block_solve(rue_block_solver *solver, int count, rue_refinement *solves)
{
    rue_block_solver *s = solver;
    rue_shift shifts[LANES];
    for (int w = 0; w < LANES; w++) {
        s->active[w] = w < count ? &solves[w] : NULL;
        shifts[w] = solves[w < count ? w : 0].request.shift;
    }
    ruelle_status status = rue_block_cycle_prepare(s->cycle, shifts, &s->inverse_diagonal);
    int64_t cycles = 0;
    s->weight = NULL;
    for (int round = 0; !status && judge(s, round == 0) && round < MAX_ROUNDS; round++) {
        double reductions[LANES];
        for (int w = 0; w < LANES; w++) reductions[w] = reduction_for(s->active[w]);
        const unsigned mode = rue_begin_flushing();
        status = bicgstab(s, reductions, &cycles);
        rue_end_flushing(mode);
        if (!status) scatter_corrections(s);
        rue_log(s->pool.ctx, RUELLE_DETAIL, "a block of %d solves has taken %" PRId64 " cycles",
                count, cycles);
    }
    return status;
}

/* The two systems of a shift are the real and the imaginary part of one. A solution is up to 1 /
 * shift times its right-hand side, which is scaled down to match. */
ruelle_status rue_block_solve_roughly(rue_block_solver *solver, rue_rough_block *request)
{
    rue_block_solver *s = solver;
    rue_shift shifts[LANES];
    double reductions[LANES];
    double units[WIDTH];
    for (int w = 0; w < LANES; w++) {
        shifts[w] = (rue_shift){request->shifts[w], 0};
        reductions[w] = request->reduction;
        units[w] = units[LANES + w] = sqrt(request->shifts[w]);
    }
    ruelle_status status = rue_block_cycle_prepare(s->cycle, shifts, &s->inverse_diagonal);
    if (status) return status;
    const unsigned mode = rue_begin_flushing();
    for (int64_t i = 0; i < s->rows; i++)
        for (int w = 0; w < WIDTH; w++)
            s->image[i * WIDTH + w] =
                (float)(s->inverse_diagonal[i] * units[w] * request->block[i * WIDTH + w]);
    rue_block_cycle_apply(s->cycle, s->image, s->r);
    s->weight = s->a->weight;
    request->cycles = 1;
    status = bicgstab(s, reductions, &request->cycles);
    /* What is left of the preconditioned residual is the next correction, for free. */
    for (int64_t at = 0; at < s->rows * WIDTH; at += WIDTH)
        for (int w = 0; w < WIDTH; w++)
            request->block[at + w] = (s->x[at + w] + s->r[at + w]) / units[w];
    rue_end_flushing(mode);
    rue_log(s->pool.ctx, RUELLE_DETAIL, "a block of rough solves took %" PRId64 " cycles",
            request->cycles);
    return status;
}
