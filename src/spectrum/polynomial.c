/* The leading modes by a Krylov method on a polynomial in S (filter.c). The polynomial ranks them
 * as they are to be ranked, so a run from a random start that converges has passed over none,
 * wherever it lies in the unit disc. `search` is the whole loop:
 *
 * 1. The squared length of S^t times a random vector counts the modes that last for t steps. The
 *    time by which few are left gives the degree, and predicts the cost.
 * 2. Krylov-Schur, or PARPACK, runs on the filter. If that damps the last wanted mode too much or
 *    too little, the degree changes, and the next run starts from what this one had.
 * 3. Rayleigh-Ritz on P confirms each pair.
 * 4. A block sees only as many copies of an eigenvalue as it has vectors. If it has seen that many,
 *    or if moduli crowd, fresh runs look for more, with the known ones deflated.
 *
 * To rank by real part takes an exponential, and several times the products of a power. But no
 * eigenvalue has a real part beyond its modulus, so a power serves as long as its leading modes
 * hardly turn, as those of metastable sets mostly do. */
#include "spectrum/methods.h"

#include "core/hash.h"
#include "sparse/vector.h"
#include "spectrum/arnoldi.h"
#include "spectrum/filter.h"
#include "spectrum/krylov_schur.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    BLOCK_WIDTH = 2, /* the least that can tell a simple eigenvalue from a repeated one */
    LONGEST_POLYNOMIAL = 100000,
    SHORTEST_POLYNOMIAL = 7,
    USUAL_STEPS = 50,        /* of a run on a filter of the right degree */
    OVERRUN = 3,             /* times the budget, after which the search gives up */
    SETTLING_RESTARTS = 2,   /* until then, Ritz values are too low to judge a filter by */
    UNFILTERED_RESTARTS = 8, /* after so many on S itself, a filter pays */
    PATIENT_RESTARTS = 30,   /* and after so many, a longer one */
    CROWDED_RESTARTS = 12,   /* can damp one value of a crowd out of sight */
    MAX_SETBACKS = 4,        /* runs that neither find nor change anything */
    MAX_DEGREE_CHANGES = 16,
    UNPACKED_PASSES = 24, /* a measurement that ends sooner is not worth a copy of S */
    USUAL_MODES = 9,   /* the few before may be far slower, and say little of a filter's length */
    BASIS_MARGIN = 32, /* vectors beyond twice the modes */
    BASIS_GROWTH = 20  /* the least that a setback adds to them */
};

/* The filter should leave the last wanted mode between these values, and clear of its floor. A
 * power is a poor polynomial, so it need only be long enough to outweigh the orthogonalisation. */
static const double min_gain = 1e-4;
static const double floor_clearance = 1.05;
static const double max_gain_of_chebyshev = 0.5;
static const double max_gain_of_power = 0.95;

/* A run with less than this error ends sooner than a new one would, though its gain be high. */
static const double promising_error = 1e-4;

/* A Chebyshev polynomial of degree sqrt(this * t) does the work of t products. */
static const double chebyshev_length = 12;

/* A power of this degree costs about as much as the orthogonalisation after it. Longer ones
 * waste products, and shorter ones restarts. */
static const double balanced_power = 8;

/* The products of an exponential of usual length, over those of a power. */
static const double exponential_overhead = 1.5;

/* Factors on the degree of a filter that damps too little, damps too much, or has mixed modes. */
static const double degree_growth = 4;
static const double degree_cut = 0.4;
static const double degree_trim = 0.6;

/* Eigenvalues of the filter that differ by less than this many tolerances may be copies. */
static const double copy_tolerances = 100;

/* A Ritz value this well converged, or at a restart this far below, lies behind a threshold if it
 * still does when raised by three times its error. */
static const double rough_error = 0.01;
static const double far_below = 0.1;

/* A Ritz value whose angle is so many times its relative error is taken not to be real. */
static const double turning_errors = 3;

/* A mode turns too much for a power beyond this angle, or if its modulus leads its real part by
 * this share of its decay, since many other modes would then come between the two. */
static const double max_turning = 1;
static const double max_lead_share = 0.1;

/* A restart is crowded if it drops a Ritz value above this share of the last wanted one. */
static const double crowded_share = 0.8;

