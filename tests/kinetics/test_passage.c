#include "support/chains.h"

typedef struct answer {
    double *probability;
    double *time;
} answer;

static bool *states_of(const ruelle_model *model, const char *list)
{
    bool *chosen = RUE_TAKE(&scratch, bool, model->p->rows);
    EXPECT_OK(ruelle_states_select(model, list, chosen));
    return chosen;
}

/* Whole vectors, indexed by id. */
static answer pass(ruelle_model *model, const char *target)
{
    answer a = {zeros(model->p->rows), zeros(model->p->rows)};
    EXPECT_OK(ruelle_passage(model, states_of(model, target), a.probability, a.time));
    return (answer){whole_vector(model, a.probability, model->info.states),
                    whole_vector(model, a.time, model->info.states)};
}

static void fair_walk(int64_t state, int64_t states, step_list *steps)
{
    if (state == 0 || state == states - 1) return;
    add_step(steps, state - 1, 0.5);
    add_step(steps, state + 1, 0.5);
}

START_TEST(a_fair_walk_is_absorbed_as_theory_says)
{
    const int n = 10000;
    use_solver((ruelle_solver)_i, 0);
    ruelle_model *model = model_by_rule(n + 1, fair_walk, RUELLE_KEEP_ALL);
    const answer one_end = pass(model, "10000");
    const answer either_end = pass(model, "0,10000");
    double *share = zeros(n + 1);
    double *time = zeros(n + 1);
    for (int i = 0; i <= n; i++) {
        share[i] = (double)i / n;
        time[i] = (double)i * (n - i);
    }
    EXPECT_NEAR(relative_error(n + 1, one_end.probability, share), 0, 1e-9);
    EXPECT_NEAR(relative_error(n + 1, either_end.time, time), 0, 1e-9);
    EXPECT(isinf(one_end.time[n - 1]) && one_end.time[n] == 0 && one_end.probability[0] == 0);
    EXPECT(either_end.probability[n / 2] == 1);
}
END_TEST

START_TEST(five_iterations_give_no_answer)
{
    ruelle_model *model = model_by_rule(10001, fair_walk, RUELLE_KEEP_ALL);
    use_solver(RUELLE_SOLVER_KRYLOV, 5);
    double *result = zeros(model->p->rows);
    EXPECT_ERROR(ruelle_passage(model, states_of(model, "10000"), result, result),
                 RUELLE_ERR_SOLVER, "residual");
}
END_TEST

/* 0 -> 1 -> 2 -> 3, where 2 is the target and 3 absorbs; 4 may fall to 3 first. */
START_TEST(what_lies_past_the_target_does_not_count)
{
    const double p[5][5] = {
        {0.5, 0.5}, {0, 0.75, 0.25}, {0, 0, 0, 1}, {0, 0, 0, 1}, {0.1, 0, 0, 0.3, 0.6}};
    const answer a = pass(model_of(5, p[0]), "2");
    EXPECT(a.probability[0] == 1 && a.probability[3] == 0 && isinf(a.time[3]) && isinf(a.time[4]));
    EXPECT_CLOSE(a.probability[4], 0.25, 1e-14);
    EXPECT_CLOSE(a.time[0], 6, 1e-14);
}
END_TEST

START_TEST(a_target_of_all_states_is_reached_at_once)
{
    const answer a = pass(model_of(9, random_chain(9, 1)), "0-8");
    EXPECT(a.probability[4] == 1 && a.time[4] == 0);
}
END_TEST

/* The share of time at each state with each of the sets as the last one visited. */
static double *last_visits(int n, const double *p, const double *nu)
{
    double *from_source = zeros(n);
    double *next = zeros(n);
    for (int step = 0; step < 4000; step++) {
        for (int j = 0; j < n; j++) {
            next[j] = j < 2 ? nu[j] : 0;
            for (int i = 0; j >= 2 && j < n - 1 && i < n; i++)
                next[j] += from_source[i] * p[i * n + j];
        }
        for (int j = 0; j < n; j++) from_source[j] = next[j];
    }
    return from_source;
}

