/* The quick engines against the full one, where the numbers span many decades. */
#include "support/chains.h"

enum {
    LENGTH = 600,
    ORDER = 2,
    LINE = 60
};

static const double tolerance = 1e-5;

static ruelle_status read_forcing(void *user, int64_t first, int64_t count, double *values)
{
    const double *forcing = user;
    for (int64_t n = 0; n < count; n++) values[n] = forcing[first + n];
    return RUELLE_OK;
}

static void destroy_reduced(void *reduced)
{
    ruelle_reduced_destroy(reduced);
}

/* The orders of a run, one after another. */
static double *orders_of(ruelle_model *model, ruelle_experiment e, const double *forcing,
                         ruelle_response_options options)
{
    const int64_t size = (int64_t)LENGTH * ORDER;
    double *rows = zeros(size);
    double *orders = zeros(size);
    EXPECT_OK(ruelle_response_advance(start_response(model, e, options), LENGTH, forcing, rows));
    for (int64_t at = 0; at < size; at++) orders[at % ORDER * LENGTH + at / ORDER] = rows[at];
    return orders;
}

static void expect_as_full_engine(ruelle_model *model, ruelle_perturbation *kick, double *forcing)
{
    const ruelle_experiment e = {1, &kick, 1, local_part(model, noise(model->info.states, 2))};
    ruelle_response_options options = {.order = ORDER};
    ruelle_reduced *reduced = NULL;
    double estimates[ORDER];
    EXPECT_OK(ruelle_reduced_build(model, &e, &options,
                                   &(ruelle_forcing){LENGTH, read_forcing, forcing}, tolerance,
                                   estimates, &reduced));
    defer(destroy_reduced, reduced);
    const double *want = orders_of(model, e, forcing, options);
    options.reduced = reduced;
    const double *got = orders_of(model, e, forcing, options);
    for (int64_t l = 0; l < ORDER; l++)
        EXPECT_NEAR(relative_error(LENGTH, got + l * LENGTH, want + l * LENGTH), 0, estimates[l]);
}

/* A perturbation that opens one step. */
static ruelle_perturbation *shortcut(ruelle_model *model, int64_t from, int64_t to)
{
    double *m = zeros((int64_t)LINE * LINE);
    m[from * LINE + to] = 0.1;
    m[from * LINE + from] = -0.1;
    return perturbation_of(model, m);
}

/* Order 2 is near 1e-240. */
START_TEST(a_forcing_may_be_tiny)
{
    ruelle_model *model = model_by_rule(LINE, lazy_line, RUELLE_KEEP_AUTO);
    double *forcing = noise(LENGTH, 1);
    for (int n = 0; n < LENGTH; n++) forcing[n] *= 1e-120;
    expect_as_full_engine(model, shortcut(model, 20, 40), forcing);
}
END_TEST

/* nu falls by four decades from each state to the next. */
static void cliff(int64_t state, int64_t states, step_list *steps)
{
    if (state > 0) add_step(steps, state - 1, 0.5);
    if (state + 1 < states) add_step(steps, state + 1, 0.5e-4);
}

/* To a state of weight 1e-20, of 1e-120, and of less than a basis under nu would hold. */
START_TEST(a_kick_may_lead_to_rare_states)
{
    const int64_t targets[] = {5, 30, 55};
    ruelle_model *model = model_by_rule(LINE, cliff, RUELLE_KEEP_AUTO);
    expect_as_full_engine(model, shortcut(model, 0, targets[_i]), noise(LENGTH, 1));
}
END_TEST

START_TEST(a_convolution_refuses_an_observable_beyond_its_weights)
{
    ruelle_model *model = model_by_rule(LINE, cliff, RUELLE_KEEP_AUTO);
    ruelle_perturbation *kick = shortcut(model, 0, 1);
    double *psi = zeros(LINE);
    psi[55] = 1;
    const ruelle_experiment e = {1, &kick, 1, local_part(model, psi)};
    const ruelle_forcing forcing = {LENGTH, read_forcing, noise(LENGTH, 1)};
    const ruelle_plan_options choice = {.engine = RUELLE_ENGINE_CONVOLUTION};
    ruelle_plan *plan = NULL;
    EXPECT_ERROR(ruelle_plan_create(model, &e, NULL, &forcing, &choice, &plan), RUELLE_ERR_SOLVER,
                 "too rare");
}
END_TEST

