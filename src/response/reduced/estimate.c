/* The estimate runs the user's forcing on two nested bases, the last round's and the one before,
 * and takes their difference relative to the peak of each order. While a basis is being built, the
 * first steps are also compared with the full engine. */
#include "response/reduced/estimate.h"

#include "response/combinations.h"
#include "response/full/propagator.h"
#include "response/reduced/run.h"
#include "sparse/vector.h"

#include <cblas.h>
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

enum {
    BLOCK_NUMBERS = 1 << 18,
    MAX_BLOCK_STEPS = 4096,
    WITNESSED_STEPS = 255,
    MIN_PATIENT_STEPS = 4096
};

/* An order below this share of what its lane could show has been cancelled, as by a symmetry. It
 * has no peak to be judged against, and is judged against that instead. */
static const double cancelled = 1e-8;

/* A basis has slow vectors for about ten times the steps that it was grown for. */
static const int64_t horizon_slack = 4;

/* The rounding in a reading, relative to the lengths of the two vectors whose product it is. */
static const double reading_rounding = 1e-15;

/* What underflow can leave in a lane: it stops decaying once its loss in a step is subnormal. */
static const double lane_underflow = DBL_MIN / DBL_EPSILON;

/* The lanes that a run of these options has, and room for a block of its steps. */
typedef struct lanes {
    int order;
    rue_expansion terms;
    rue_wiring wiring;
    int64_t read; /* numbers a step, by observable and lane */
    int64_t block_steps;
    double *forcing;
} lanes;

static ruelle_status make_lanes(rue_kicks kicks, int observables,
                                const ruelle_response_options *options, rue_pool *pool, lanes *l)
{
    const ruelle_response_options chosen = {
        .order = options && options->order ? options->order : 1,
        .scenarios = options && options->scenarios > 0 ? options->scenarios : 1,
        .split = options && options->split,
        .start = options ? options->start : NULL};
    l->order = chosen.order;
    ruelle_status status =
        rue_expand(rue_kicks_up_to(kicks, l->order), l->order, chosen.split, pool, &l->terms);
    if (!status) status = rue_wire(&l->terms, &chosen, pool, &l->wiring);
    if (status) return status;
    l->read = (int64_t)observables * l->wiring.lanes;
    l->block_steps = rue_min(
        MAX_BLOCK_STEPS, rue_max(WITNESSED_STEPS, BLOCK_NUMBERS / (l->read + l->wiring.signals)));
    l->forcing = RUE_TAKE(pool, double, (l->block_steps * l->wiring.signals));
    return rue_pool_agree(pool);
}

static ruelle_status read_forcing(ruelle_context *ctx, const ruelle_forcing *forcing,
                                  const lanes *l, int64_t first, int64_t steps)
{
    ruelle_status status = rue_agree_on_cancel(ctx);
    if (!status) status = rue_agree(ctx, forcing->read(forcing->user, first, steps, l->forcing));
    for (int64_t at = 0; !status && at < steps * l->wiring.signals; at++)
        if (!isfinite(l->forcing[at]))
            status = rue_fail(ctx, RUELLE_ERR_INPUT, "the forcing is not finite at step %" PRId64,
                              first + at / l->wiring.signals);
    return status;
}

static ruelle_status find_onset(ruelle_context *ctx, const ruelle_forcing *forcing, const lanes *l,
                                int64_t *onset)
{
    for (int64_t done = 0; done < forcing->steps; done += l->block_steps) {
        const int64_t steps = rue_min(l->block_steps, forcing->steps - done);
        const ruelle_status status = read_forcing(ctx, forcing, l, done, steps);
        if (status) return status;
        for (int64_t at = 0; at < steps * l->wiring.signals; at++) {
            *onset = done + at / l->wiring.signals;
            if (l->forcing[at] != 0) return RUELLE_OK;
        }
    }
    return RUELLE_OK;
}