typedef struct filtering {
    rue_findings *f;
    rue_pool pool;
    rue_filter filter;
    bool by_parpack;
    bool needs_exponential; /* a mode that turns or alternates has led under a power */
    double budget;
    double passes;
    double *start;
    int lowest_bad_length; /* one that damped wanted modes too much */
    int extra_size;
    int crowded_restarts;
    int rechecks; /* runs since there were enough pairs */
    /* Of the run under way. */
    rue_krylov_run *run;
    int sought; /* what it wanted at its start */
    int next_length;
    double threshold; /* the gain of the last wanted mode, or 0 while there are too few */
    bool rest_is_behind;
} filtering;

static int basis_size(const filtering *p, int wanted)
{
    return 2 * wanted + BASIS_MARGIN + p->extra_size;
}

static ruelle_status apply_filter(void *user, const double *x, double *y)
{
    filtering *p = user;
    p->passes += p->filter.degree;
    return rue_filter_apply(&p->filter, x, y);
}

/* A prime degree cannot fold the eigenvalues of a periodic chain onto each other, unless it is the
 * period; an odd one keeps lambda apart from -lambda. */
static int safe_length(const filtering *p, double lowest)
{
    if (lowest < 2) return 1;
    for (int length = (int)fmin(lowest, LONGEST_POLYNOMIAL) | 1;; length += 2) {
        int divisor = 3;
        while (divisor * divisor <= length && length % divisor) divisor += 2;
        if (divisor * divisor > length && rue_max(1, p->f->k->model->info.period) % length)
            return length;
    }
}

static void set_length(filtering *p, int length)
{
    const rue_koopman *k = p->f->k;
    rue_filter_kind kind = RUE_FILTER_POWER;
    if (k->by_real_part)
        kind = p->needs_exponential ? RUE_FILTER_EXPONENTIAL : RUE_FILTER_DISC_POWER;
    if (k->symmetric && length > 1) kind = RUE_FILTER_CHEBYSHEV;
    rue_filter_choose(&p->filter, kind, length);
}

/* The length of filter for a chain on which few modes outlast this time. */
static double length_for(const filtering *p, double time)
{
    if (p->f->k->symmetric) return sqrt(chebyshev_length * time);
    return fmin(time, sqrt(balanced_power * time));
}

/* Restarts make up for a power that is shorter than the time, but only in part. */
static double expected_passes(const filtering *p, double time)
{
    const double length = length_for(p, time);
    if (p->f->k->symmetric) return USUAL_STEPS * length;
    return USUAL_STEPS * sqrt(length * time) * (p->f->k->by_real_part ? exponential_overhead : 1);
}

/* Scales each vector of the start to length 1. Returns their mean squared length before. */
static double normalise_start(const filtering *p)
{
    const int64_t n = p->f->k->rows;
    double mean = 0;
    for (int64_t w = 0; w < p->filter.width; w++) {
        double *x = p->start + w * n;
        rue_basis_deflate(&p->f->known, x);
        const double length = rue_global_norm(p->f->ctx, n, x);
        if (length > 0) rue_scale(n, 1 / length, x);
        mean += length * length / p->filter.width;
    }
    return mean;
}

/* Finds the time after which the basis could hold all the modes that are left, or infinity if that
 * is beyond the budget. The vectors that it has filtered start the first run. */
static ruelle_status measure_time(filtering *p, double *time)
{
    const rue_koopman *k = p->f->k;
    const rue_layout *layout = &k->s.layout;
    for (int64_t w = 0; w < p->filter.width; w++)
        for (int64_t i = 0; i < k->rows; i++)
            p->start[w * k->rows + i] = rue_hash_noise(-1 - w, layout->first + i);
    normalise_start(p);
    double survivors = (double)layout->total;
    for (*time = 0; survivors > basis_size(p, p->f->wanted) && *time < LONGEST_POLYNOMIAL;) {
        const int steps = (int)fmax(2, *time / 3);
        *time += steps;
        if (expected_passes(p, *time) > p->budget) {
            *time = INFINITY;
            break;
        }
        rue_filter_choose(&p->filter, k->by_real_part ? RUE_FILTER_LAZY_POWER : RUE_FILTER_POWER,
                          steps);
        ruelle_status status =
            p->passes > UNPACKED_PASSES ? rue_filter_pack(&p->filter, &p->pool) : RUELLE_OK;
        if (!status) status = apply_filter(p, p->start, p->start);
        if (status) return status;
        survivors *= normalise_start(p);
    }
    rue_log(p->f->ctx, RUELLE_DETAIL, "about %.3g modes are left after %.0f products", survivors,
            p->passes);
    return RUELLE_OK;
}

