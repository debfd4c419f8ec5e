/* Each allocation of a run in single precision fails in turn. */
#include "support/allocations.h"
#include "support/chains.h"

enum {
    STATES = 36,
    STEPS = 3,
    ORDER = 2
};

typedef struct subject {
    ruelle_model *model;
    ruelle_perturbation *m;
    const double *psi;
} subject;

static void *prepare(void)
{
    subject *s = RUE_TAKE(&scratch, subject, 1);
    const double *p = random_chain(STATES, 1);
    s->model = model_of(STATES, p);
    s->m = perturbation_of(s->model, random_perturbation(STATES, p, true, 2));
    s->psi = local_part(s->model, noise(STATES, 3));
    return s;
}

static ruelle_status run(void *input)
{
    subject *s = input;
    const ruelle_experiment e = {1, &s->m, 1, s->psi};
    const ruelle_response_options options = {.order = ORDER, .precision = RUELLE_PRECISION_SINGLE};
    const double forcing[STEPS] = {1, -1, 2};
    double results[STEPS * ORDER];
    ruelle_response *response = NULL;
    ruelle_status status = ruelle_response_create(s->model, &e, &options, &response);
    if (!status) status = ruelle_response_advance(response, STEPS, forcing, results);
    ruelle_response_destroy(response);
    return status;
}

START_TEST(in_single_precision)
{
    const fallible_job job = {.prepare = prepare, .work = run, .min_allocations = 50};
    fail_each_allocation(&job, ctx->ranks - 1);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, in_single_precision);
}