ruelle_status rue_witness_make(const rue_setup *setup, const ruelle_response_options *options,
                               const ruelle_forcing *forcing, rue_budget *budget, rue_pool *pool,
                               rue_witness *witness)
{
    ruelle_context *ctx = pool->ctx;
    rue_pool own = rue_pool_make(ctx);
    rue_propagator *full = NULL;
    lanes l = {0};
    *witness = (rue_witness){0};
    ruelle_status status = make_lanes(setup->kicks, setup->observables, options, &own, &l);
    if (!status && !setup->start) status = find_onset(ctx, forcing, &l, &witness->first);
    witness->steps = rue_min(WITNESSED_STEPS, forcing->steps - witness->first);
    if (!status) witness->readings = RUE_TAKE(pool, double, (witness->steps * l.read));
    if (!status) status = rue_pool_agree(pool);
    if (!status && witness->steps > 0)
        status = read_forcing(ctx, forcing, &l, witness->first, witness->steps);
    if (!status) status = rue_propagator_create(setup, &l.wiring, &full);
    if (!status) {
        rue_propagate(full, witness->steps, l.forcing, witness->readings);
        rue_allreduce_sums(ctx, witness->readings, witness->steps * l.read);
        budget->spent += rue_cost_of_full_steps(setup, &l.wiring, witness->steps);
    }
    rue_propagator_destroy(full);
    rue_pool_free(&own);
    return status;
}

typedef struct trial {
    const ruelle_reduced *reduced;
    lanes lanes;
    rue_reduced_run runs[2]; /* on the basis, and on the smaller one */
    double *readings;
    double *length; /* the largest of each lane */
    double *peak;   /* these two by observable and lane */
    double *difference;
} trial;

/* The two forms are made on different ranks, if there are two. A complete basis is compared with
 * itself, mirrored: all its error is rounding, which ill-conditioned modes can make large. */
static ruelle_status start_trial(const rue_hearing *h, rue_pool *pool, trial *t)
{
    const ruelle_reduced *r = t->reduced;
    const lanes *l = &t->lanes;
    t->readings = RUE_TAKE(pool, double, 2 * l->read * l->block_steps);
    t->peak = RUE_TAKE(pool, double, l->read);
    t->length = RUE_TAKE(pool, double, l->wiring.lanes);
    t->difference = RUE_TAKE(pool, double, l->read);
    const double steps = (double)h->forcing->steps * l->wiring.lanes;
    rue_stepping_form forms[2];
    for (int k = 0; k < 2; k++)
        forms[k] =
            rue_stepping_form_make(r, k == 0 ? r->size : r->check_size, steps,
                                   k == 1 && r->check_size == r->size, k % pool->ctx->ranks, pool);
    ruelle_status status = rue_pool_agree(pool);
    for (int k = 0; !status && k < 2; k++) {
        rue_stepping_form_share(r, k % pool->ctx->ranks, &forms[k]);
        status = rue_reduced_run_start(r, &forms[k], &l->wiring, pool, &t->runs[k]);
    }
    return status;
}

static void note_differences(const trial *t, int64_t steps, const double *readings,
                             const double *others)
{
    const int64_t read = t->lanes.read;
    for (int64_t n = 0; n < steps; n++, readings += read, others += read) {
        for (int64_t at = 0; at < read; at++) {
            const double difference = fabs(readings[at] - others[at]);
            if (fabs(readings[at]) > t->peak[at]) t->peak[at] = fabs(readings[at]);
            if (!(difference <= t->difference[at]))
                t->difference[at] = isnan(difference) ? INFINITY : difference;
        }
    }
}

