/* PCCA+ on chains whose sets are known, and the linear programs behind it. */
#include "support/chains.h"

#include "kinetics/linear_program.h"

#include <string.h>

enum {
    SIZE = 12 /* of a block */
};

/* Well-mixed blocks, with a weak step to the next and, unless they `circulate`, to the one
 * before. */
static ruelle_model *blocks(int count, bool circulate)
{
    const int n = count * SIZE;
    double *p = noise((int64_t)n * n, 1);
    for (int i = 0; i < n; i++) {
        double sum = 0;
        for (int j = 0; j < n; j++) {
            const int ahead = (j / SIZE - i / SIZE + count) % count;
            const bool is_next = ahead == 1 || (ahead == count - 1 && !circulate);
            sum += p[i * n + j] = (1.5 + p[i * n + j]) * (ahead == 0 ? 1 : is_next ? 0.003 : 0);
        }
        for (int j = 0; j < n; j++) p[i * n + j] /= sum;
    }
    return model_of(n, p);
}

START_TEST(blocks_are_found_whether_or_not_they_circulate)
{
    const int count = (int[]){2, 3, 5, 22}[_i / 2];
    ruelle_model *model = blocks(count, _i % 2);
    const int64_t n = model->p->rows;
    double *memberships = zeros(count * n);
    int64_t *set = RUE_TAKE(&scratch, int64_t, n);
    ruelle_set *sets = RUE_TAKE(&scratch, ruelle_set, count);
    EXPECT_OK(ruelle_coarsen(model, count, memberships, set, sets));
    bool right = true;
    for (int64_t i = 0; i < n; i++) {
        double sum = 0;
        for (int j = 0; j < count; j++) sum += memberships[j * n + i];
        right &= set[i] == model->ids[i] / SIZE && memberships[set[i] * n + i] > 0.95 &&
                 fabs(sum - 1) < 1e-12;
    }
    EXPECT(right && logged("not optimised") == (count > 20));
    for (int j = 0; j < count; j++) {
        EXPECT(sets[j].states == SIZE);
        EXPECT_CLOSE(sets[j].fuzzy_weight, sets[j].weight, 0.02);
    }
}
END_TEST

/* Its modes trace a curve, so no states lie at the corners of a simplex around the others. */
START_TEST(memberships_of_a_diffusion_are_sharpened)
{
    ruelle_model *model = model_by_rule(60, lazy_line, RUELLE_KEEP_AUTO);
    const int64_t n = model->p->rows;
    double *memberships = zeros(3 * n);
    int64_t *set = RUE_TAKE(&scratch, int64_t, n);
    ruelle_set sets[3];
    EXPECT_OK(ruelle_coarsen(model, 3, memberships, set, sets));
    const double *middle = whole_vector(model, memberships + n, 60);
    const double *first = whole_vector(model, memberships, 60);
    EXPECT(sets[0].states == sets[2].states && sets[1].states > 0);
    EXPECT_NEAR(middle[0] + middle[59], 0, 1e-7);
    EXPECT(first[0] > 0.9 && first[0] > first[10] && first[10] > first[20]);
}
END_TEST

static double ring_step;

static void even_ring(int64_t state, int64_t states, step_list *steps)
{
    add_step(steps, (state + 1) % states, ring_step);
    add_step(steps, (state + states - 1) % states, ring_step);
}

/* Three pairs of neighbours can be had in two ways. The size of a step changes no mode, but only
 * the rounding, as the number of ranks does. */
START_TEST(rounding_does_not_choose_between_equal_optima)
{
    ring_step = 0.05 + 0.037 * _i;
    ruelle_model *model = model_by_rule(6, even_ring, RUELLE_KEEP_AUTO);
    double *memberships = zeros(3 * (int64_t)model->p->rows);
    int64_t *set = RUE_TAKE(&scratch, int64_t, model->p->rows);
    ruelle_set sets[3];
    EXPECT_OK(ruelle_coarsen(model, 3, memberships, set, sets));
    bool right = true;
    for (int32_t i = 0; i < model->p->rows; i++) right &= set[i] == model->ids[i] / 2;
    EXPECT(right);
}
END_TEST

