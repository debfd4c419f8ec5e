/* The convolution engine against the full one, and against steps in extended precision. */
#include "response/combinations.h"
#include "response/convolution/convolution.h"
#include "response/full/propagator.h"
#include "support/brute.h"

#include <string.h>

enum {
    WHITE,
    SQUARE,
    CHIRP,
    CONSTANT,
    LATE,
    KINDS
};

static const double tolerance = 1e-10;

/* An experiment with a scenario for each kind of forcing. */
typedef struct subject {
    rue_setup setup;
    rue_wiring wiring;
    double *values;
    ruelle_forcing forcing;
    double stated;
} subject;

static double signal_at(int kind, int64_t n, int64_t steps, const double *white)
{
    const double t = (double)n;
    switch (kind) {
    case WHITE:
        return white[n];
    case SQUARE:
        return n / 70 % 2 ? 1 : -1;
    case CHIRP:
        return sin(1.5 * t * t / (double)steps);
    case CONSTANT:
        return 0.1;
    default:
        return t > 0.9 * (double)steps ? cos(t / 100) : 0;
    }
}

static ruelle_status read_forcing(void *user, int64_t first, int64_t count, double *values)
{
    const subject *s = user;
    memcpy(values, s->values + first * s->wiring.signals,
           (size_t)(count * s->wiring.signals) * sizeof *values);
    return RUELLE_OK;
}

static subject *subject_of(ruelle_model *model, ruelle_experiment e, bool split, int64_t steps)
{
    subject *s = RUE_TAKE(&scratch, subject, 1);
    rue_expansion terms;
    EXPECT_OK(rue_setup_make(model, &e, &scratch, &s->setup));
    EXPECT_OK(rue_expand(rue_kicks_up_to(s->setup.kicks, 1), 1, split, &scratch, &terms));
    EXPECT_OK(
        rue_wire(&terms, &(ruelle_response_options){.scenarios = KINDS}, &scratch, &s->wiring));
    const double *white = noise(steps, 1);
    const int signals = s->wiring.signals;
    s->values = zeros(steps * signals);
    for (int64_t at = 0; at < steps * signals; at++)
        s->values[at] = signal_at((int)(at % signals % KINDS), at / signals, steps, white);
    s->forcing = (ruelle_forcing){steps, read_forcing, s};
    return s;
}

/* Tilts by smooth fields, and observables that are such fields too. */
static ruelle_experiment tilts(ruelle_model *model, int perturbations, int observables)
{
    const int64_t n = model->info.states;
    const int64_t rows = model->p->rows;
    const int64_t count = rue_max(perturbations, observables);
    double *fields = zeros(count * rows);
    for (int64_t at = 0; at < count * rows; at++) {
        const int64_t id = model->ids[at % rows];
        const int64_t which = at / rows;
        fields[at] =
            cos(5 * (double)id / (double)n + (double)which) + sin((double)(id % 20) / 6.4) / 3;
    }
    ruelle_perturbation **m = RUE_TAKE(&scratch, ruelle_perturbation *, perturbations);
    for (int a = 0; a < perturbations; a++) {
        EXPECT_OK(ruelle_perturbation_from_exponential_tilt(model, fields + a * rows, 2, &m[a]));
        kept_perturbation(m[a]);
    }
    return (ruelle_experiment){perturbations, m, observables, fields};
}

static ruelle_experiment dense_experiment(ruelle_model *model, const double *m, const double *psi)
{
    ruelle_perturbation **list = RUE_TAKE(&scratch, ruelle_perturbation *, 1);
    *list = perturbation_of(model, m);
    return (ruelle_experiment){1, list, 1, local_part(model, psi)};
}

static void destroy_convolution(void *convolution)
{
    rue_convolution_destroy(convolution);
}

