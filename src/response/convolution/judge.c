/* The error of a convolution under a forcing: the errors of G, times what the forcing can make of
 * them, over the peak of the response. */
#include "response/convolution/bank.h"

#include "kernels/subnormals.h"

enum {
    BLOCK_STEPS = 4096
};

/* What the rounding in some thousand passes and in the transforms leaves. */
static const double min_error = 1e-12;

/* A peak within this factor of its rounding has been cancelled, as by a symmetry. It is judged
 * against what the response would be without that. */
static const double cancelled = 100;

/* The extent of one column of the forcing. */
typedef struct signal_extent {
    double largest;
    double sum;
    double lowest_sum;
    double highest_sum;
} signal_extent;

/* A response, and the errors that it may have. */
typedef struct account {
    double peak;
    double possible;
    double truncation;
    double rounding;
} account;

/* A group is a scenario and an observable. They are dealt to the ranks in turn. */
typedef struct trial {
    const ruelle_convolution *convolution;
    int64_t signals;
    int64_t groups;
    double *forcing;
    signal_extent *extents;
    rue_convolver_state *states; /* by group and perturbation, as are the peaks */
    double *peaks;
    double *joint_peaks; /* by group: of the sum over the perturbations */
} trial;

static ruelle_status start_trial(const ruelle_convolution *c, int scenarios, rue_pool *pool,
                                 trial *t)
{
    const int64_t count = c->perturbations;
    *t = (trial){c, scenarios * count, (int64_t)scenarios * c->observables, .forcing = NULL};
    t->forcing = RUE_TAKE(pool, double, (BLOCK_STEPS * t->signals));
    t->extents = RUE_TAKE(pool, signal_extent, t->signals);
    t->states = RUE_TAKE(pool, rue_convolver_state, (t->groups * count));
    t->peaks = RUE_TAKE(pool, double, (t->groups * count));
    t->joint_peaks = RUE_TAKE(pool, double, t->groups);
    for (int64_t g = pool->ctx->rank; !pool->status && g < t->groups; g += pool->ctx->ranks)
        for (int64_t a = 0; a < count; a++)
            rue_convolver_start(&c->convolvers[g % c->observables * count + a], pool,
                                &t->states[g * count + a]);
    return rue_pool_agree(pool);
}

static ruelle_status measure_forcing(const trial *t, int64_t first, int64_t steps)
{
    for (int64_t at = 0; at < steps * t->signals; at++) {
        if (!isfinite(t->forcing[at]))
            return rue_fail(t->convolution->pool.ctx, RUELLE_ERR_INPUT,
                            "the forcing is not finite at step %" PRId64, first + at / t->signals);
        signal_extent *e = &t->extents[at % t->signals];
        e->largest = fmax(e->largest, fabs(t->forcing[at]));
        e->sum += t->forcing[at];
        e->lowest_sum = fmin(e->lowest_sum, e->sum);
        e->highest_sum = fmax(e->highest_sum, e->sum);
    }
    return RUELLE_OK;
}

/* A NaN counts as infinite. */
static void raise_to(double *peak, double value)
{
    if (!(fabs(value) <= *peak)) *peak = isnan(value) ? INFINITY : fabs(value);
}

static void find_peaks(const trial *t, int64_t group, int64_t steps)
{
    const int64_t count = t->convolution->perturbations;
    const double *forcing = t->forcing + group / t->convolution->observables * count;
    const unsigned mode = rue_begin_flushing();
    for (int64_t n = 0; n < steps; n++, forcing += t->signals) {
        double sum = 0;
        for (int64_t a = 0; a < count; a++) {
            const double response = rue_convolver_step(&t->states[group * count + a], forcing[a]);
            raise_to(&t->peaks[group * count + a], response);
            sum += response;
        }
        raise_to(&t->joint_peaks[group], sum);
    }
    rue_end_flushing(mode);
}

/* A false mode gathers the forcing over its life, or as far as the sums of the forcing range. The
 * errors of single values add at random. */
static account account_of(const rue_green_function *g, const signal_extent *f, double peak)
{
    const double exposure = fmin(g->lifetime * f->largest, f->highest_sum - f->lowest_sum) +
                            sqrt(fmax(1, g->lifetime)) * f->largest;
    return (account){.peak = peak,
                     .possible = g->unit * g->scale * exposure,
                     .truncation = g->unit * g->truncation * f->largest,
                     .rounding = g->unit * g->noise * exposure + g->drift * peak};
}

static void weigh(account a, rue_verdict *verdict)
{
    const double error = a.truncation + a.rounding;
    if (error == 0) return;
    if (a.peak <= cancelled * a.rounding + a.truncation) {
        raise_to(&verdict->error, (a.peak + error) / a.possible);
        verdict->has_cancelled = true;
        return;
    }
    raise_to(&verdict->error, error / a.peak);
    raise_to(&verdict->truncation, a.truncation / a.peak);
}

static void weigh_group(const trial *t, int64_t group, rue_verdict *verdict)
{
    const int64_t count = t->convolution->perturbations;
    const signal_extent *extents = t->extents + group / t->convolution->observables * count;
    account joint = {.peak = t->joint_peaks[group]};
    for (int64_t a = 0; a < count; a++) {
        const int64_t at = group * count + a;
        const account own = account_of(t->states[at].convolver->green, &extents[a], t->peaks[at]);
        weigh(own, verdict);
        joint.possible += own.possible;
        joint.truncation += own.truncation;
        joint.rounding += own.rounding;
    }
    weigh(joint, verdict);
}

ruelle_status rue_convolution_judge(const ruelle_convolution *convolution, int scenarios,
                                    const ruelle_forcing *forcing, rue_verdict *verdict)
{
    ruelle_context *ctx = convolution->pool.ctx;
    rue_pool pool = rue_pool_make(ctx);
    trial t;
    ruelle_status status = start_trial(convolution, scenarios, &pool, &t);
    for (int64_t done = 0; !status && done < forcing->steps; done += BLOCK_STEPS) {
        const int64_t steps = rue_min(BLOCK_STEPS, forcing->steps - done);
        status = rue_agree_on_cancel(ctx);
        if (!status) status = forcing->read(forcing->user, done, steps, t.forcing);
        if (!status) status = measure_forcing(&t, done, steps);
        for (int64_t g = ctx->rank; !status && g < t.groups; g += ctx->ranks)
            find_peaks(&t, g, steps);
        rue_progress(ctx, "error estimate", (double)done / (double)forcing->steps);
    }
    if (!status) {
        rue_verdict own = {0};
        for (int64_t g = ctx->rank; g < t.groups; g += ctx->ranks) weigh_group(&t, g, &own);
        *verdict = (rue_verdict){min_error + rue_allreduce_max(ctx, own.error),
                                 rue_allreduce_max(ctx, own.truncation),
                                 rue_allreduce_any(ctx, own.has_cancelled)};
    }
    rue_pool_free(&pool);
    return status;
}
