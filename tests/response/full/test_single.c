/* Single precision against double: the error is small, and within the one that the run states. */
#include "support/chains.h"

#include "core/hash.h"
#include "sparse/vector.h"

#include <ruelle/evolution.h>

#include <float.h>

enum {
    STATES = 576,
    STEPS = 1500,
    LONG_RUN = 100000,
    STEPS_AT_ONCE = 100,
    OBSERVABLES = 2
};

/* Two rings, with rates that no float holds, joined by steps of 1e-12. */
static void two_traps(int64_t state, int64_t states, step_list *steps)
{
    const int64_t half = states / 2;
    const int64_t first = state / half * half;
    add_step(steps, first + (state + 1) % half, state < half ? 0.3 : 0.11);
    add_step(steps, first + (state + 5) % half, 0.1);
    if (state == first) add_step(steps, (state + half) % states, 1e-12);
}

/* Its weights fall by a decade a state, and underflow. */
static void steep_queue(int64_t state, int64_t states, step_list *steps)
{
    if (state > 0) add_step(steps, state - 1, 0.5);
    if (state + 1 < states) add_step(steps, state + 1, 0.05);
}

static void scattered(int64_t state, int64_t states, step_list *steps)
{
    add_step(steps, (state + 1) % states, 0.1);
    for (int64_t k = 0; k < state % 5; k++) {
        const int64_t to =
            (int64_t)(rue_hash_pair((uint64_t)state, (uint64_t)k) % (uint64_t)states);
        if (to != state) add_step(steps, to, 0.17);
    }
}

static double *ramp(int64_t states)
{
    double *x = zeros(states);
    for (int64_t i = 0; i < states; i++) x[i] = (double)i / (double)states;
    return x;
}

static double *point(int64_t states, int64_t state)
{
    double *x = zeros(states);
    x[state] = 1;
    return x;
}

static ruelle_perturbation *tilt(ruelle_model *model, const double *field, int degree)
{
    ruelle_perturbation *m = NULL;
    EXPECT_OK(
        ruelle_perturbation_from_exponential_tilt(model, local_part(model, field), degree, &m));
    return kept_perturbation(m);
}

static double *pair_of(const ruelle_model *model, const double *first, const double *second)
{
    const int64_t n = model->p->rows;
    double *both = zeros(OBSERVABLES * n);
    rue_copy(n, local_part(model, first), both);
    rue_copy(n, local_part(model, second), both + n);
    return both;
}

/* Silence, and then a bias, a sine and noise. */
static double *mixed_forcing(int64_t steps, int64_t signals, double size)
{
    double *f = noise(steps * signals, 7);
    for (int64_t at = 0; at < steps * signals; at++)
        f[at] = at < 20 ? 0 : size * (0.4 + 0.3 * sin(0.01 * (double)at) + 0.3 * f[at]);
    return f;
}

typedef struct outcome {
    double error;  /* the worst, as a share of its column's peak */
    double stated; /* likewise */
} outcome;

/* Takes runs in double and in single precision through the forcing. */
static outcome compare(ruelle_response *const *runs, int64_t steps, int64_t signals,
                       const double *forcing)
{
    const int64_t width = ruelle_response_width(runs[0]);
    double *want = zeros(steps * width);
    double *got = zeros(steps * width);
    double *stated = zeros(width);
    outcome o = {0};
    EXPECT_OK(ruelle_response_advance(runs[0], steps, forcing, want));
    for (int64_t done = 0; done < steps; done += STEPS_AT_ONCE)
        EXPECT_OK(ruelle_response_advance(runs[1], rue_min(STEPS_AT_ONCE, steps - done),
                                          forcing + done * signals, got + done * width));
    ruelle_response_rounding(runs[1], stated, &o.stated);
    for (int64_t c = 0; c < width; c++) {
        double error = 0;
        double peak = 0;
        for (int64_t n = 0; n < steps; n++) {
            error = larger(error, fabs(got[n * width + c] - want[n * width + c]));
            peak = larger(peak, fabs(want[n * width + c]));
        }
        EXPECT_NEAR(error, 0, stated[c] + 1e-15 * peak);
        if (peak > 0) o.error = larger(o.error, error / peak);
    }
    ruelle_response_destroy(runs[0]);
    ruelle_response_destroy(runs[1]);
    return o;
}

