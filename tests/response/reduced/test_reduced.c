/* The reduced engine against the full one. */
#include "support/brute.h"

enum {
    LENGTH = 1500,
    ORDER = 4
};

/* Smooth, square and white in turn. */
static ruelle_status read_forcing(void *user, int64_t first, int64_t count, double *values)
{
    const double *white = user;
    for (int64_t n = first; n < first + count; n++) {
        const double wave = sin((double)n / 80);
        *values++ = 3 * n < LENGTH                ? wave
                    : 3 * n < 2 * (int64_t)LENGTH ? copysign(1, wave)
                                                  : white[n];
    }
    return RUELLE_OK;
}

static void destroy_reduced(void *reduced)
{
    ruelle_reduced_destroy(reduced);
}

static ruelle_experiment tilted(ruelle_model *model, int degree)
{
    const int64_t n = model->info.states;
    double *field = zeros(n);
    for (int64_t i = 0; i < n; i++)
        field[i] = cos(2 * M_PI * (double)i / (double)n + 1) + 0.3 * sin((double)(i % 40) / 6.4);
    ruelle_perturbation **m = RUE_TAKE(&scratch, ruelle_perturbation *, 1);
    EXPECT_OK(
        ruelle_perturbation_from_exponential_tilt(model, local_part(model, field), degree, m));
    kept_perturbation(*m);
    return (ruelle_experiment){1, m, 1, local_part(model, field)};
}

/* The columns of a run, one after another. */
static double *run(ruelle_model *model, ruelle_experiment e, const ruelle_forcing *forcing,
                   ruelle_response_options options, int *width)
{
    ruelle_response *response = start_response(model, e, options);
    *width = ruelle_response_width(response);
    const int64_t size = (int64_t)LENGTH * *width;
    double *f = zeros(LENGTH * rue_max(1, options.scenarios) * e.perturbation_count);
    double *rows = zeros(size);
    double *columns = zeros(size);
    EXPECT_OK(forcing->read(forcing->user, 0, LENGTH, f));
    EXPECT_OK(ruelle_response_advance(response, LENGTH, f, rows));
    for (int64_t at = 0; at < size; at++) columns[at % *width * LENGTH + at / *width] = rows[at];
    return columns;
}

static int order_of(const ruelle_response *response, int column, int perturbations)
{
    int powers[2];
    const ruelle_reading reading = ruelle_response_reading(response, column);
    if (reading.kind != RUELLE_READING_COMBINATION) return (int)rue_max(1, reading.index);
    return ruelle_combination(perturbations, reading.index, powers);
}

/* Every column is within the estimate, and that within the tolerance. Returns the basis's size. */
static int expect_as_full_engine(ruelle_model *model, ruelle_experiment e,
                                 const ruelle_forcing *forcing, ruelle_response_options options,
                                 double tolerance)
{
    ruelle_reduced *reduced = NULL;
    double estimates[ORDER];
    int width = 0;
    EXPECT_OK(ruelle_reduced_build(model, &e, &options, forcing, tolerance, estimates, &reduced));
    defer(destroy_reduced, reduced);
    const double *want = run(model, e, forcing, options, &width);
    options.reduced = reduced;
    const double *got = run(model, e, forcing, options, &width);
    const ruelle_response *layout = start_response(model, e, options);
    for (int64_t c = 0; c < width; c++) {
        const int l = order_of(layout, (int)c, e.perturbation_count);
        EXPECT_NEAR(estimates[l - 1], 0, l <= 2 ? tolerance : sqrt(tolerance));
        EXPECT_NEAR(relative_error(LENGTH, got + c * LENGTH, want + c * LENGTH), 0,
                    estimates[l - 1]);
    }
    return ruelle_reduced_size(reduced);
}

static int expect_tilt_as_full_engine(ruelle_model *model, int degree,
                                      ruelle_response_options options, double tolerance)
{
    const ruelle_forcing forcing = {LENGTH, read_forcing, noise(LENGTH, 1)};
    return expect_as_full_engine(model, tilted(model, degree), &forcing, options, tolerance);
}

START_TEST(errors_are_within_the_tolerance_and_the_estimate)
{
    ruelle_model *model =
        _i == 2 ? model_of(STATES, random_chain(STATES, 1))
                : model_by_rule(1600, _i % 3 ? drifting_torus : double_well, RUELLE_KEEP_AUTO);
    const ruelle_response_options options = {.order = ORDER};
    EXPECT(expect_tilt_as_full_engine(model, _i < 3 ? 1 : ORDER + 1, options, 1e-5) < 400);
}
END_TEST

