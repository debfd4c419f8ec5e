/* The convolution engine survives a failure of any allocation, by either method and from either
 * side. */
#include "response/combinations.h"
#include "response/convolution/convolution.h"
#include "support/allocations.h"
#include "support/chains.h"

enum {
    SIDE = 6,
    STEPS = 200
};

typedef struct input {
    rue_setup setup;
    rue_wiring wiring;
} input;

static input *prepare(steps_fn rule, int observables)
{
    ruelle_model *model = model_by_rule((int64_t)SIDE * SIDE, rule, RUELLE_KEEP_ALL);
    const double *fields = noise((int64_t)observables * model->p->rows, 1);
    ruelle_perturbation *m = NULL;
    EXPECT_OK(ruelle_perturbation_from_exponential_tilt(model, fields, 1, &m));
    kept_perturbation(m);
    input *in = RUE_TAKE(&scratch, input, 1);
    rue_expansion terms;
    EXPECT_OK(rue_setup_make(model, &(ruelle_experiment){1, &m, observables, fields}, &scratch,
                             &in->setup));
    EXPECT_OK(rue_expand(in->setup.kicks, 1, false, &scratch, &terms));
    EXPECT_OK(rue_wire(&terms, &(ruelle_response_options){.scenarios = 1}, &scratch, &in->wiring));
    return in;
}

static void *prepare_reversible(void)
{
    return prepare(lazy_line, 1);
}

static void *prepare_irreversible(void)
{
    return prepare(drifting_torus, 2);
}

static ruelle_status read_forcing(void *user, int64_t first, int64_t count, double *values)
{
    (void)user;
    for (int64_t n = 0; n < count; n++) values[n] = cos((double)(first + n) / 10);
    return RUELLE_OK;
}

static ruelle_status create_and_start(void *user)
{
    const input *in = user;
    const ruelle_forcing forcing = {STEPS, read_forcing, NULL};
    rue_pool pool = rue_pool_make(ctx);
    ruelle_convolution *c = NULL;
    rue_convolution_run *run = NULL;
    ruelle_status status =
        rue_convolution_create(&in->setup, 1, &forcing, 1e-10, INFINITY, NULL, &c);
    if (!status) status = rue_convolution_run_start(c, &in->setup, &in->wiring, &pool, &run);
    rue_pool_free(&pool);
    rue_convolution_destroy(c);
    return status;
}

START_TEST(in_a_whole_run)
{
    const fallible_job job = {.prepare = _i % 2 ? prepare_reversible : prepare_irreversible,
                              .work = create_and_start,
                              .min_allocations = 40};
    fail_each_allocation(&job, _i < 2 ? 0 : ctx->ranks - 1);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, in_a_whole_run, 0, 4);
}