static ruelle_status try_to_create(subject *s, double max_passes, ruelle_convolution **c)
{
    const ruelle_status status =
        rue_convolution_create(&s->setup, KINDS, &s->forcing, tolerance, max_passes, &s->stated, c);
    defer(destroy_convolution, *c);
    return status;
}

static int64_t width_of(const subject *s)
{
    return (int64_t)s->setup.observables * s->wiring.lanes;
}

/* In calls of 1, 2, 4, ... steps. */
static double *by_convolution(subject *s, double max_passes)
{
    const int64_t steps = s->forcing.steps;
    double *readings = zeros(steps * width_of(s));
    ruelle_convolution *c = NULL;
    rue_convolution_run *run = NULL;
    EXPECT_OK(try_to_create(s, max_passes, &c));
    EXPECT(rue_convolution_steps(c) == steps && s->stated <= tolerance);
    EXPECT_OK(rue_convolution_run_start(c, &s->setup, &s->wiring, &scratch, &run));
    for (int64_t done = 0; done < steps; done += done + 1)
        rue_convolution_run_advance(run, rue_min(done + 1, steps - done),
                                    s->values + done * s->wiring.signals,
                                    readings + done * width_of(s));
    rue_allreduce_sums(ctx, readings, steps * width_of(s));
    return readings;
}

static double *by_full_engine(const subject *s)
{
    double *readings = zeros(s->forcing.steps * width_of(s));
    rue_propagator *propagator = NULL;
    EXPECT_OK(rue_propagator_create(&s->setup, &s->wiring, &propagator));
    rue_propagate(propagator, s->forcing.steps, s->values, readings);
    rue_propagator_destroy(propagator);
    rue_allreduce_sums(ctx, readings, s->forcing.steps * width_of(s));
    return readings;
}

/* For one perturbation and observable of a chain of up to STATES. The diagonal of P is rounded, and
 * so goes unused. */
static double *in_extended_precision(const subject *s, const double *psi)
{
    ruelle_model *model = s->setup.model;
    const int n = (int)model->info.states;
    const double *p = dense_of(model, model->p, n);
    const double *m = dense_of(model, s->setup.steps[0], n);
    const double *nu = whole_stationary(model);
    long double source[STATES] = {0};
    long double exits[STATES] = {0};
    for (int at = 0; at < n * n; at++) {
        if (at / n != at % n) exits[at / n] += p[at];
        source[at / n] -= (long double)nu[at / n] * m[at];
        source[at % n] += (long double)nu[at / n] * m[at];
    }
    double *readings = zeros(s->forcing.steps * KINDS);
    for (int kind = ctx->rank; kind < KINDS; kind += ctx->ranks) {
        long double x[2][STATES] = {{0}};
        for (int64_t at = kind; at < s->forcing.steps * KINDS; at += KINDS) {
            const long double *old = x[at / KINDS % 2];
            long double *next = x[1 - at / KINDS % 2];
            long double reading = 0;
            for (int i = 0; i < n; i++) {
                long double sum = s->values[at] * source[i] - exits[i] * old[i];
                for (int j = 0; j < n; j++)
                    if (j != i && p[j * n + i] != 0) sum += old[j] * p[j * n + i];
                next[i] = old[i] + sum;
                reading += next[i] * psi[i];
            }
            readings[at] = (double)reading;
        }
    }
    rue_allreduce_sums(ctx, readings, s->forcing.steps * KINDS);
    return readings;
}

/* Each column against its own peak. */
static double worst_error(const subject *s, const double *got, const double *want)
{
    double worst = 0;
    for (int64_t column = 0; column < width_of(s); column++) {
        double peak = 0;
        double error = 0;
        for (int64_t at = column; at < s->forcing.steps * width_of(s); at += width_of(s)) {
            peak = larger(peak, fabs(want[at]));
            error = larger(error, fabs(got[at] - want[at]));
        }
        worst = larger(worst, error / peak);
    }
    return worst;
}

