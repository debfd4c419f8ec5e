#include "support/chains.h"

enum {
    N = 15
};

static double *random_counts(void)
{
    double *counts = random_chain(N, 3);
    for (int k = 0; k < N * N; k++) counts[k] = round(counts[k] * (200 + 100 * (k / N % 7)));
    counts[1] = 0; /* one step without its reverse */
    return counts;
}

static double *normalised(double *rows)
{
    for (int i = 0; i < N; i++) {
        double sum = 0;
        for (int j = 0; j < N; j++) sum += rows[i * N + j];
        for (int j = 0; j < N; j++) rows[i * N + j] /= sum;
    }
    return rows;
}

static void expect_estimate(const double *counts, ruelle_estimator estimator, const double *want)
{
    const ruelle_model *model = estimate_of(N, counts, estimator);
    EXPECT_NEAR(relative_error((int64_t)N * N, dense_of(model, model->p, N), want), 0, 1e-11);
    EXPECT(model->info.reversible == (estimator != RUELLE_ESTIMATOR_PLAIN));
}

START_TEST(plain_symmetrized_and_balanced_follow_their_formulas)
{
    const double *counts = random_counts();
    const double *plain = normalised(random_counts());
    const double *nu = whole_stationary(estimate_of(N, counts, RUELLE_ESTIMATOR_PLAIN));
    double both[N * N];
    double balanced[N * N];
    for (int i = 0; i < N; i++) {
        for (int j = 0; j < N; j++) {
            both[i * N + j] = counts[i * N + j] + counts[j * N + i];
            balanced[i * N + j] = (plain[i * N + j] + nu[j] * plain[j * N + i] / nu[i]) / 2;
        }
    }
    expect_estimate(counts, RUELLE_ESTIMATOR_PLAIN, plain);
    expect_estimate(counts, RUELLE_ESTIMATOR_SYMMETRIZED, normalised(both));
    expect_estimate(counts, RUELLE_ESTIMATOR_BALANCED, balanced);
}
END_TEST

START_TEST(reversible_is_the_limit_of_the_fixed_point_iteration)
{
    const double *counts = random_counts();
    double flux[N * N];
    double ratio[N]; /* counts out of a state over its weight */
    for (int i = 0; i < N; i++) ratio[i] = 1;
    for (int round = 0; round < 2000; round++) {
        for (int k = 0; k < N * N; k++)
            flux[k] = (counts[k] + counts[k % N * N + k / N]) / (ratio[k / N] + ratio[k % N]);
        for (int i = 0; i < N; i++) {
            double out = 0;
            double weight = 0;
            for (int j = 0; j < N; j++) {
                out += counts[i * N + j];
                weight += flux[i * N + j];
            }
            ratio[i] = out / weight;
        }
    }
    use_solver(_i ? RUELLE_SOLVER_KRYLOV : RUELLE_SOLVER_AUTO, 0);
    expect_estimate(counts, RUELLE_ESTIMATOR_REVERSIBLE, normalised(flux));
}
END_TEST

START_TEST(fractional_counts_may_be_scaled)
{
    for (int power = -100; power <= 100; power += 100) {
        const double s = pow(10, power);
        const ruelle_model *model =
            estimate_of(2, (double[]){0.5 * s, 0.25 * s, 0.1 * s, 0.4 * s}, (ruelle_estimator)_i);
        const double *p = dense_of(model, model->p, 2);
        EXPECT_CLOSE(p[1], 1.0 / 3, 1e-12);
        EXPECT_CLOSE(p[2], 0.2, 1e-12);
    }
}
END_TEST

START_TEST(an_underflowing_link_is_kept)
{
    const ruelle_model *model =
        estimate_of(2, (double[]){1e9, 1e-320, 0.1, 0.4}, RUELLE_ESTIMATOR_PLAIN);
    EXPECT(model->info.entries == 4 && logged("stays connected"));
}
END_TEST

START_TEST(reversible_reaches_tiny_weights)
{
    enum {
        LINE = 40
    };
    double counts[LINE * LINE] = {0};
    for (int i = 0; i < LINE; i++) {
        if (i + 1 < LINE) counts[i * LINE + i + 1] = 1;
        if (i > 0) counts[i * LINE + i - 1] = 10;
        counts[i * LINE + i] = 20 - (i + 1 < LINE) - 10 * (i > 0);
    }
    const double *nu = whole_stationary(estimate_of(LINE, counts, RUELLE_ESTIMATOR_REVERSIBLE));
    EXPECT_CLOSE(nu[0], 0.9, 1e-10);
    EXPECT_CLOSE(nu[LINE - 1], 9e-40, 1e-10);
}
END_TEST

START_TEST(reversible_does_not_stall_on_metastable_counts)
{
    const double stays = _i ? 1e9 : 1e6;
    const double *nu = whole_stationary(
        estimate_of(2, (double[]){stays, 1, 3, stays}, RUELLE_ESTIMATOR_REVERSIBLE));
    EXPECT_CLOSE(nu[0] / nu[1], 3 * (stays + 1) / (stays + 3), 1e-11);
    EXPECT(logged("Newton iterations; residual"));
}
END_TEST

START_TEST(an_early_stop_gives_no_model)
{
    ruelle_model *model = NULL;
    use_solver(RUELLE_SOLVER_AUTO, 1);
    EXPECT_ERROR(ruelle_model_from_counts(
                     counts_of(N, random_counts()),
                     &(ruelle_model_options){.estimator = RUELLE_ESTIMATOR_REVERSIBLE}, &model),
                 RUELLE_ERR_SOLVER, "residual");
    EXPECT(model == NULL);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, plain_symmetrized_and_balanced_follow_their_formulas);
    tcase_add_loop_test(tests, reversible_is_the_limit_of_the_fixed_point_iteration, 0, 2);
    tcase_add_loop_test(tests, fractional_counts_may_be_scaled, RUELLE_ESTIMATOR_PLAIN,
                        RUELLE_ESTIMATOR_SYMMETRIZED);
    tcase_add_test(tests, an_underflowing_link_is_kept);
    tcase_add_test(tests, reversible_reaches_tiny_weights);
    tcase_add_loop_test(tests, reversible_does_not_stall_on_metastable_counts, 0, 2);
    tcase_add_test(tests, an_early_stop_gives_no_model);
}