static outcome compare_responses(ruelle_model *model, ruelle_experiment e,
                                 ruelle_response_options options, int64_t steps,
                                 const double *forcing)
{
    ruelle_response *runs[2] = {NULL};
    EXPECT_OK(ruelle_response_create(model, &e, &options, &runs[0]));
    options.precision = RUELLE_PRECISION_SINGLE;
    EXPECT_OK(ruelle_response_create(model, &e, &options, &runs[1]));
    return compare(runs, steps, rue_max(1, options.scenarios) * e.perturbation_count, forcing);
}

START_TEST(every_kind_of_run_is_within_its_stated_error)
{
    const steps_fn rules[] = {scattered, double_well, twisting_torus, two_traps};
    ruelle_model *model = model_by_rule(STATES, rules[_i % 4], RUELLE_KEEP_AUTO);
    const double *start = local_part(model, point(STATES, 100));
    const ruelle_response_options kinds[] = {
        {.order = 1},
        {.order = 4, .total = true, .exact = true, .eps = 0.01},
        {.order = 2, .scenarios = 2, .split = true},
        {.order = 3, .start = start, .exact = true, .eps = 0.01},
        {.order = 2},
        {.order = 3},
        {.order = 4}};
    const ruelle_response_options options = kinds[_i / 4];
    /* The second is sparse enough to be kept as a list. */
    ruelle_perturbation *m[] = {tilt(model, noise(STATES, 1), _i < 16 ? 2 : 1),
                                tilt(model, point(STATES, 99), 1)};
    const ruelle_experiment e = {options.split ? 2 : 1, m, OBSERVABLES,
                                 pair_of(model, ramp(STATES), noise(STATES, 2))};
    const outcome o = compare_responses(model, e, options, STEPS, mixed_forcing(STEPS, 4, 1));
    EXPECT(logged("in single precision"));
    EXPECT(o.error > 0);
    EXPECT_NEAR(o.error, 0, 2e-4);
}
END_TEST

/* One observable is a state with a weight of 1e-200, and the forcing's powers are beyond a float.
 */
START_TEST(rare_states_and_any_unit_of_force_keep_their_digits)
{
    const double sizes[] = {1, 1e-15, 1e30};
    ruelle_model *model = model_by_rule(STATES, steep_queue, RUELLE_KEEP_AUTO);
    ruelle_perturbation *m = tilt(model, ramp(STATES), 1);
    const ruelle_experiment e = {1, &m, OBSERVABLES,
                                 pair_of(model, ramp(STATES), point(STATES, 200))};
    const outcome o = compare_responses(model, e, (ruelle_response_options){.order = 4}, STEPS,
                                        mixed_forcing(STEPS, 1, sizes[_i]));
    EXPECT(!logged("exceeds the range"));
    EXPECT_NEAR(o.error, 0, 1e-5);
    EXPECT_NEAR(o.stated, 0, 1e-2);
}
END_TEST

static outcome compare_evolutions(ruelle_model *model, const double *observables,
                                  ruelle_evolution_options options, int64_t steps,
                                  const double *forcing)
{
    ruelle_response *runs[2] = {NULL};
    EXPECT_OK(ruelle_evolution_create(model, OBSERVABLES, observables, &options, &runs[0]));
    options.precision = RUELLE_PRECISION_SINGLE;
    EXPECT_OK(ruelle_evolution_create(model, OBSERVABLES, observables, &options, &runs[1]));
    return compare(runs, steps, options.scenarios, forcing);
}