static void expect_as_full_engine(subject *s, double max_passes)
{
    const double *got = by_convolution(s, max_passes);
    EXPECT_NEAR(worst_error(s, got, by_full_engine(s)), 0, tolerance);
}

START_TEST(it_matches_the_full_engine_from_either_side)
{
    const steps_fn rules[] = {double_well, lazy_line, drifting_torus, twisting_torus};
    ruelle_model *model = model_by_rule(400, rules[_i / 2], RUELLE_KEEP_ALL);
    const bool split = _i % 2;
    expect_as_full_engine(subject_of(model, tilts(model, 2, split ? 3 : 1), split, 4500), INFINITY);
    EXPECT(logged(_i < 4 ? "Lanczos" : "Arnoldi") && !logged(_i < 4 ? "Arnoldi" : "Lanczos"));
}
END_TEST

START_TEST(a_short_forcing_takes_no_more_passes_than_steps)
{
    const int64_t lengths[] = {20, 64, 65};
    ruelle_model *model = model_by_rule(400, _i % 2 ? lazy_line : drifting_torus, RUELLE_KEEP_ALL);
    const int64_t steps = lengths[_i / 2];
    expect_as_full_engine(subject_of(model, tilts(model, 1, 1), false, steps), (double)steps);
}
END_TEST

START_TEST(a_reversible_chain_takes_at_most_the_predicted_passes)
{
    ruelle_model *model = model_by_rule(2000, lazy_line, RUELLE_KEEP_ALL);
    subject *s = subject_of(model, tilts(model, 1, 1), false, 10000);
    const double passes = rue_convolution_passes(&s->setup, s->forcing.steps);
    EXPECT(passes < 1000);
    expect_as_full_engine(s, passes);
}
END_TEST

static void complete_rows(int n, double sum, double *a)
{
    for (int i = 0; i < n; i++) {
        a[i * n + i] = sum;
        for (int j = 0; j < n; j++) a[i * n + i] -= j == i ? 0 : a[i * n + j];
    }
}

/* Three pairs of states. Their bridges close a ring, unless the chain is to be reversible. */
static ruelle_model *slow_pairs(double bridge, bool reversible)
{
    double p[6][6] = {
        [0][1] = 0.3, [1][0] = 0.2, [2][3] = 0.7, [3][2] = 0.6, [4][5] = 0.1, [5][4] = 0.4};
    p[1][2] = bridge;
    p[2][1] = p[3][4] = 3 * bridge;
    p[4][3] = 20 * bridge;
    p[5][0] = reversible ? 0 : 2 * bridge;
    complete_rows(6, 1, p[0]);
    return model_of(6, p[0]);
}

START_TEST(slow_modes_keep_their_digits_over_a_million_steps)
{
    ruelle_model *model = slow_pairs(_i < 2 ? 1e-7 : 1e-30, _i > 0);
    const ruelle_experiment e = tilts(model, 1, 1);
    subject *s = subject_of(model, e, false, 1000000);
    const double *got = by_convolution(s, 5000);
    const double *want = in_extended_precision(s, whole_vector(model, e.observables, 6));
    EXPECT_NEAR(worst_error(s, got, want), 0, s->stated);
}
END_TEST

START_TEST(a_periodic_chain_takes_few_passes)
{
    const int period = 2 + _i;
    const int n = 2 * period;
    double *p = zeros((int64_t)n * n);
    double *m = zeros((int64_t)n * n);
    for (int i = 0; i < n; i++) {
        const int next = (i / 2 + 1) % period * 2;
        p[i * n + next + i % 2] = 0.7;
        p[i * n + next + 1 - i % 2] = 0.3;
    }
    m[2] = 1;
    complete_rows(n, 0, m);
    const double *psi = noise(n, 2);
    ruelle_model *model = model_of(n, p);
    subject *s = subject_of(model, dense_experiment(model, m, psi), false, 50000);
    const double *got = by_convolution(s, 500);
    EXPECT_NEAR(worst_error(s, got, in_extended_precision(s, psi)), 0, s->stated);
}
END_TEST

