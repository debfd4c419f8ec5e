/* The reduced engine survives a failure of any allocation, as it is built, judged and run. */
#include "support/allocations.h"
#include "support/brute.h"

enum {
    ORDER = 2
};

static void *prepare(void)
{
    forced_chain *c = RUE_TAKE(&scratch, forced_chain, 1);
    *c = make_forced_chain(1, true);
    return c;
}

static ruelle_status read_forcing(void *user, int64_t first, int64_t count, double *values)
{
    const forced_chain *c = user;
    for (int64_t n = 0; n < count; n++) values[n] = c->forcing[first + n];
    return RUELLE_OK;
}

static ruelle_status reduce_and_run(void *input)
{
    forced_chain *c = input;
    const ruelle_experiment e = experiment_of(c, 1, 1);
    const ruelle_forcing forcing = {STEPS, read_forcing, c};
    ruelle_response_options options = {.order = ORDER};
    ruelle_reduced *reduced = NULL;
    ruelle_response *response = NULL;
    double errors[ORDER];
    double results[STEPS * ORDER];
    ruelle_status status =
        ruelle_reduced_build(c->model, &e, &options, &forcing, 1e-5, errors, &reduced);
    if (!status) status = ruelle_reduced_estimate(reduced, &options, &forcing, 1e-5, errors);
    options.reduced = reduced;
    if (!status) status = ruelle_response_create(c->model, &e, &options, &response);
    if (!status) status = ruelle_response_advance(response, STEPS, c->forcing, results);
    ruelle_response_destroy(response);
    ruelle_reduced_destroy(reduced);
    return status;
}

START_TEST(in_a_whole_run)
{
    const fallible_job job = {.prepare = prepare, .work = reduce_and_run, .min_allocations = 50};
    fail_each_allocation(&job, ctx->ranks - 1);
}
END_TEST

typedef struct long_run {
    ruelle_model *model;
    ruelle_perturbation *kick;
    double *psi;
} long_run;

/* Large enough for solves and kicked seeds. */
static void *prepare_long_run(void)
{
    const int n = 40;
    long_run *r = RUE_TAKE(&scratch, long_run, 1);
    r->model = model_by_rule(n, lazy_line, RUELLE_KEEP_AUTO);
    r->psi = local_part(r->model, noise(n, 1));
    EXPECT_OK(ruelle_perturbation_from_tilt(r->model, r->psi, &r->kick));
    kept_perturbation(r->kick);
    return r;
}

static ruelle_status read_ones(void *user, int64_t first, int64_t count, double *values)
{
    (void)user;
    (void)first;
    for (int64_t n = 0; n < count; n++) values[n] = 1;
    return RUELLE_OK;
}

static ruelle_status plan_long_run(void *input)
{
    long_run *r = input;
    const ruelle_experiment e = {1, &r->kick, 1, r->psi};
    const ruelle_plan_options choice = {RUELLE_ENGINE_REDUCED, .tolerance = 0.01};
    ruelle_plan *plan = NULL;
    const ruelle_status status =
        ruelle_plan_create(r->model, &e, &(ruelle_response_options){.order = 3},
                           &(ruelle_forcing){.steps = 500, read_ones}, &choice, &plan);
    ruelle_plan_destroy(plan);
    return status;
}

START_TEST(in_every_way_of_sampling)
{
    const fallible_job job = {
        .prepare = prepare_long_run, .work = plan_long_run, .min_allocations = 200};
    fail_each_allocation(&job, ctx->ranks - 1);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, in_a_whole_run);
    tcase_add_test(tests, in_every_way_of_sampling);
}
