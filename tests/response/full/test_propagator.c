/* The tiled engine on chains of many tiles, against the recurrence written with plain products. */
#include "support/chains.h"

#include "core/hash.h"
#include "response/experiment.h"
#include "sparse/vector.h"

enum {
    STATES = 10000,
    STEPS = 45,
    MAX_ORDER = 9
};

static void wandering_line(int64_t state, int64_t states, step_list *steps)
{
    if (state > 0) add_step(steps, state - 1, 0.01);
    if (state + 1 < states) add_step(steps, state + 1, 0.01);
    for (int64_t k = 0; k < 1 + state % 7; k++) {
        const int64_t to = state + (int64_t)(300 * rue_hash_noise(k, state));
        if (to >= 0 && to < states && to != state) add_step(steps, to, 0.1);
    }
}

/* These never stay put, so the diagonal of a kick is not on their pattern. */
static void restless_ring(int64_t state, int64_t states, step_list *steps)
{
    add_step(steps, (state + 1) % states, 0.5);
    add_step(steps, (state + 2) % states, 0.25);
    add_step(steps, (state + states - 1) % states, 0.25);
}

static void restless_jumps(int64_t state, int64_t states, step_list *steps)
{
    add_step(steps, (state + 1) % states, 0.5);
    add_step(steps, (state * 7 + 5) % states, 0.5);
}

static void hesitant_ring(int64_t state, int64_t states, step_list *steps)
{
    add_step(steps, (state + 1) % states, 0.5 + 0.4 * rue_hash_noise(state, 0));
}

static ruelle_perturbation *tilt(ruelle_model *model, int seed, int64_t first, int64_t end,
                                 int degree)
{
    double *field = noise(STATES, seed);
    for (int64_t i = 0; i < STATES; i++) field[i] *= i >= first && i < end;
    ruelle_perturbation *m = NULL;
    EXPECT_OK(
        ruelle_perturbation_from_exponential_tilt(model, local_part(model, field), degree, &m));
    return kept_perturbation(m);
}

static double *plain_response(ruelle_model *model, const ruelle_experiment *e, int order,
                              const double *forcing, const double *start)
{
    const rue_matrix *m = NULL;
    const double *nu = NULL;
    EXPECT_OK(rue_model_transposed(model, &m));
    EXPECT_OK(ruelle_model_stationary(model, &nu));
    double *x[MAX_ORDER + 1] = {NULL};
    double *next = zeros(m->rows);
    double *kicked = zeros(m->rows);
    double *results = zeros((int64_t)STEPS * order);
    for (int l = 0; l <= order; l++) x[l] = zeros(m->columns);
    rue_copy(m->rows, start ? start : nu, x[0]);
    for (int n = 0; n < STEPS; n++) {
        for (int l = order; l >= 1; l--) {
            rue_matrix_apply(m, 1, x[l], next);
            for (int a = 0; a < e->perturbation_count; a++) {
                const double f = forcing[n * e->perturbation_count + a];
                for (int k = 1; k <= l && k <= e->perturbations[a]->degree; k++) {
                    EXPECT_OK(rue_kick(e->perturbations[a]->terms[k - 1], x[l - k], kicked, NULL));
                    rue_add_scaled(m->rows, pow(f, k), kicked, next);
                }
            }
            rue_copy(m->rows, next, x[l]);
            results[n * order + l - 1] = rue_global_dot(ctx, m->rows, e->observables, next);
        }
        rue_matrix_apply(m, 1, x[0], next);
        if (start) rue_copy(m->rows, next, x[0]);
    }
    return results;
}

static void expect_plain_response(ruelle_model *model, const ruelle_experiment *e,
                                  ruelle_response_options options, double tolerance)
{
    const int order = options.order;
    const int width = order + (options.start != NULL);
    double *forcing = noise(3 * (int64_t)STEPS, 5);
    rue_fill(7, 0, forcing + 20); /* a kick that does not act is not applied */
    const double *want = plain_response(model, e, order, forcing, options.start);
    double *got = zeros((int64_t)STEPS * width);
    EXPECT_OK(ruelle_response_advance(start_response(model, *e, options), STEPS, forcing, got));
    for (int l = 0; l < order; l++) {
        double got_order[STEPS];
        double want_order[STEPS];
        for (int n = 0; n < STEPS; n++) {
            got_order[n] = got[n * width + l];
            want_order[n] = want[n * order + l];
        }
        EXPECT_NEAR(relative_error(STEPS, got_order, want_order), 0, tolerance);
    }
}

START_TEST(tiles_and_waves_change_nothing)
{
    const steps_fn rules[] = {double_well, wandering_line};
    const struct {
        int order;
        int degree;
        int first; /* of the perturbations */
        int count;
        bool has_start;
    } cases[] = {{1, 1, 0, 3, false},         {3, 1, 0, 3, false}, {4, 1, 0, 2, false},
                 {MAX_ORDER, 1, 1, 2, false}, {4, 2, 0, 2, false}, {4, 2, 0, 3, true},
                 {2, 1, 0, 1, false},         {3, 1, 0, 1, false}, {4, 1, 0, 1, false}},
      c = cases[_i / 2];
    ruelle_model *model = model_by_rule(STATES, rules[_i % 2], RUELLE_KEEP_AUTO);
    /* The second is sparse enough to be kept as a list. */
    ruelle_perturbation *m[] = {tilt(model, 1, 0, STATES, c.degree),
                                tilt(model, 2, 2500, 2560, c.degree), tilt(model, 3, 0, STATES, 1)};
    const ruelle_experiment e = {c.count, m + c.first, 1, local_part(model, noise(STATES, 4))};
    double *point = zeros(STATES);
    point[2530] = 1;
    const ruelle_response_options options = {
        .order = c.order, .start = c.has_start ? local_part(model, point) : NULL};
    expect_plain_response(model, &e, options, 1e-11);
    EXPECT(logged(_i % 2 ? "sorted slices, 16 steps" : "banded slices, 16 steps"));
}
END_TEST

START_TEST(a_diagonal_off_the_pattern_changes_nothing)
{
    const int orders[] = {2, 4, 5};
    const bool is_single = _i >= 6;
    ruelle_model *model =
        model_by_rule(STATES, _i % 2 ? restless_jumps : restless_ring, RUELLE_KEEP_AUTO);
    ruelle_perturbation *m = NULL;
    EXPECT_OK(ruelle_perturbation_from_models(
        model, model_by_rule(STATES, hesitant_ring, RUELLE_KEEP_AUTO), NULL, 1, &m));
    kept_perturbation(m);
    const ruelle_experiment e = {1, &m, 1, local_part(model, noise(STATES, 4))};
    const ruelle_response_options options = {.order = orders[_i / 2 % 3],
                                             .precision = (ruelle_precision)is_single};
    expect_plain_response(model, &e, options, is_single ? 1e-4 : 1e-11);
    EXPECT(logged(_i % 2 ? "sorted slices" : "banded slices"));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, tiles_and_waves_change_nothing, 0, 18);
    tcase_add_loop_test(tests, a_diagonal_off_the_pattern_changes_nothing, 0, 12);
}