/* Half of the mass starts in each trap. A false leak of 1e-8 a step would move 5e-4 of it. */
START_TEST(rounding_is_no_leak_on_a_metastable_chain)
{
    const int64_t states = 24;
    ruelle_model *model = model_by_rule(states, two_traps, RUELLE_KEEP_AUTO);
    double *start = point(states, 3);
    start[states - 1] = 1;
    const ruelle_evolution_options options = {.start = local_part(model, start)};
    const outcome o = compare_evolutions(model, pair_of(model, ramp(states), point(states, 0)),
                                         options, LONG_RUN, zeros(1));
    EXPECT_NEAR(o.error, 0, 2e-5);
    EXPECT_NEAR(o.stated, 0, 1e-3);
}
END_TEST

/* Here the rounding of m does add up, and so few states do not average it out. */
START_TEST(a_long_forcing_of_a_metastable_chain_is_within_its_stated_error)
{
    const int64_t states = 24;
    ruelle_model *model = model_by_rule(states, two_traps, RUELLE_KEEP_AUTO);
    ruelle_perturbation *m = tilt(model, noise(states, 1), 1);
    const ruelle_experiment e = {1, &m, OBSERVABLES,
                                 pair_of(model, ramp(states), noise(states, 2))};
    const outcome o = compare_responses(model, e, (ruelle_response_options){.order = 2}, LONG_RUN,
                                        mixed_forcing(LONG_RUN, 1, 1));
    EXPECT_NEAR(o.error, 0, LONG_RUN * FLT_EPSILON / 2);
}
END_TEST

START_TEST(a_mixture_is_within_its_stated_error)
{
    ruelle_model *model = model_by_rule(STATES, lazy_line, RUELLE_KEEP_AUTO);
    const ruelle_model *models[] = {
        model, model_by_rule(STATES, drifting_ring, RUELLE_KEEP_AUTO),
        model_by_rule(STATES, _i ? scattered : two_traps, RUELLE_KEEP_AUTO)};
    const ruelle_evolution_options options = {.start = local_part(model, point(STATES, 7)),
                                              .model_count = 3,
                                              .models = models,
                                              .values = (const double[]){-1, 0.5, 1},
                                              .scenarios = 3};
    const outcome o = compare_evolutions(model, pair_of(model, ramp(STATES), noise(STATES, 2)),
                                         options, STEPS, mixed_forcing(STEPS, 3, 1));
    EXPECT_NEAR(o.error, 0, 2e-5);
}
END_TEST

/* From a start there is no scale, and the second observable is out of a float's reach. */
START_TEST(a_result_that_is_lost_gets_a_warning)
{
    ruelle_model *model = model_by_rule(STATES, steep_queue, RUELLE_KEEP_AUTO);
    const ruelle_evolution_options options = {.start = local_part(model, point(STATES, 0))};
    const outcome o = compare_evolutions(model, pair_of(model, ramp(STATES), point(STATES, 60)),
                                         options, STEPS, zeros(1));
    EXPECT(o.error > 0.1);
    EXPECT(logged("use double precision"));
}
END_TEST

/* On a line, a walker that never rests has period 2. */
static void restless_line(int64_t state, int64_t states, step_list *steps)
{
    const double down = state == 0 ? 0 : (state + 1 == states ? 1 : 0.71913209);
    if (down > 0) add_step(steps, state - 1, down);
    if (down < 1) add_step(steps, state + 1, 1 - down);
}

/* The perturbation lets the walker rest, which couples to the period. */
START_TEST(rounding_that_resonates_with_a_period_is_owned_up_to)
{
    const int64_t steps = 3000;
    ruelle_model *model = model_by_rule(3, restless_line, RUELLE_KEEP_AUTO);
    ruelle_model *lazy = model_by_rule(3, lazy_line, RUELLE_KEEP_AUTO);
    ruelle_perturbation *m = NULL;
    EXPECT_OK(ruelle_perturbation_from_models(model, lazy, NULL, 1, &m));
    m = kept_perturbation(m);
    const ruelle_experiment e = {1, &m, 1, local_part(model, noise(3, 2))};
    const outcome o =
        compare_responses(model, e, (ruelle_response_options){.order = 2}, steps, ramp(steps));
    EXPECT(o.stated > 10 * o.error);
}
END_TEST