START_TEST(a_count_that_does_not_fit_is_refused)
{
    ruelle_model *model = blocks(3, true);
    double *memberships = zeros(3 * (int64_t)model->p->rows);
    int64_t *set = RUE_TAKE(&scratch, int64_t, model->p->rows);
    ruelle_set sets[3];
    EXPECT_ERROR(ruelle_coarsen(model, 2, memberships, set, sets), RUELLE_ERR_INPUT,
                 "conjugate pair");
    EXPECT_ERROR(ruelle_coarsen(model, 37, memberships, set, sets), RUELLE_ERR_INPUT, "2 to 36");
}
END_TEST

START_TEST(a_negative_eigenvalue_makes_no_set)
{
    ruelle_model *model = model_of(
        4, (double[]){0, 0.9, 0.1, 0, 0.99, 0.01, 0, 0, 0.1, 0, 0.45, 0.45, 0, 0, 0.5, 0.5});
    double *memberships = zeros(RUELLE_USUAL_MAX_SETS * (int64_t)model->p->rows);
    int64_t *set = RUE_TAKE(&scratch, int64_t, model->p->rows);
    ruelle_set sets[RUELLE_USUAL_MAX_SETS];
    int count = 2;
    EXPECT_OK(_i ? ruelle_coarsen_at_gap(model, 0, &count, memberships, set, sets)
                 : ruelle_coarsen(model, count, memberships, set, sets));
    bool right = count == 2;
    for (int32_t i = 0; i < model->p->rows; i++) right &= set[i] == model->ids[i] / 2;
    EXPECT(right);
}
END_TEST

/* Two halves with a weak link. Every step raises the state by 1, modulo the period. */
static void add_restless_steps(int64_t state, int64_t states, int64_t period, step_list *steps)
{
    const int64_t half = states / 2;
    const int64_t first = state / half * half;
    const int strides = 5;
    const double link = 0.01;
    for (int64_t j = 0, stride = 1; j < strides; j++, stride = period * stride + 1) {
        add_step(steps, first + (state + stride) % half, (1 - link) / strides / 2);
        add_step(steps, first + (state + half - (period - 1) * stride) % half,
                 (1 - link) / strides / 2);
    }
    add_step(steps, half - first + (state + 1) % half, link / 2);
    add_step(steps, half - first + (state + half + 1 - period) % half, link / 2);
}

static void alternating_halves(int64_t state, int64_t states, step_list *steps)
{
    add_restless_steps(state, states, 2, steps);
}

static void turning_halves(int64_t state, int64_t states, step_list *steps)
{
    add_restless_steps(state, states, 3, steps);
}

START_TEST(modes_that_turn_make_no_sets_of_a_large_chain)
{
    const int64_t n = 600;
    ruelle_model *model =
        model_by_rule(n, _i ? turning_halves : alternating_halves, RUELLE_KEEP_AUTO);
    double *memberships = zeros(2 * (int64_t)model->p->rows);
    int64_t *set = RUE_TAKE(&scratch, int64_t, model->p->rows);
    ruelle_set sets[2];
    ruelle_modes *modes = NULL;
    EXPECT_OK(ruelle_modes_compute(model, 2, RUELLE_VECTORS_NONE, &modes));
    EXPECT(ruelle_modes_values(kept_modes(modes))[1].real < 0);
    EXPECT_OK(ruelle_coarsen(model, 2, memberships, set, sets));
    const double *second = whole_vector(model, memberships + model->p->rows, n);
    for (int64_t id = 0; id < n; id += 37) EXPECT_NEAR(second[id], id >= n / 2, 1e-7);
}
END_TEST

/* Row j holds membership j of every id. */
static double *whole_memberships(ruelle_model *model, int count)
{
    const int64_t n = model->p->rows;
    const int64_t states = model->info.states;
    double *local = zeros(count * n);
    double *whole = zeros(count * states);
    EXPECT_OK(ruelle_coarsen(model, count, local, RUE_TAKE(&scratch, int64_t, n),
                             RUE_TAKE(&scratch, ruelle_set, count)));
    for (int64_t j = 0; j < count; j++)
        memcpy(whole + j * states, whole_vector(model, local + j * n, states),
               (size_t)states * sizeof *whole);
    return whole;
}

