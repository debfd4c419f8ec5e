/* A lane depends only on itself and on the lanes before it, so each takes a whole block of steps in
 * turn, and the ranks share the block in stretches of time:
 *
 * 1. The kicks act on the history of the parents over the rank's stretch, by BLAS 3.
 * 2. Each rank finds where those inputs would take the lane from 0, and tells the others.
 * 3. Since M is diagonal, its powers are at hand, and those ends add up to each stretch's start.
 * 4. The recurrence runs from there, and leaves the lane's own history.
 *
 * A form that is not diagonal has a single stretch. */
#include "response/reduced/run.h"

#include "kernels/subnormals.h"
#include "sparse/vector.h"

#include <cblas.h>
#include <float.h>
#include <math.h>

enum {
    MIN_STRETCH = 32, /* steps, below which messages cost more than they share out */
    MAX_STRETCH = 256,
    MAX_STRETCHES = 128,
    MAX_HISTORY = 1 << 23 /* numbers */
};

static void link_terms(rue_reduced_run *run)
{
    const rue_wiring *w = run->wiring;
    run->kept = 1;
    for (int lane = 0; lane < w->lanes; lane++) run->first_term[lane] = -1;
    for (int index = w->term_count - 1; index >= 0; index--) {
        const rue_term *term = &w->terms[index];
        run->next_term[index] = run->first_term[term->lane];
        run->first_term[term->lane] = index;
        if (term->parent >= w->distributions)
            run->kept = (int)rue_max(run->kept, 1 + term->lane - term->parent);
    }
}

ruelle_status rue_reduced_run_start(const ruelle_reduced *reduced, const rue_stepping_form *form,
                                    const rue_wiring *wiring, rue_pool *pool, rue_reduced_run *run)
{
    const int64_t size = form->size;
    *run = (rue_reduced_run){.reduced = reduced,
                             .form = *form,
                             .wiring = wiring,
                             .first_term = RUE_TAKE(pool, int, wiring->lanes),
                             .next_term = RUE_TAKE(pool, int, wiring->term_count),
                             .x = RUE_TAKE(pool, double, (size * wiring->lanes)),
                             .ends = RUE_TAKE(pool, double, (size * MAX_STRETCHES)),
                             .decay = RUE_TAKE(pool, double, 2 * size)};
    if (!pool->status) link_terms(run);
    const int64_t histories = run->kept + wiring->distributions;
    run->max_stretch = rue_max(1, rue_min(MAX_STRETCH, MAX_HISTORY / (1 + histories * size)));
    run->histories = RUE_TAKE(pool, double, histories *size *(run->max_stretch + 1));
    run->gained = RUE_TAKE(pool, double, (size * run->max_stretch));
    const ruelle_status status = rue_pool_agree(pool);
    if (!status && wiring->distributions > 0) rue_copy(size, form->sources, run->x);
    return status;
}

ruelle_status rue_reduced_run_start_whole(const ruelle_reduced *reduced, const rue_wiring *wiring,
                                          rue_pool *pool, rue_reduced_run *run)
{
    const double steps = (double)reduced->horizon * wiring->lanes;
    rue_stepping_form form = rue_stepping_form_make(reduced, reduced->size, steps, false, 0, pool);
    const ruelle_status status = rue_pool_agree(pool);
    if (status) return status;
    rue_stepping_form_share(reduced, 0, &form);
    return rue_reduced_run_start(reduced, &form, wiring, pool, run);
}

static double *history_of(const rue_reduced_run *run, int lane)
{
    const int before = run->wiring->distributions;
    const int64_t slot = lane < before ? lane : before + (lane - before) % run->kept;
    return run->histories + slot * run->form.size * (run->max_stretch + 1);
}

/* How a block of steps is cut. Each stretch but the last has the full length. */
typedef struct cut {
    int stretches;
    int64_t length;
    int64_t first; /* of this rank's */
    int64_t steps;
} cut;

/* What the terms add to the lane in each step goes where its state after that step will be. */
static void gather_inputs(const rue_reduced_run *run, int lane, int64_t steps,
                          const double *forcing)
{
    const rue_wiring *w = run->wiring;
    const int size = run->form.size;
    double *inputs = history_of(run, lane) + size;
    rue_fill(steps * size, 0, inputs);
    for (int index = run->first_term[lane]; index >= 0; index = run->next_term[index]) {
        const rue_term *term = &w->terms[index];
        const bool from_nu = term->parent == RUE_STATIONARY_PARENT;
        const double *source = run->form.sources + (int64_t)term->kick * size;
        const double *parent = from_nu ? NULL : history_of(run, term->parent);
        for (int64_t n = 0; n < steps; n++) {
            const double gain = rue_term_gain(w, term, forcing + n * w->signals);
            if (from_nu) rue_add_scaled(size, gain, source, inputs + n * size);
            for (int64_t at = n * size; parent && at < (n + 1) * size; at++)
                run->gained[at] = gain * parent[at];
        }
        if (!from_nu && steps > 0)
            cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, size, (int)steps, size, 1,
                        run->form.kicks + (int64_t)term->kick * size * size, size, run->gained,
                        size, 1, inputs, size);
    }
}