static void ruin(int64_t state, int64_t states, step_list *steps)
{
    if (state == 0 || state + 1 == states) return;
    add_step(steps, state - 1, 0.3);
    add_step(steps, state + 1, 0.6);
}

/* The kick never reaches state 0, but mass that is put back does. */
START_TEST(mass_that_is_put_back_counts_as_an_error)
{
    ruelle_model *model = model_by_rule(STATES, ruin, RUELLE_KEEP_ALL);
    ruelle_perturbation *m = tilt(model, point(STATES, 400), 1);
    const ruelle_experiment e = {1, &m, 1, local_part(model, point(STATES, 0))};
    double *start = zeros(STATES);
    rue_fill(STATES, 1, start);
    const ruelle_response_options options = {.order = 2, .start = local_part(model, start)};
    const outcome o = compare_responses(model, e, options, STEPS, mixed_forcing(STEPS, 1, 1));
    EXPECT(o.error > 1);
    EXPECT(logged("use double precision"));
}
END_TEST

/* The highest orders grow by more than a float's range within a stretch. */
START_TEST(a_stretch_that_overflows_is_repeated_in_double)
{
    ruelle_model *model = model_by_rule(STATES, lazy_line, RUELLE_KEEP_AUTO);
    ruelle_perturbation *m = tilt(model, noise(STATES, 1), 1);
    const ruelle_experiment e = {1, &m, 1, local_part(model, noise(STATES, 2))};
    double *forcing = zeros(STEPS);
    for (int n = 0; n < STEPS; n++) forcing[n] = n == 0 ? 1 : 60;
    const outcome o =
        compare_responses(model, e, (ruelle_response_options){.order = 40}, STEPS, forcing);
    EXPECT_NEAR(o.error, 0, 1e-3);
}
END_TEST

START_TEST(fields_keep_their_mass)
{
    ruelle_model *model = model_by_rule(STATES, twisting_torus, RUELLE_KEEP_AUTO);
    ruelle_perturbation *m = tilt(model, noise(STATES, 1), 1);
    const ruelle_experiment e = {1, &m, 1, local_part(model, ramp(STATES))};
    const double *forcing = mixed_forcing(STEPS, 1, 1);
    const int64_t n = model->p->rows;
    double *fields[] = {zeros(n), zeros(n)};
    ruelle_response_options options = {.start = local_part(model, point(STATES, 7))};
    ruelle_response *run = NULL;
    for (int single = 0; single < 2; single++) {
        options.precision = (ruelle_precision)single;
        run = start_response(model, e, options);
        EXPECT_OK(ruelle_response_advance(run, STEPS, forcing, zeros(2 * (int64_t)STEPS)));
        EXPECT_OK(ruelle_response_field(run, 0, 1, fields[single]));
    }
    EXPECT_NEAR(relative_error(n, fields[1], fields[0]), 0, 1e-5);
    ruelle_response_rounding(run, NULL, NULL);
    double *ones = zeros(n);
    rue_fill(n, 1, ones);
    for (int order = 0; order <= 1; order++) {
        EXPECT_OK(ruelle_response_field(run, 0, order, fields[1]));
        EXPECT_NEAR(rue_global_dot(ctx, n, ones, fields[1]), 1 - order, 1e-14);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, every_kind_of_run_is_within_its_stated_error, 0, 28);
    tcase_add_loop_test(tests, rare_states_and_any_unit_of_force_keep_their_digits, 0, 3);
    tcase_add_test(tests, rounding_is_no_leak_on_a_metastable_chain);
    tcase_add_test(tests, a_long_forcing_of_a_metastable_chain_is_within_its_stated_error);
    tcase_add_loop_test(tests, a_mixture_is_within_its_stated_error, 0, 2);
    tcase_add_test(tests, a_result_that_is_lost_gets_a_warning);
    tcase_add_test(tests, rounding_that_resonates_with_a_period_is_owned_up_to);
    tcase_add_test(tests, mass_that_is_put_back_counts_as_an_error);
    tcase_add_test(tests, a_stretch_that_overflows_is_repeated_in_double);
    tcase_add_test(tests, fields_keep_their_mass);
}