/* Three independent parts: six fast bits, a ring of eight, and a switch between halves. The ring's
 * pair has the larger modulus by 4e-5, and the switch's mode the larger real part by 6e-5. */
static void ring_and_switch(int64_t state, int64_t states, step_list *steps)
{
    const int64_t half = states / 2;
    for (int bit = 0; bit < 6; bit++) add_step(steps, state ^ (1 << bit), 0.15);
    add_step(steps, state / half * half + (state + 64) % half, 0.02);
    add_step(steps, (state + half) % states, 0.0029);
}

START_TEST(a_mode_that_leads_only_by_modulus_makes_no_set)
{
    const int64_t n = 1024;
    const double *first = whole_memberships(model_by_rule(n, ring_and_switch, RUELLE_KEEP_AUTO), 2);
    EXPECT(logged("polynomial"));
    for (int64_t id = 0; id < n; id += 37) EXPECT_NEAR(first[id], id < n / 2, 1e-6);
}
END_TEST

static double steep_energy(int64_t state, int64_t states)
{
    const double x = 8.0 * (double)state / (double)(states - 1) - 4;
    return 4 * pow(x * x - 1, 2);
}

/* A symmetric double well, whose walls rise by 390 decades. */
static void steep_wells(int64_t state, int64_t states, step_list *steps)
{
    for (int64_t to = state - 1; to <= state + 1; to += 2)
        if (to >= 0 && to < states)
            add_step(steps, to,
                     0.5 / (1 + exp(steep_energy(to, states) - steep_energy(state, states))));
}

START_TEST(wells_are_found_though_nu_underflows_on_their_walls)
{
    const int64_t n = _i ? 800 : 200;
    ruelle_model *model = model_by_rule(n, steep_wells, RUELLE_KEEP_AUTO);
    const double *first = whole_memberships(model, 2);
    ruelle_modes *modes = NULL;
    EXPECT_OK(ruelle_modes_compute(model, 2, RUELLE_VECTORS_BOTH, &modes));
    const double rate = 1 - ruelle_modes_values(kept_modes(modes))[1].real;
    double worst = 0;
    for (int64_t id = 0; id < n; id++) {
        step_list steps = {0};
        steep_wells(id, n, &steps);
        double defect = rate * (first[id] - 0.5);
        for (int s = 0; s < steps.count; s++)
            defect += steps.probability[s] * (first[steps.to[s]] - first[id]);
        worst = larger(worst, fabs(defect));
    }
    EXPECT(whole_stationary(model)[0] == 0 && worst < 1e-8);
    EXPECT_NEAR(first[0], 1, 1e-9);
    EXPECT_NEAR(first[n - 1], 0, 1e-9);
}
END_TEST

enum {
    QUEUE = 60, /* places */
    SECOND_QUEUE = 50
};

/* nu falls by 0.7 decades a place. */
static void queue(int64_t state, int64_t states, step_list *steps)
{
    if (state + 1 < states) add_step(steps, state + 1, 0.02);
    if (state > 0) add_step(steps, state - 1, 0.1);
}

/* That queue, a quicker one, and a ring of three, all independent. nu spans 90 decades. */
static void queues_and_ring(int64_t state, int64_t states, step_list *steps)
{
    const int64_t place = state % QUEUE;
    const int64_t second = state / QUEUE % SECOND_QUEUE;
    if (place + 1 < QUEUE) add_step(steps, state + 1, 0.02);
    if (place > 0) add_step(steps, state - 1, 0.1);
    if (second + 1 < SECOND_QUEUE) add_step(steps, state + QUEUE, 0.01);
    if (second > 0) add_step(steps, state - QUEUE, 0.1);
    add_step(steps, (state + states / 3) % states, 0.3);
}