/* The observable is one mode but for its rounding, which excites hundreds that last. */
START_TEST(an_oscillation_among_crowded_modes_takes_few_passes)
{
    const int n = 1000;
    ruelle_model *model = model_by_rule(n, drifting_ring, RUELLE_KEEP_ALL);
    double *psi = zeros(n);
    for (int i = 0; i < n; i++) psi[i] = cos(2 * M_PI * i / n);
    ruelle_experiment e = tilts(model, 1, 1);
    e.observables = local_part(model, psi);
    expect_as_full_engine(subject_of(model, e, false, 30000), 5000);
}
END_TEST

/* nu falls by a factor of 90 from each state to the next. */
static void steep_queue(int64_t state, int64_t states, step_list *steps)
{
    if (state > 0) add_step(steps, state - 1, 0.45);
    if (state + 1 < states) add_step(steps, state + 1, 0.005);
}

START_TEST(nu_may_underflow)
{
    ruelle_model *model = model_by_rule(400, steep_queue, RUELLE_KEEP_ALL);
    expect_as_full_engine(subject_of(model, tilts(model, 1, 1 + _i), false, 3000), 500);
}
END_TEST

/* States 0 to 2 are the closed class, and the others drift toward it. */
static void transient_slope(int64_t state, int64_t states, step_list *steps)
{
    add_step(steps, state == 0 ? 2 : state - 1, 0.4);
    if (state != 2 && state + 1 < states) add_step(steps, state + 1, 0.2);
}

START_TEST(a_perturbation_may_feed_transient_states)
{
    const int n = 40;
    ruelle_model *model = model_by_rule(n, transient_slope, RUELLE_KEEP_ALL);
    double *m = zeros((int64_t)n * n);
    m[_i ? n - 1 : 1] = 1;
    complete_rows(n, 0, m);
    expect_as_full_engine(subject_of(model, dense_experiment(model, m, noise(n, 3)), false, 5000),
                          2000);
}
END_TEST

START_TEST(a_response_that_symmetry_cancels_is_served)
{
    const int n = 9;
    ruelle_model *model = model_by_rule(n, lazy_line, RUELLE_KEEP_ALL);
    double *m = zeros((int64_t)n * n);
    double *psi = zeros(n);
    for (int i = 0; i < n; i++) psi[i] = _i ? 7 : i - 4;
    m[4 * n + 3] = m[4 * n + 5] = m[1] = m[n * n - 2] = 1;
    complete_rows(n, 0, m);
    subject *s = subject_of(model, dense_experiment(model, m, psi), false, 1000);
    const double *got = by_convolution(s, INFINITY);
    double peak = 0;
    for (int64_t at = 0; at < s->forcing.steps * KINDS; at++) peak = larger(peak, fabs(got[at]));
    EXPECT_NEAR(peak, 0, 1e-13);
}
END_TEST

typedef struct watcher {
    int64_t checks;
    int64_t cancel_at;
    double share;
} watcher;

static bool cancel_in_turn(void *user)
{
    watcher *w = user;
    return ++w->checks == w->cancel_at;
}

static void note_progress(const char *task, double share, void *user)
{
    if (strstr(task, "Green")) ((watcher *)user)->share = share;
}