START_TEST(a_tolerance_beyond_single_precision_is_met)
{
    ruelle_model *model = model_by_rule(1600, _i ? drifting_torus : double_well, RUELLE_KEEP_AUTO);
    expect_tilt_as_full_engine(model, 1, (ruelle_response_options){.order = 2}, 1e-9);
}
END_TEST

/* nu falls by 450 decades. */
static void steep_line(int64_t state, int64_t states, step_list *steps)
{
    if (state > 0) add_step(steps, state - 1, 0.4);
    if (state + 1 < states) add_step(steps, state + 1, 0.2);
}

/* The same, but irreversible. */
static void steep_ladder(int64_t state, int64_t states, step_list *steps)
{
    steep_line(state, states, steps);
    if (state > 2) add_step(steps, state - 3, 0.1);
}

START_TEST(nu_may_underflow)
{
    ruelle_model *model = model_by_rule(1500, _i ? steep_ladder : steep_line, RUELLE_KEEP_AUTO);
    expect_tilt_as_full_engine(model, 3, (ruelle_response_options){.order = 3}, 1e-5);
}
END_TEST

/* Both ends absorb. */
static void ruin(int64_t state, int64_t states, step_list *steps)
{
    if (state == 0 || state + 1 == states) return;
    add_step(steps, state - 1, 0.3);
    add_step(steps, state + 1, 0.28);
}

/* From a likely state, from one of weight 1e-30, under a drift, and between absorbing ones. */
START_TEST(a_run_may_start_anywhere)
{
    const steps_fn rules[] = {lazy_line, double_well, drifting_torus, ruin};
    const int64_t first[] = {310, 0, 77, 40};
    ruelle_model *model = model_by_rule(900, rules[_i], RUELLE_KEEP_ALL);
    double *start = zeros(900);
    start[first[_i]] = 1;
    const ruelle_response_options options = {.order = 1 + _i % 3,
                                             .start = local_part(model, start)};
    expect_tilt_as_full_engine(model, 2, options, 1e-5);
}
END_TEST

/* States from 20 on are transient. */
static void trap_and_tail(int64_t state, int64_t states, step_list *steps)
{
    if (state > 0) add_step(steps, state - 1, 0.3);
    if (state != 19 && state + 1 < states) add_step(steps, state + 1, 0.25);
}

START_TEST(a_kick_may_lead_to_transient_states)
{
    const int64_t n = 300;
    ruelle_model *model = model_by_rule(n, trap_and_tail, RUELLE_KEEP_ALL);
    double *m = zeros(n * n);
    m[3 * n + 50] = m[45 * n + 90] = 0.1;
    m[3 * n + 3] = m[45 * n + 45] = -0.1;
    ruelle_perturbation *kick = perturbation_of(model, m);
    const ruelle_experiment e = {1, &kick, 1, local_part(model, noise(n, 2))};
    const ruelle_forcing forcing = {LENGTH, read_forcing, noise(LENGTH, 1)};
    expect_as_full_engine(model, e, &forcing, (ruelle_response_options){.order = 2}, 1e-5);
}
END_TEST

static ruelle_status read_four_signals(void *user, int64_t first, int64_t count, double *values)
{
    const double *signals = user;
    for (int64_t at = 0; at < 4 * count; at++) values[at] = signals[4 * first + at];
    return RUELLE_OK;
}

/* The forcings begin late, where the first steps would show nothing. */
START_TEST(scenarios_and_combinations_share_one_basis)
{
    ruelle_model *model = model_by_rule(900, drifting_torus, RUELLE_KEEP_AUTO);
    ruelle_perturbation *kicks[2] = {*tilted(model, 2).perturbations, NULL};
    EXPECT_OK(ruelle_perturbation_from_tilt(model, local_part(model, noise(900, 4)), &kicks[1]));
    kept_perturbation(kicks[1]);
    const ruelle_experiment e = {2, kicks, 1, tilted(model, 1).observables};
    double *signals = noise(4 * (int64_t)LENGTH, 5);
    for (int at = 0; at < 4 * 400; at++) signals[at] = 0;
    const ruelle_forcing forcing = {LENGTH, read_four_signals, signals};
    expect_as_full_engine(model, e, &forcing,
                          (ruelle_response_options){.order = 2, .scenarios = 2, .split = true},
                          1e-5);
}
END_TEST