static void compare_block(const trial *t, const rue_witness *witness, int64_t first, int64_t steps)
{
    const lanes *l = &t->lanes;
    const int64_t count = steps * l->read;
    for (int k = 0; k < 2; k++)
        rue_reduced_run_advance(&t->runs[k], steps, l->forcing, t->readings + k * count);
    rue_allreduce_sums(t->reduced->pool.ctx, t->readings, 2 * count);
    note_differences(t, steps, t->readings, t->readings + count);
    const int64_t begin = witness ? rue_max(first, witness->first) : 0;
    const int64_t end = witness ? rue_min(first + steps, witness->first + witness->steps) : 0;
    if (begin < end)
        note_differences(t, end - begin, t->readings + (begin - first) * l->read,
                         witness->readings + (begin - witness->first) * l->read);
    for (int lane = 0; lane < l->wiring.lanes; lane++)
        t->length[lane] = fmax(t->length[lane], rue_reduced_run_length(&t->runs[0], lane));
}

static double possible_reading(const trial *t, int64_t at)
{
    return t->reduced->reach[at / t->lanes.wiring.lanes] * t->length[at % t->lanes.wiring.lanes];
}

static bool is_cancelled(const trial *t, int64_t at)
{
    return t->reduced->check_size > 0 && t->peak[at] < cancelled * possible_reading(t, at);
}

static double error_of_reading(const trial *t, int64_t at)
{
    const ruelle_reduced *r = t->reduced;
    const int64_t observable = at / t->lanes.wiring.lanes;
    const double length = t->length[at % t->lanes.wiring.lanes];
    const double possible = possible_reading(t, at);
    if (possible == 0 && t->difference[at] == 0) return 0;
    if (is_cancelled(t, at)) return fmax(t->peak[at], t->difference[at]) / possible;
    const double rounding = (reading_rounding * length + lane_underflow) *
                            cblas_dnrm2(r->size, r->outputs + observable * r->capacity, 1);
    const double error = (r->margin * t->difference[at] + rounding) / t->peak[at];
    return isnan(error) ? INFINITY : error;
}

/* The mean from a start is judged with order 1. */
static int order_of_lane(const lanes *l, int64_t lane)
{
    const int64_t index = lane - l->wiring.distributions;
    return index < 0 ? 1 : l->terms.order[1 + index % (l->terms.count - 1)];
}

static double error_of_order(const trial *t, int order)
{
    double error = t->reduced->min_error;
    for (int64_t at = 0; at < t->lanes.read; at++)
        if (order_of_lane(&t->lanes, at % t->lanes.wiring.lanes) == order)
            error = fmax(error, error_of_reading(t, at));
    return rue_allreduce_max(t->reduced->pool.ctx, error);
}

double rue_allowed_error(double tolerance, int order)
{
    return order <= 2 ? tolerance : sqrt(tolerance);
}

static ruelle_status judge(const trial *t, const rue_hearing *h)
{
    ruelle_context *ctx = t->reduced->pool.ctx;
    char list[RUE_MESSAGE_SIZE / 2] = "";
    bool passed = true;
    for (int l = 1; l <= t->lanes.order; l++) {
        const double error = error_of_order(t, l);
        passed &= error <= rue_allowed_error(h->tolerance, l);
        if (h->errors) h->errors[l - 1] = error;
        snprintf(list + strlen(list), sizeof list - strlen(list), "%s%.1e", l > 1 ? ", " : "",
                 error);
    }
    if (passed) return RUELLE_OK;
    return rue_fail(
        ctx, RUELLE_ERR_SOLVER,
        "with %d basis vectors the reduced engine's errors by order are about %s of the "
        "peaks, beyond the tolerance of %.1e (%.1e from order 3 on)",
        t->reduced->size, list, h->tolerance, sqrt(h->tolerance));
}

/* A rare event looks just like a cancellation, and only the user can tell them apart. */
static void tell_of_cancelled(const trial *t)
{
    const lanes *l = &t->lanes;
    for (int64_t at = 0; at < l->read; at++) {
        if (!is_cancelled(t, at)) continue;
        ruelle_context *ctx = t->reduced->pool.ctx;
        rue_log(
            ctx, RUELLE_NOTE,
            "a response of observable %" PRId64 " at order %d stays below %.1e, and counts as "
            "cancelled: its error may be as large; unless it should be 0, use the full engine%s",
            1 + at / l->wiring.lanes, order_of_lane(l, at % l->wiring.lanes),
            t->peak[at] + t->difference[at], RUE_HINT(ctx, "engine", "full"));
        return;
    }
}