static bool damps_too_much(const filtering *p, double gain)
{
    return p->filter.length > 1 &&
           gain < fmax(min_gain, floor_clearance * rue_filter_floor(&p->filter));
}

static void shorten(filtering *p)
{
    p->lowest_bad_length = p->filter.length;
    p->next_length = safe_length(p, degree_cut * p->filter.length);
}

/* Proposes another length if the filter damps the last wanted mode too much or too little. */
static void judge_length(filtering *p, const rue_krylov_state *state)
{
    const int restarts = state->restarts;
    const rue_estimate last = state->estimates[p->run->wanted - 1];
    const double gain = fmax(cabs(last.value), p->threshold);
    const bool looks_further = p->filter.kind == RUE_FILTER_DISC_POWER &&
                               p->run->wanted < USUAL_MODES && state->count >= USUAL_MODES;
    const double telling_gain =
        looks_further ? cabs(state->estimates[USUAL_MODES - 1].value) : gain;
    const int length = p->filter.length;
    const double max_gain = p->f->k->symmetric ? max_gain_of_chebyshev : max_gain_of_power;
    const double longer = length == 1 ? SHORTEST_POLYNOMIAL : degree_growth * length;
    const bool is_slow = (telling_gain > max_gain && last.error > promising_error) ||
                         restarts > (length == 1 ? UNFILTERED_RESTARTS : PATIENT_RESTARTS);
    if (restarts <= SETTLING_RESTARTS) return;
    if (damps_too_much(p, gain))
        shorten(p);
    else if (is_slow && 2 * longer <= p->lowest_bad_length && length < LONGEST_POLYNOMIAL)
        p->next_length = safe_length(p, longer);
}

/* The angle of a Ritz value, as far as its error could not explain it. */
static double turning_of(rue_estimate estimate)
{
    return fmax(0, fabs(carg(estimate.value)) - turning_errors * estimate.error);
}

/* Whether a power will do for ranking by real part. If the last wanted mode turns a little, its
 * real part is just below its modulus, so the run must also find the mode after it. */
static bool power_serves(const filtering *p, const rue_krylov_state *state)
{
    for (int j = 0; j < p->sought; j++) {
        const double angle = turning_of(state->estimates[j]);
        const double lead = angle * angle / (2 * p->filter.degree);
        if (angle > 0 &&
            (angle > max_turning || lead > -max_lead_share * log(cabs(state->estimates[j].value))))
            return false;
    }
    const rue_estimate last = state->estimates[p->sought - 1];
    const int beyond = turning_of(last) == 0 ? 0 : cimag(last.value) > 0 ? 2 : 1;
    p->run->wanted = (int)rue_min(p->sought + beyond, state->count);
    return true;
}

/* Whether a power stands in for the exponential, and a confirmed pair is not ranked alike by both.
 */
static bool is_misranked(const filtering *p)
{
    if (p->filter.kind != RUE_FILTER_DISC_POWER) return false;
    const rue_ritz *ritz = p->f->ritz;
    for (int j = 0; j < ritz->count; j++)
        if (ritz->values[j].imag != 0 || 1 - ritz->values[j].real <= p->filter.diagonal)
            return true;
    return false;
}

static bool review(void *user, const rue_krylov_state *state)
{
    filtering *p = user;
    if (p->filter.kind == RUE_FILTER_DISC_POWER && !power_serves(p, state)) {
        p->needs_exponential = true;
        return false;
    }
    if (state->dropped == 0) return true;
    const rue_estimate first = state->estimates[0];
    const rue_estimate last = state->estimates[p->run->wanted - 1];
    const rue_estimate dropped = state->estimates[state->count - state->dropped];
    p->crowded_restarts += cabs(dropped.value) > crowded_share * cabs(last.value);
    rue_log(p->f->ctx, RUELLE_DETAIL,
            "restart %d: %d converged; the last wanted value is %.4g, with an error of %.1e",
            state->restarts, state->converged, cabs(last.value), last.error);
    rue_progress(p->f->ctx, "modes", fmax(0, fmin(1, log(last.error) / log(p->run->tolerance))));
    p->rest_is_behind =
        !damps_too_much(p, p->threshold) &&
        (cabs(first.value) < far_below * p->threshold ||
         (first.error < rough_error && (1 + 3 * rough_error) * cabs(first.value) < p->threshold));
    if (p->rest_is_behind) return false;
    judge_length(p, state);
    return p->next_length == p->filter.length && p->passes <= OVERRUN * p->budget;
}