/* The slowest modes are those of the first queue, and are largest where it is rarest. */
START_TEST(modes_that_live_on_rare_states_make_the_sets_of_their_own_part)
{
    const int64_t n = (int64_t)3 * QUEUE * SECOND_QUEUE;
    const double *got = whole_memberships(model_by_rule(n, queues_and_ring, RUELLE_KEEP_AUTO), _i);
    const double *alone = whole_memberships(model_by_rule(QUEUE, queue, RUELLE_KEEP_AUTO), _i);
    double worst = 0;
    for (int64_t at = 0; at < _i * n; at++)
        worst = larger(worst, fabs(got[at] - alone[at / n * QUEUE + at % QUEUE]));
    EXPECT_NEAR(worst, 0, 1e-5);
}
END_TEST

START_TEST(a_set_whose_weight_underflows_is_refused)
{
    ruelle_model *model = model_by_rule(1000, queue, RUELLE_KEEP_AUTO);
    const int64_t n = model->p->rows;
    ruelle_set sets[2];
    EXPECT_ERROR(ruelle_coarsen(model, 2, zeros(2 * n), RUE_TAKE(&scratch, int64_t, n), sets),
                 RUELLE_ERR_INPUT, "mode 2 lives on states whose stationary weight is below");
}
END_TEST

START_TEST(each_closed_class_is_a_set)
{
    const ruelle_model_options options = {.keep = RUELLE_KEEP_ALL};
    ruelle_model *model = NULL;
    EXPECT_OK(ruelle_model_from_matrix(entries_of(3, (double[]){0.8, 0.1, 0.1, 0, 1, 0, 0, 0, 1}),
                                       &options, &model));
    const int64_t n = kept_model(model)->p->rows;
    double *memberships = zeros(2 * n);
    int64_t *set = RUE_TAKE(&scratch, int64_t, n);
    ruelle_set sets[2];
    EXPECT_OK(ruelle_coarsen(model, 2, memberships, set, sets));
    const double *first = whole_vector(model, memberships, 3);
    const double *second = whole_vector(model, memberships + n, 3);
    for (int id = 0; id < 3; id++) {
        EXPECT_NEAR(first[id], ((double[]){0.5, 1, 0})[id], 1e-12);
        EXPECT_NEAR(second[id], ((double[]){0.5, 0, 1})[id], 1e-12);
    }
    const double *nu = NULL;
    EXPECT_ERROR(ruelle_model_stationary(model, &nu), RUELLE_ERR_INPUT, "(keep=largest)");
    EXPECT(!strstr(ruelle_context_message(ctx), "keep=all"));
}
END_TEST

START_TEST(a_linear_program_reaches_its_corner)
{
    const rue_program program = rue_program_make(&scratch, 2);
    rue_program_start(&program, (double[]){1, 1});
    EXPECT(rue_program_enforce(&program, (double[]){-1, -2}, -1));
    EXPECT(rue_program_enforce(&program, (double[]){-3, -1}, -1));
    EXPECT_CLOSE(program.z[0], 0.2, 1e-15);
    EXPECT_CLOSE(program.z[1], 0.4, 1e-15);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, blocks_are_found_whether_or_not_they_circulate, 0, 8);
    tcase_add_test(tests, memberships_of_a_diffusion_are_sharpened);
    tcase_add_loop_test(tests, rounding_does_not_choose_between_equal_optima, 0, 8);
    tcase_add_test(tests, a_count_that_does_not_fit_is_refused);
    tcase_add_loop_test(tests, a_negative_eigenvalue_makes_no_set, 0, 2);
    tcase_add_loop_test(tests, modes_that_turn_make_no_sets_of_a_large_chain, 0, 2);
    tcase_add_test(tests, a_mode_that_leads_only_by_modulus_makes_no_set);
    tcase_add_loop_test(tests, wells_are_found_though_nu_underflows_on_their_walls, 0, 2);
    tcase_add_loop_test(tests, modes_that_live_on_rare_states_make_the_sets_of_their_own_part, 2,
                        4);
    tcase_add_test(tests, a_set_whose_weight_underflows_is_refused);
    tcase_add_test(tests, each_closed_class_is_a_set);
    tcase_add_test(tests, a_linear_program_reaches_its_corner);
}