START_TEST(it_reports_progress_and_can_be_cancelled)
{
    ruelle_model *model = model_by_rule(400, _i ? lazy_line : drifting_torus, RUELLE_KEEP_ALL);
    subject *s = subject_of(model, tilts(model, 1, 1), false, 300);
    ruelle_convolution *c = NULL;
    watcher w = {0};
    ruelle_context_set_progress(ctx, note_progress, &w);
    ruelle_context_set_cancel(ctx, cancel_in_turn, &w);
    EXPECT_OK(try_to_create(s, INFINITY, &c));
    EXPECT(ctx->rank > 0 || (w.share > 0.3 && w.share <= 1));
    const int64_t checks = w.checks;
    for (int64_t part = 1; part <= 3; part++) {
        w = (watcher){.cancel_at = checks * part / 3};
        EXPECT_ERROR(try_to_create(s, INFINITY, &c), RUELLE_ERR_CANCELLED, "");
        EXPECT(!c && w.checks == w.cancel_at);
    }
    ruelle_context_set_cancel(ctx, NULL, NULL);
    ruelle_context_set_progress(ctx, NULL, NULL);
}
END_TEST

START_TEST(what_it_cannot_afford_or_vouch_for_is_refused)
{
    ruelle_model *model = model_by_rule(400, _i ? lazy_line : drifting_torus, RUELLE_KEEP_ALL);
    subject *s = subject_of(model, tilts(model, 1, 1), false, 2000);
    ruelle_convolution *c = NULL;
    EXPECT_ERROR(try_to_create(s, 40, &c), RUELLE_ERR_SOLVER, "more than 40 passes");
    EXPECT_ERROR(rue_convolution_create(&s->setup, KINDS, &s->forcing, 1e-15, INFINITY, NULL, &c),
                 RUELLE_ERR_SOLVER, "beyond the tolerance");
    s->values[7 * (int64_t)KINDS] = NAN;
    EXPECT_ERROR(try_to_create(s, INFINITY, &c), RUELLE_ERR_INPUT, "not finite at step 7");
}
END_TEST

START_TEST(a_run_refuses_other_inputs_and_higher_orders)
{
    const forced_chain chain = make_forced_chain(1, true);
    subject *s = subject_of(chain.model, experiment_of(&chain, 1, 1), false, 100);
    const ruelle_experiment e = {1, chain.perturbations + 1, 1, chain.observables};
    const subject *other = subject_of(chain.model, e, false, 100);
    ruelle_convolution *c = NULL;
    rue_convolution_run *run = NULL;
    EXPECT_OK(try_to_create(s, INFINITY, &c));
    EXPECT_ERROR(rue_convolution_run_start(c, &other->setup, &s->wiring, &scratch, &run),
                 RUELLE_ERR_INPUT, "perturbations");
    rue_expansion terms;
    EXPECT_OK(rue_expand(s->setup.kicks, 2, false, &scratch, &terms));
    EXPECT_OK(rue_wire(&terms, &(ruelle_response_options){.scenarios = 1}, &scratch, &s->wiring));
    EXPECT_ERROR(rue_convolution_run_start(c, &s->setup, &s->wiring, &scratch, &run),
                 RUELLE_ERR_INPUT, "only order 1");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, it_matches_the_full_engine_from_either_side, 0, 8);
    tcase_add_loop_test(tests, a_short_forcing_takes_no_more_passes_than_steps, 0, 6);
    tcase_add_test(tests, a_reversible_chain_takes_at_most_the_predicted_passes);
    tcase_add_loop_test(tests, slow_modes_keep_their_digits_over_a_million_steps, 0, 3);
    tcase_add_loop_test(tests, a_periodic_chain_takes_few_passes, 0, 2);
    tcase_add_test(tests, an_oscillation_among_crowded_modes_takes_few_passes);
    tcase_add_loop_test(tests, nu_may_underflow, 0, 2);
    tcase_add_loop_test(tests, a_perturbation_may_feed_transient_states, 0, 2);
    tcase_add_loop_test(tests, a_response_that_symmetry_cancels_is_served, 0, 2);
    tcase_add_loop_test(tests, it_reports_progress_and_can_be_cancelled, 0, 2);
    tcase_add_loop_test(tests, what_it_cannot_afford_or_vouch_for_is_refused, 0, 2);
    tcase_add_test(tests, a_run_refuses_other_inputs_and_higher_orders);
}