static double gain_of(const filtering *p, rue_ritz_value rate)
{
    return rue_filter_gain(&p->filter, 1 - rate.real - I * rate.imag);
}

/* Under a power, no mode with a larger real part than the last wanted one has a lower gain. */
static double gain_of_real_part(const filtering *p)
{
    const double rate = fmin(rue_last_wanted(p->f).real, 1 - p->filter.diagonal);
    return gain_of(p, (rue_ritz_value){.real = rate});
}

static int by_falling_value(const void *left, const void *right)
{
    const double a = *(const double *)left;
    const double b = *(const double *)right;
    return (a < b) - (a > b);
}

/* Whether a run that converged leaves no room for a mode above this gain: it has reached down that
 * far, and above it has seen fewer copies of each value than it could have. */
static bool leaves_no_room(const rue_krylov_run *run, double tolerance, double gain)
{
    const double margin = copy_tolerances * tolerance;
    bool has_reached = false;
    for (int j = 0; j < run->found; j++) {
        const double modulus = cabs(run->values[j]);
        int copies = 0;
        for (int other = 0; other < run->found; other++)
            copies += cabs(run->values[other] - run->values[j]) <= margin * modulus;
        if (modulus <= (1 + margin) * gain)
            has_reached = true;
        else if (copies >= run->width)
            return false;
    }
    return has_reached;
}

/* Where moduli crowd round a circle, the values that restarts drop can damp one that leads by a
 * hair. That is always so with PARPACK, which keeps no more than it is asked for. A further run is
 * past the crowd once it meets a tie with the last wanted mode, or a value as far below as its
 * steps could tell by modulus alone. */
static bool has_passed_crowd(const filtering *p, const rue_krylov_run *run, double gain)
{
    if (p->f->k->symmetric) return true;
    for (int j = 0; j < run->found; j++) {
        const double modulus = cabs(run->values[j]);
        if (fabs(modulus - p->threshold) <= copy_tolerances * run->tolerance * modulus ||
            (double)run->steps * log(gain / modulus) >= 1)
            return true;
    }
    return false;
}

/* Weighs a run all of whose pairs have been confirmed. `gains` holds those of the earlier pairs. */
static void weigh_run(filtering *p, const rue_krylov_run *run, int before, double *gains)
{
    rue_findings *f = p->f;
    if (f->ritz->count < f->wanted) return;
    for (int j = 0; j < run->found; j++) gains[before + j] = cabs(run->values[j]);
    qsort(gains, (size_t)before + (size_t)run->found, sizeof *gains, by_falling_value);
    const double gain = is_misranked(p) ? gain_of_real_part(p) : gains[f->wanted - 1];
    /* A single vector has also yet to show whether the last value is repeated. */
    const bool needs_further_run =
        p->by_parpack || (!f->k->symmetric && p->crowded_restarts >= CROWDED_RESTARTS);
    const bool has_looked_beyond =
        !needs_further_run || (before >= f->wanted && has_passed_crowd(p, run, gain));
    if (damps_too_much(p, gain))
        shorten(p);
    else if (has_looked_beyond && leaves_no_room(run, run->tolerance, gain))
        f->verdict = RUE_COMPLETE;
}

static rue_krylov_run plan_run(filtering *p)
{
    rue_findings *f = p->f;
    const int lacking = f->wanted - f->ritz->count;
    const int wanted = lacking > 0 ? lacking : (int)rue_min(f->wanted, ++p->rechecks);
    rue_krylov_run run = rue_plan_run(f, wanted, basis_size(p, wanted), p->filter.width);
    run.start = p->start;
    run.apply = apply_filter;
    run.review = review;
    run.user = p;
    p->sought = wanted;
    p->threshold = lacking > 0 ? 0 : gain_of(p, rue_last_wanted(f));
    p->next_length = p->filter.length;
    p->rest_is_behind = false;
    return run;
}