static void conveyor(int64_t state, int64_t states, step_list *steps)
{
    add_step(steps, (state + 1) % states, 1 - 1e-6);
}

/* Every step brings a new direction, but there are only so many. */
START_TEST(a_small_chain_that_never_forgets_gets_a_complete_basis)
{
    const int64_t n = 70;
    ruelle_model *model = model_by_rule(n, conveyor, RUELLE_KEEP_AUTO);
    ruelle_perturbation *kick = NULL;
    EXPECT_OK(ruelle_perturbation_from_tilt(model, local_part(model, noise(n, 3)), &kick));
    expect_as_full_engine(model, kept_perturbation(kick), noise(LENGTH, 1));
}
END_TEST

/* Both ends absorb, and the drift makes the modes far from orthogonal. */
static void ruin(int64_t state, int64_t states, step_list *steps)
{
    if (state == 0 || state + 1 == states) return;
    add_step(steps, state - 1, 0.3);
    add_step(steps, state + 1, 0.6);
}

/* The forcing begins after the witnessed steps, once nearly all walkers have been absorbed. */
START_TEST(a_complete_basis_owns_up_to_its_rounding)
{
    const int64_t n = 24;
    ruelle_model *model = model_by_rule(n, ruin, RUELLE_KEEP_ALL);
    double *m = zeros(n * n);
    m[12 * n + 3] = 0.1;
    m[12 * n + 12] = -0.1;
    ruelle_perturbation *kick = perturbation_of(model, m);
    const ruelle_experiment e = {1, &kick, 1, local_part(model, noise(n, 2))};
    double *start = zeros(n);
    start[2] = 1;
    double *forcing = zeros(LENGTH);
    for (int step = 300; step < LENGTH; step++) forcing[step] = 1;
    ruelle_response_options options = {.start = local_part(model, start)};
    ruelle_reduced *reduced = NULL;
    EXPECT_ERROR(ruelle_reduced_build(model, &e, &options,
                                      &(ruelle_forcing){LENGTH, read_forcing, forcing}, tolerance,
                                      NULL, &reduced),
                 RUELLE_ERR_SOLVER, "beyond the tolerance");
}
END_TEST

/* The line, the push and the observable are symmetric, so order 1 is 0. */
START_TEST(a_cancelled_response_is_pointed_out)
{
    ruelle_model *model = model_by_rule(LINE, lazy_line, RUELLE_KEEP_AUTO);
    double *field = zeros(LINE);
    double *psi = zeros(LINE);
    for (int i = 0; i < LINE; i++) {
        field[i] = i - (LINE - 1) / 2.0;
        psi[i] = field[i] * field[i];
    }
    ruelle_perturbation *kick = NULL;
    EXPECT_OK(ruelle_perturbation_from_tilt(model, local_part(model, field), &kick));
    kept_perturbation(kick);
    const ruelle_forcing forcing = {LENGTH, read_forcing, noise(LENGTH, 1)};
    const ruelle_plan_options choice = {.engine =
                                            _i ? RUELLE_ENGINE_CONVOLUTION : RUELLE_ENGINE_REDUCED};
    for (int is_even = 0; is_even < 2; is_even++) {
        const ruelle_experiment e = {1, &kick, 1, local_part(model, is_even ? psi : field)};
        ruelle_plan *plan = NULL;
        EXPECT_OK(ruelle_plan_create(model, &e, NULL, &forcing, &choice, &plan));
        ruelle_plan_destroy(plan);
        EXPECT(logged("counts as cancelled") == is_even);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_forcing_may_be_tiny);
    tcase_add_loop_test(tests, a_kick_may_lead_to_rare_states, 0, 3);
    tcase_add_test(tests, a_convolution_refuses_an_observable_beyond_its_weights);
    tcase_add_test(tests, a_small_chain_that_never_forgets_gets_a_complete_basis);
    tcase_add_test(tests, a_complete_basis_owns_up_to_its_rounding);
    tcase_add_loop_test(tests, a_cancelled_response_is_pointed_out, 0, 2);
}