static double cost_of_trial(const trial *t, int runs_of_model, int64_t steps)
{
    const ruelle_reduced *r = t->reduced;
    const int ranks = r->pool.ctx->ranks;
    return runs_of_model * rue_cost_of_reduced_run(r->size, &t->lanes.wiring, steps, ranks) +
           rue_cost_of_reduced_run(r->check_size, &t->lanes.wiring, steps, ranks);
}

static ruelle_status run_trial(const trial *t, rue_hearing *h)
{
    const ruelle_reduced *r = t->reduced;
    const int64_t onset = h->witness ? h->witness->first : 0;
    const int64_t all = h->forcing->steps;
    bool is_patient = h->patience <= 0;
    ruelle_status status = RUELLE_OK;
    for (int64_t done = onset, steps = 0; !status && done < all; done += steps) {
        /* The first blocks are short, so that the lanes are measured before a pulse has decayed. */
        steps = rue_min(rue_min(1 + done - onset, t->lanes.block_steps), all - done);
        status = read_forcing(r->pool.ctx, h->forcing, &t->lanes, done, steps);
        if (status) break;
        compare_block(t, h->witness, done, steps);
        rue_progress(r->pool.ctx, "error estimate", (double)done / (double)all);
        const int64_t taken = done + steps - onset;
        h->cost = cost_of_trial(t, 1, taken);
        if (is_patient || h->cost < h->patience || taken < MIN_PATIENT_STEPS) continue;
        is_patient = true;
        status = judge(t, h);
    }
    return status ? status : judge(t, h);
}

ruelle_status rue_reduced_judge(const ruelle_reduced *reduced, rue_hearing *hearing)
{
    const ruelle_response_options *options = hearing->options;
    rue_pool pool = rue_pool_make(reduced->pool.ctx);
    /* The smaller basis would share the blindness of the larger to what neither was grown for. */
    if ((options && options->order > reduced->order) ||
        hearing->forcing->steps / horizon_slack > reduced->horizon)
        return rue_fail(pool.ctx, RUELLE_ERR_SOLVER,
                        "the reduced model was made for orders up to %d, and %" PRId64 " steps",
                        reduced->order, reduced->horizon);
    if (reduced->has_start != (options && options->start))
        return rue_fail(pool.ctx, RUELLE_ERR_INPUT,
                        "the reduced model was made for a run %s a start",
                        reduced->has_start ? "from" : "without");
    trial t = {.reduced = reduced};
    ruelle_status status =
        make_lanes(reduced->kicks, reduced->observables, options, &pool, &t.lanes);
    hearing->is_too_dear = !status && hearing->max_cost > 0 &&
                           cost_of_trial(&t, 2, hearing->forcing->steps) > hearing->max_cost;
    if (hearing->is_too_dear)
        status = rue_fail(pool.ctx, RUELLE_ERR_SOLVER,
                          "a basis of %d vectors would be no quicker to step than the chain",
                          reduced->size);
    if (!status) status = start_trial(hearing, &pool, &t);
    if (!status) status = run_trial(&t, hearing);
    if (!status) tell_of_cancelled(&t);
    rue_pool_free(&pool);
    return status;
}

ruelle_status ruelle_reduced_estimate(const ruelle_reduced *reduced,
                                      const ruelle_response_options *options,
                                      const ruelle_forcing *forcing, double tolerance,
                                      double *errors)
{
    rue_hearing hearing = {options, forcing, tolerance, .errors = errors};
    return rue_reduced_advise(reduced->pool.ctx, rue_reduced_judge(reduced, &hearing));
}