/* A walker ages by a step, or starts again. M is one Jordan block, and has no diagonal form. */
static void renewal(int64_t state, int64_t states, step_list *steps)
{
    if (state > 0) add_step(steps, 0, 0.05);
    if (state + 1 < states) add_step(steps, state + 1, 0.95);
}

START_TEST(a_delay_line_is_stepped_without_modes)
{
    ruelle_model *model = model_by_rule(40, renewal, RUELLE_KEEP_AUTO);
    expect_tilt_as_full_engine(model, 1, (ruelle_response_options){.order = 2}, 1e-9);
}
END_TEST

static void conveyor(int64_t state, int64_t states, step_list *steps)
{
    add_step(steps, (state + 1) % states, 1 - 1e-6);
}

static ruelle_status read_ones(void *user, int64_t first, int64_t count, double *values)
{
    (void)user;
    (void)first;
    for (int64_t n = 0; n < count; n++) values[n] = 1;
    return RUELLE_OK;
}

START_TEST(a_chain_that_no_basis_can_follow_is_seen_at_once)
{
    const int64_t n = 20000;
    ruelle_model *model = model_by_rule(n, conveyor, RUELLE_KEEP_AUTO);
    ruelle_perturbation *kick = NULL;
    EXPECT_OK(ruelle_perturbation_from_tilt(model, local_part(model, noise(n, 1)), &kick));
    kept_perturbation(kick);
    const ruelle_experiment e = {1, &kick, 1, local_part(model, noise(n, 2))};
    ruelle_reduced *reduced = NULL;
    EXPECT_ERROR(ruelle_reduced_build(model, &e, NULL,
                                      &(ruelle_forcing){.steps = 100000, read_ones}, 1e-5, NULL,
                                      &reduced),
                 RUELLE_ERR_SOLVER, "forgets so slowly");
}
END_TEST

/* Here no few steps of a kick span the rest, and a basis that stops growing is still wrong. */
START_TEST(an_oscillating_flow_is_served_at_every_order)
{
    ruelle_model *model = model_by_rule(_i ? 625 : 2500, twisting_torus, RUELLE_KEEP_ALL);
    expect_tilt_as_full_engine(model, 1, (ruelle_response_options){.order = _i ? ORDER : 2}, 1e-5);
}
END_TEST

START_TEST(what_it_cannot_vouch_for_is_refused)
{
    const forced_chain c = make_forced_chain(1, true);
    const ruelle_experiment e = experiment_of(&c, 1, 1);
    const ruelle_forcing forcing = {LENGTH, read_forcing, noise(LENGTH, 1)};
    ruelle_reduced *reduced = NULL;
    ruelle_response *response = NULL;
    double estimates[2];
    EXPECT_ERROR(ruelle_reduced_build(c.model, &e, NULL, &forcing, 1e-14, estimates, &reduced),
                 RUELLE_ERR_SOLVER, "(engine=full)");
    EXPECT_OK(ruelle_reduced_build(c.model, &e, NULL, &forcing, 1e-5, NULL, &reduced));
    defer(destroy_reduced, reduced);
    EXPECT_ERROR(ruelle_reduced_estimate(reduced, &(ruelle_response_options){.order = 2}, &forcing,
                                         1e-5, estimates),
                 RUELLE_ERR_SOLVER, "orders up to 1");
    const ruelle_experiment other = {1, c.perturbations + 1, 1, c.observables};
    EXPECT_ERROR(ruelle_response_create(c.model, &other,
                                        &(ruelle_response_options){.reduced = reduced}, &response),
                 RUELLE_ERR_INPUT, "perturbations");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, errors_are_within_the_tolerance_and_the_estimate, 0, 5);
    tcase_add_loop_test(tests, a_tolerance_beyond_single_precision_is_met, 0, 2);
    tcase_add_loop_test(tests, nu_may_underflow, 0, 2);
    tcase_add_loop_test(tests, a_run_may_start_anywhere, 0, 4);
    tcase_add_test(tests, a_kick_may_lead_to_transient_states);
    tcase_add_test(tests, scenarios_and_combinations_share_one_basis);
    tcase_add_test(tests, a_delay_line_is_stepped_without_modes);
    tcase_add_test(tests, a_chain_that_no_basis_can_follow_is_seen_at_once);
    tcase_add_loop_test(tests, an_oscillating_flow_is_served_at_every_order, 0, 2);
    tcase_add_test(tests, what_it_cannot_vouch_for_is_refused);
}
