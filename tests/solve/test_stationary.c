/* The stationary distribution, entry by entry, on the chains that trouble other methods. */
#include "support/chains.h"

static const ruelle_solver methods[] = {RUELLE_SOLVER_AUTO, RUELLE_SOLVER_KRYLOV};

static void biased_line(int64_t state, int64_t states, step_list *steps)
{
    if (state + 1 < states) add_step(steps, state + 1, 0.05);
    if (state > 0) add_step(steps, state - 1, 0.5);
}

START_TEST(rare_moves_cause_no_cancellation)
{
    const double *nu = whole_stationary(model_by_rule(40, biased_line, RUELLE_KEEP_AUTO));
    for (int i = 0; i < 40; i++) EXPECT_CLOSE(nu[i], 0.9 * pow(10, -i), 1e-13);
}
END_TEST

START_TEST(weights_beyond_the_range_of_a_double_become_zero)
{
    const double *nu = whole_stationary(model_by_rule(2000, biased_line, RUELLE_KEEP_AUTO));
    EXPECT_CLOSE(nu[250], 0.9e-250, 1e-12);
    EXPECT(nu[1999] == 0);
}
END_TEST

/* The double well plus a circulation around each square, which leaves nu as it is. */
static void stirred_well(int64_t state, int64_t states, step_list *steps)
{
    const int64_t side = llround(sqrt((double)states));
    const int64_t corners[] = {0, 1, side + 1, side};
    double_well(state, states, steps);
    for (int c = 0; c < 4; c++) {
        const int64_t origin = state - corners[c];
        if (origin < 0 || origin % side == side - 1 || origin + side + 1 >= states) continue;
        double highest = -INFINITY;
        for (int d = 0; d < 4; d++)
            highest = larger(highest, double_well_energy(origin + corners[d], states));
        const double strength = 0.02 * (1 + sin((double)origin));
        add_step(steps, origin + corners[(c + 1) % 4],
                 0.5 * strength * exp(double_well_energy(state, states) - highest));
    }
}

START_TEST(an_irreversible_chain_is_accurate_over_thirty_decades)
{
    const int64_t n = 3600;
    use_solver(methods[_i], 0);
    ruelle_model *model = model_by_rule(n, stirred_well, RUELLE_KEEP_AUTO);
    EXPECT(!model->info.reversible);
    double *want = zeros(n);
    double total = 0;
    for (int64_t i = 0; i < n; i++) total += want[i] = exp(-double_well_energy(i, n));
    for (int64_t i = 0; i < n; i++) want[i] /= total;
    EXPECT_NEAR(entrywise_error(n, whole_stationary(model), want), 0, 1e-9);
}
END_TEST

static double coupling;

/* Two doubly stochastic blocks, left from every state with probability 1 and 3 times `coupling`. */
static void two_blocks(int64_t state, int64_t states, step_list *steps)
{
    const int64_t size = states / 2;
    const int64_t first = state / size * size;
    add_step(steps, first + (state + 1) % size, 0.3);
    add_step(steps, first + (7 * state + 5) % size, 0.4);
    add_step(steps, (state + size) % states, first ? 3 * coupling : coupling);
}

START_TEST(nearly_separate_blocks_get_their_weights)
{
    const int64_t n = 2000;
    coupling = _i / 2 ? 1e-40 : 1e-12;
    use_solver(methods[_i % 2], 0);
    double *want = zeros(n);
    for (int64_t i = 0; i < n; i++) want[i] = (i < n / 2 ? 1.5 : 0.5) / (double)n;
    EXPECT_NEAR(
        entrywise_error(n, whole_stationary(model_by_rule(n, two_blocks, RUELLE_KEEP_AUTO)), want),
        0, 1e-10);
}
END_TEST

enum {
    SIDE = 24
};

static double angle_of(int64_t place)
{
    return 2 * M_PI * (double)place / SIDE;
}

static double energy_of_four_wells(int64_t x, int64_t y)
{
    return 20 * (cos(2 * angle_of(x)) + 0.8 * cos(2 * angle_of(y)) + 0.15 * sin(angle_of(x) + 1) +
                 0.1 * sin(angle_of(y) + 2));
}