START_TEST(the_flux_counts_arrivals_from_the_source)
{
    const int n = 30;
    const double *p = random_chain(n, 4);
    ruelle_model *model = _i ? estimate_of(n, p, RUELLE_ESTIMATOR_SYMMETRIZED) : model_of(n, p);
    p = dense_of(model, model->p, n);
    const double *nu = whole_stationary(model);
    const bool *source = states_of(model, "0,1");
    const bool *target = states_of(model, "29");
    double *forward = zeros(n);
    double *backward = zeros(n);
    ruelle_reaction reaction;
    EXPECT_OK(ruelle_committor(model, source, target, forward));
    EXPECT_OK(
        ruelle_reaction_compute(model, source, target, forward, backward, zeros(n), &reaction));

    const double *labelled = last_visits(n, p, nu);
    backward = whole_vector(model, backward, n);
    double arrivals = 0;
    double share = 0;
    for (int i = 0; i < n; i++) {
        EXPECT_NEAR(backward[i], labelled[i] / nu[i], 1e-10);
        arrivals += labelled[i] * p[i * n + n - 1];
        share += labelled[i];
    }
    EXPECT_CLOSE(reaction.flux, arrivals, 1e-10);
    EXPECT_CLOSE(reaction.rate, arrivals / share, 1e-10);
}
END_TEST

/* Up a hill of 40 decades and down again. */
static void barrier(int64_t state, int64_t states, step_list *steps)
{
    if (state > 0) add_step(steps, state - 1, state <= states / 2 ? 0.4 : 0.04);
    if (state < states - 1) add_step(steps, state + 1, state < states / 2 ? 0.04 : 0.4);
}

START_TEST(a_rare_passage_keeps_its_digits)
{
    ruelle_model *model = model_by_rule(81, barrier, RUELLE_KEEP_AUTO);
    const double *nu = whole_stationary(model);
    double resistance = 0;
    double time = 0;
    double behind = 0;
    for (int i = 0; i < 80; i++) {
        const double conductance = nu[i] * (i < 40 ? 0.04 : 0.4);
        behind += nu[i];
        resistance += 1 / conductance;
        time += behind / conductance;
    }
    EXPECT_CLOSE(pass(model, "80").time[0], time, 1e-9);
    const bool *source = states_of(model, "0");
    const bool *target = states_of(model, "80");
    double *forward = zeros(81);
    ruelle_reaction reaction;
    EXPECT_OK(ruelle_committor(model, source, target, forward));
    EXPECT_OK(
        ruelle_reaction_compute(model, source, target, forward, zeros(81), zeros(81), &reaction));
    EXPECT_CLOSE(reaction.flux, 1 / resistance, 1e-9);
}
END_TEST

START_TEST(krylov_agrees_with_a_factor)
{
    const steps_fn rule = _i ? twisting_torus : double_well;
    const answer direct = pass(model_by_rule(2500, rule, RUELLE_KEEP_AUTO), "1210-1214");
    use_solver(RUELLE_SOLVER_KRYLOV, 0);
    const answer krylov = pass(model_by_rule(2500, rule, RUELLE_KEEP_AUTO), "1210-1214");
    EXPECT_NEAR(relative_error(2500, krylov.time, direct.time), 0, 1e-9);
}
END_TEST

START_TEST(bad_sets_are_refused)
{
    ruelle_model *model = model_of(9, random_chain(9, 1));
    bool *set = states_of(model, "1-3");
    EXPECT_ERROR(ruelle_committor(model, set, states_of(model, "3..5"), zeros(9)), RUELLE_ERR_INPUT,
                 "state 3 is in both");
    EXPECT_ERROR(ruelle_states_select(model, "1,9", set), RUELLE_ERR_INPUT, "no state 9");
    EXPECT_ERROR(ruelle_states_select(model, "10-20", set), RUELLE_ERR_INPUT, "no state from 10");
    const char *const lists[] = {"", "1,", "3-1", "-1", "1.5", "1:3", "99999999999999999999"};
    for (size_t k = 0; k < sizeof lists / sizeof *lists; k++)
        EXPECT_ERROR(ruelle_states_select(model, lists[k], set), RUELLE_ERR_INPUT, "no list");
    EXPECT_ERROR(ruelle_passage(model, set, zeros(9), zeros(9)), RUELLE_ERR_INPUT, "is empty");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_fair_walk_is_absorbed_as_theory_says, 0, 4);
    tcase_add_test(tests, five_iterations_give_no_answer);
    tcase_add_test(tests, what_lies_past_the_target_does_not_count);
    tcase_add_test(tests, a_target_of_all_states_is_reached_at_once);
    tcase_add_loop_test(tests, the_flux_counts_arrivals_from_the_source, 0, 2);
    tcase_add_test(tests, a_rare_passage_keeps_its_digits);
    tcase_add_loop_test(tests, krylov_agrees_with_a_factor, 0, 2);
    tcase_add_test(tests, bad_sets_are_refused);
}
