/* The choice of an engine. Forecasts rest on counts and not on a clock, so the choices are fixed.
 */
#include "support/brute.h"

enum {
    COMPARED = 2000,
    LONG_RUN = 300000
};

static ruelle_status read_forcing(void *user, int64_t first, int64_t count, double *values)
{
    (void)user;
    for (int64_t n = first; n < first + count; n++)
        *values++ = sin((double)(n % 100003) * (double)(n % 101)) + (n / 300 % 2 ? 1 : -1);
    return RUELLE_OK;
}

static void destroy_plan(void *plan)
{
    ruelle_plan_destroy(plan);
}

typedef struct subject {
    ruelle_model *model;
    ruelle_experiment experiment;
    ruelle_response_options options;
} subject;

static subject subject_of(ruelle_model *model, int order)
{
    const double *psi = local_part(model, noise(model->info.states, 1));
    ruelle_perturbation **m = RUE_TAKE(&scratch, ruelle_perturbation *, 1);
    EXPECT_OK(ruelle_perturbation_from_tilt(model, psi, m));
    kept_perturbation(*m);
    return (subject){model, {1, m, 1, psi}, {.order = order}};
}

static ruelle_status make_plan(const subject *s, int64_t steps, ruelle_plan_options choice,
                               ruelle_plan **plan)
{
    const ruelle_forcing forcing = {.steps = steps, read_forcing};
    return ruelle_plan_create(s->model, &s->experiment, &s->options, &forcing, &choice, plan);
}

static const ruelle_plan *plan_for(const subject *s, int64_t steps, ruelle_plan_options choice)
{
    ruelle_plan *plan = NULL;
    EXPECT_OK(make_plan(s, steps, choice, &plan));
    return defer(destroy_plan, plan);
}

static double *first_rows(const subject *s, const ruelle_plan *plan)
{
    ruelle_response_options options = s->options;
    options.plan = plan;
    double *f = zeros(COMPARED);
    double *rows = zeros((int64_t)COMPARED * options.order);
    read_forcing(NULL, 0, COMPARED, f);
    EXPECT_OK(ruelle_response_advance(start_response(s->model, s->experiment, options), COMPARED, f,
                                      rows));
    return rows;
}

static void expect_choice(const subject *s, int64_t steps, ruelle_engine engine, double tolerance)
{
    const ruelle_plan *plan =
        plan_for(s, steps, (ruelle_plan_options){.engine = RUELLE_ENGINE_AUTO});
    EXPECT(ruelle_plan_engine(plan) == engine);
    EXPECT((ruelle_plan_reduced(plan) != NULL) == (engine == RUELLE_ENGINE_REDUCED));
    EXPECT(logged("should take about"));
    EXPECT_NEAR(ruelle_plan_errors(plan)[s->options.order - 1], 0, tolerance);
    EXPECT_NEAR(relative_error((int64_t)COMPARED * s->options.order, first_rows(s, plan),
                               first_rows(s, NULL)),
                0, tolerance);
}

START_TEST(the_length_and_the_order_decide)
{
    ruelle_model *model = model_by_rule(10000, _i ? drifting_torus : double_well, RUELLE_KEEP_AUTO);
    const subject first = subject_of(model, 1);
    const subject second = subject_of(model, 2);
    expect_choice(&first, 20, RUELLE_ENGINE_FULL, 0);
    expect_choice(&second, 200, RUELLE_ENGINE_FULL, 0);
    expect_choice(&first, LONG_RUN, RUELLE_ENGINE_CONVOLUTION, 1e-10);
    expect_choice(&second, LONG_RUN, RUELLE_ENGINE_REDUCED, 1e-5);
}
END_TEST

static void conveyor(int64_t state, int64_t states, step_list *steps)
{
    add_step(steps, (state + 1) % states, 1 - 1e-6);
}

START_TEST(it_falls_back_on_the_full_engine)
{
    const subject s = subject_of(model_by_rule(20000, conveyor, RUELLE_KEEP_AUTO), 2);
    expect_choice(&s, LONG_RUN, RUELLE_ENGINE_FULL, 0);
    EXPECT(logged("trying another engine"));
}
END_TEST

START_TEST(what_only_the_full_engine_gives_is_left_to_it)
{
    subject s = subject_of(model_by_rule(10000, double_well, RUELLE_KEEP_AUTO), 1);
    ruelle_plan *plan = NULL;
    ruelle_plan_options choice = {RUELLE_ENGINE_AUTO, .needs_states = true};
    EXPECT(ruelle_plan_engine(plan_for(&s, LONG_RUN, choice)) == RUELLE_ENGINE_FULL);
    choice.engine = RUELLE_ENGINE_REDUCED;
    EXPECT_ERROR(make_plan(&s, 10, choice, &plan), RUELLE_ERR_INPUT, "need the full engine");
    s.options.exact = true;
    choice = (ruelle_plan_options){.engine = RUELLE_ENGINE_AUTO};
    EXPECT(ruelle_plan_engine(plan_for(&s, LONG_RUN, choice)) == RUELLE_ENGINE_FULL);
    s.options = (ruelle_response_options){.order = 2};
    choice.engine = RUELLE_ENGINE_CONVOLUTION;
    EXPECT_ERROR(make_plan(&s, 10, choice, &plan), RUELLE_ERR_INPUT, "only order 1");
    choice.tolerance = NAN;
    EXPECT_ERROR(make_plan(&s, 10, choice, &plan), RUELLE_ERR_INPUT, "tolerance");
    EXPECT(plan == NULL);
}
END_TEST

START_TEST(a_convolution_refuses_more_than_it_was_made_for)
{
    subject s = subject_of(model_of(STATES, random_chain(STATES, 1)), 1);
    s.options.plan = plan_for(&s, 10, (ruelle_plan_options){.engine = RUELLE_ENGINE_CONVOLUTION});
    EXPECT_ERROR(ruelle_response_advance(start_response(s.model, s.experiment, s.options), LONG_RUN,
                                         zeros(LONG_RUN), zeros(LONG_RUN)),
                 RUELLE_ERR_INPUT, "was made for");
    ruelle_response *response = NULL;
    s.options.order = 2;
    EXPECT_ERROR(ruelle_response_create(s.model, &s.experiment, &s.options, &response),
                 RUELLE_ERR_INPUT, "order 1");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_length_and_the_order_decide, 0, 2);
    tcase_add_test(tests, it_falls_back_on_the_full_engine);
    tcase_add_test(tests, what_only_the_full_engine_gives_is_left_to_it);
    tcase_add_test(tests, a_convolution_refuses_more_than_it_was_made_for);
}