/* Metropolis steps on a torus, under a swirl. The wells exchange in about 1e15 steps. */
static void swirling_wells(int64_t state, int64_t states, step_list *steps)
{
    const int64_t x = state / SIDE;
    const int64_t y = state % SIDE;
    const int moves[4][2] = {{1, 0}, {-1, 0}, {0, 1}, {0, -1}};
    for (int m = 0; m < 4; m++) {
        const int dx = moves[m][0];
        const int dy = moves[m][1];
        const double rise = energy_of_four_wells(x + dx, y + dy) - energy_of_four_wells(x, y);
        const double swirl = dx * (0.3 + sin(2 * angle_of(y))) - dy * sin(2 * angle_of(x));
        add_step(steps, ((x + dx) * SIDE + states) % states + (y + dy + SIDE) % SIDE,
                 0.06 * exp(1.5 * swirl - larger(0, rise)));
    }
}

START_TEST(gmres_leaves_to_aggregation_what_is_too_slow_for_it)
{
    const int64_t n = (int64_t)SIDE * SIDE;
    use_solver(RUELLE_SOLVER_ELIMINATION, 0);
    const double *want = whole_stationary(model_by_rule(n, swirling_wells, RUELLE_KEEP_AUTO));
    use_solver(RUELLE_SOLVER_KRYLOV, 1500);
    const double *got = whole_stationary(model_by_rule(n, swirling_wells, RUELLE_KEEP_AUTO));
    EXPECT_NEAR(entrywise_error(n, got, want), 0, 1e-9);
}
END_TEST

START_TEST(iteration_agrees_with_elimination)
{
    const int64_t n = 4900;
    const double *want = whole_stationary(model_by_rule(n, drifting_torus, RUELLE_KEEP_AUTO));
    EXPECT(logged("by GTH elimination"));
    use_solver(RUELLE_SOLVER_KRYLOV, 0);
    const double *got = whole_stationary(model_by_rule(n, drifting_torus, RUELLE_KEEP_AUTO));
    EXPECT_NEAR(entrywise_error(n, got, want), 0, 1e-9);

    use_solver(RUELLE_SOLVER_KRYLOV, 3);
    EXPECT_ERROR(ruelle_model_stationary(model_by_rule(n, drifting_torus, RUELLE_KEEP_AUTO), &got),
                 RUELLE_ERR_SOLVER, "residual");
}
END_TEST

START_TEST(transient_states_get_exactly_zero)
{
    ruelle_model *model =
        model_of(4, (double[]){0.5, 0.25, 0.25, 0, 0, 0.9, 0, 0.1, 0.5, 0, 0, 0.5, 0, 0.3, 0, 0.7});
    const double *nu = whole_stationary(model);
    EXPECT(model->info.transient_states == 2 && nu[0] == 0 && nu[2] == 0);
    EXPECT_CLOSE(nu[1], 0.75, 1e-15);
}
END_TEST

START_TEST(a_periodic_chain_has_its_distribution)
{
    ruelle_model *model = model_of(3, (double[]){0, 1, 0, 0.5, 0, 0.5, 0, 1, 0});
    EXPECT(model->info.period == 2);
    EXPECT_NEAR(entrywise_error(3, whole_stationary(model), (double[]){0.25, 0.5, 0.25}), 0, 1e-15);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, rare_moves_cause_no_cancellation);
    tcase_add_test(tests, weights_beyond_the_range_of_a_double_become_zero);
    tcase_add_loop_test(tests, an_irreversible_chain_is_accurate_over_thirty_decades, 0, 2);
    tcase_add_loop_test(tests, nearly_separate_blocks_get_their_weights, 0, 4);
    tcase_add_test(tests, gmres_leaves_to_aggregation_what_is_too_slow_for_it);
    tcase_add_test(tests, iteration_agrees_with_elimination);
    tcase_add_test(tests, transient_states_get_exactly_zero);
    tcase_add_test(tests, a_periodic_chain_has_its_distribution);
}