/* y += x - rates x, for rates that are laid out as the form's are. */
static void add_step(const rue_stepping_form *f, const double *restrict rates,
                     const double *restrict x, double *restrict y)
{
    const int pairs = f->pairs;
    if (!f->is_diagonal) {
        cblas_dgemv(CblasColMajor, CblasNoTrans, f->size, f->size, -1, rates, f->size, x, 1, 1, y,
                    1);
        rue_add_scaled(f->size, 1, x, y);
        return;
    }
    for (int re = 0; re < pairs; re++) {
        const int im = pairs + re;
        y[re] = x[re] + (y[re] - (rates[re] * x[re] - rates[im] * x[im]));
        y[im] = x[im] + (y[im] - (rates[re] * x[im] + rates[im] * x[re]));
    }
    for (int j = 2 * pairs; j < f->size; j++) y[j] = x[j] + (y[j] - rates[j] * x[j]);
}

/* decay = 1 - lambda^steps, by squaring. Its own step takes d to d + d' - d d'. */
static void find_decay(const rue_reduced_run *run, int64_t steps)
{
    const rue_stepping_form *f = &run->form;
    double *decay = run->decay;
    double *next = run->decay + f->size;
    rue_fill(f->size, 0, decay);
    for (int bit = 63 - __builtin_clzll((uint64_t)steps); bit >= 0; bit--) {
        for (int factor = 0; factor <= (steps >> bit & 1); factor++) {
            const double *rates = factor == 0 ? decay : f->rates;
            rue_copy(f->size, rates, next);
            add_step(f, rates, decay, next);
            rue_copy(f->size, next, decay);
        }
    }
}

/* Puts the lane's state before this rank's stretch at the head of its history. */
static void find_start(const rue_reduced_run *run, int lane, cut c)
{
    const ruelle_context *ctx = run->reduced->pool.ctx;
    const rue_stepping_form *f = &run->form;
    const int64_t size = f->size;
    double *history = history_of(run, lane);
    const double *start = run->x + lane * size;
    rue_fill((c.stretches - 1) * size, 0, run->ends);
    if (ctx->rank < c.stretches - 1) {
        double *end = run->ends + ctx->rank * size;
        for (int64_t n = 1; n <= c.steps; n++) {
            rue_copy(size, history + n * size, history);
            add_step(f, f->rates, end, history);
            rue_copy(size, history, end);
        }
    }
    if (c.stretches > 1) rue_allreduce_sums(ctx, run->ends, (c.stretches - 1) * size);
    for (int64_t before = 0; c.steps > 0 && before < ctx->rank; before++) {
        add_step(f, run->decay, start, run->ends + before * size);
        start = run->ends + before * size;
    }
    rue_copy(size, start, history);
}

static void advance_lane(const rue_reduced_run *run, int lane, cut c, const double *forcing,
                         double *readings)
{
    const rue_stepping_form *f = &run->form;
    const int size = f->size;
    const int lanes = run->wiring->lanes;
    const int observables = run->reduced->observables;
    double *history = history_of(run, lane);
    double *x = run->x + (int64_t)lane * size;
    gather_inputs(run, lane, c.steps, forcing + c.first * run->wiring->signals);
    find_start(run, lane, c);
    for (int64_t n = 0; n < c.steps; n++)
        add_step(f, f->rates, history + n * size, history + (n + 1) * size);
    for (int64_t o = 0; c.steps > 0 && o < observables; o++)
        cblas_dgemv(CblasColMajor, CblasTrans, size, (int)c.steps, 1, history + size, size,
                    f->outputs + o * size, 1, 0,
                    readings + (c.first * observables + o) * lanes + lane, observables * lanes);
    /* What has decayed away would go on as subnormal numbers, which are very slow. The floor can be
     * no higher, since a lane is as small as a power of the forcing. */
    const double *last = history + c.steps * size;
    for (int j = 0; j < size; j++) x[j] = fabs(last[j]) < DBL_MIN ? 0 : last[j];
    rue_broadcast(run->reduced->pool.ctx, c.stretches - 1, x, (size_t)size * sizeof *x);
}

static cut cut_steps(const rue_reduced_run *run, int64_t workers, int64_t steps)
{
    const int rank = run->reduced->pool.ctx->rank;
    cut c = {.length =
                 rue_max((steps + workers - 1) / workers, rue_min(MIN_STRETCH, run->max_stretch))};
    c.stretches = (int)((steps + c.length - 1) / c.length);
    c.first = rue_min(steps, rank * c.length);
    c.steps = rue_min(c.length, steps - c.first);
    return c;
}

void rue_reduced_run_advance(const rue_reduced_run *run, int64_t steps, const double *forcing,
                             double *readings)
{
    const rue_wiring *w = run->wiring;
    const int64_t read = (int64_t)run->reduced->observables * w->lanes;
    const int64_t workers =
        run->form.is_diagonal ? rue_min(MAX_STRETCHES, run->reduced->pool.ctx->ranks) : 1;
    const unsigned mode = rue_begin_flushing();
    rue_fill(steps * read, 0, readings);
    for (int64_t done = 0; run->form.size > 0 && done < steps; done += workers * run->max_stretch) {
        const cut c = cut_steps(run, workers, rue_min(workers * run->max_stretch, steps - done));
        if (c.stretches > 1) find_decay(run, c.length);
        for (int lane = 0; lane < w->lanes; lane++)
            advance_lane(run, lane, c, forcing + done * w->signals, readings + done * read);
    }
    rue_end_flushing(mode);
}

double rue_reduced_run_length(const rue_reduced_run *run, int lane)
{
    const int size = run->form.size;
    const double *x = run->x + (int64_t)lane * size;
    if (!run->form.is_diagonal) return cblas_dnrm2(size, x, 1);
    cblas_dgemv(CblasColMajor, CblasNoTrans, size, size, 1, run->form.vectors, size, x, 1, 0,
                run->gained, 1);
    return cblas_dnrm2(size, run->gained, 1);
}