/* One run, which may end the search, or change the filter or the basis for the next. */
static ruelle_status find_more(filtering *p)
{
    rue_findings *f = p->f;
    const int before = f->ritz->count;
    rue_krylov_run run = plan_run(p);
    rue_pool pool = rue_pool_make(f->ctx);
    double *gains = RUE_TAKE(&pool, double, before + run.size);
    run.values = RUE_TAKE(&pool, double complex, run.size);
    p->run = &run;
    ruelle_status status = rue_pool_agree(&pool);
    for (int j = 0; !status && j < before; j++) gains[j] = gain_of(p, f->ritz->values[j]);
    if (!status) status = p->by_parpack ? rue_arnoldi(&run) : rue_krylov_schur(&run);
    if (!status && run.found > 0) status = rue_confirm_pairs(f);
    p->run = NULL;
    rue_log(f->ctx, RUELLE_DETAIL,
            "%" PRId64 " steps at degree %d found %d of %d; %d are confirmed", run.steps,
            p->filter.degree, run.found, run.wanted, f->ritz->count);
    const bool is_confirmed = !status && f->ritz->count == before + run.found;
    const bool is_on_trial = p->filter.kind == RUE_FILTER_DISC_POWER;
    if (is_on_trial && (p->needs_exponential || !is_confirmed))
        p->needs_exponential = true;
    else if (is_confirmed && p->rest_is_behind && !is_misranked(p))
        f->verdict = RUE_COMPLETE;
    else if (is_confirmed && run.converged)
        weigh_run(p, &run, before, gains);
    else if (run.converged && p->filter.length > 1)
        p->next_length = safe_length(p, degree_trim * p->filter.length);
    else if (p->next_length == p->filter.length)
        p->extra_size = 2 * p->extra_size + BASIS_GROWTH;
    p->needs_exponential |= is_misranked(p);
    if (p->by_parpack) rue_fill(f->k->rows, 0, p->start);
    rue_pool_free(&pool);
    return status;
}

static ruelle_status search(filtering *p)
{
    rue_findings *f = p->f;
    double time = 0;
    ruelle_status status = measure_time(p, &time);
    if (status || isinf(time)) return status;
    status = rue_filter_pack(&p->filter, &p->pool);
    rue_start_from_near(f, p->filter.width, p->start);
    set_length(p, safe_length(p, length_for(p, time)));
    int setbacks = f->ctx->solver.max_iterations ? 1 : MAX_SETBACKS;
    int changes = MAX_DEGREE_CHANGES;
    while (!status && setbacks > 0 && changes > 0 && p->passes <= OVERRUN * p->budget) {
        const int before = f->ritz->count;
        const bool needed_exponential = p->needs_exponential;
        status = find_more(p);
        if (f->verdict == RUE_COMPLETE) break;
        if (p->next_length != p->filter.length || p->needs_exponential != needed_exponential)
            changes--;
        else if (f->ritz->count <= before)
            setbacks--;
        set_length(p, p->next_length);
    }
    snprintf(f->method, sizeof f->method, "%s on a polynomial of degree %d (%.0f products)",
             p->by_parpack ? "PARPACK" : "block Krylov-Schur", p->filter.degree, p->passes);
    return status;
}

ruelle_status rue_search_by_polynomial(rue_findings *f, bool by_parpack, double budget)
{
    const int width = by_parpack ? 1 : BLOCK_WIDTH;
    filtering p = {.f = f,
                   .pool = rue_pool_make(f->ctx),
                   .by_parpack = by_parpack,
                   .needs_exponential = by_parpack || f->k->symmetric,
                   .budget = budget,
                   .lowest_bad_length = INT32_MAX};
    p.filter = rue_filter_make(f->k, width, &p.pool);
    p.start = RUE_TAKE(&p.pool, double, (int64_t)width * f->k->rows);
    f->verdict = RUE_INCOMPLETE;
    ruelle_status status = rue_pool_agree(&p.pool);
    if (!status) status = search(&p);
    rue_pool_free(&p.pool);
    return status;
}
