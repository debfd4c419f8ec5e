/* Static and forced responses against brute-force differentiation. */
#include "support/brute.h"

typedef struct question {
    const forced_chain *chain;
    int observable;
    int steps;
} question;

static double complex stationary_mean(double complex eps, const void *user)
{
    const question *q = user;
    return brute_mean(brute_stationary(q->chain, eps, 0), q->chain->psi[q->observable]);
}

static double complex forced_mean(double complex eps, const void *user)
{
    const question *q = user;
    return brute_mean(brute_forced(q->chain, q->steps, eps, eps), q->chain->psi[q->observable]);
}

static void destroy_response(void *response)
{
    ruelle_response_destroy(response);
}

static ruelle_response *start(ruelle_model *model, ruelle_experiment experiment,
                              ruelle_response_options options)
{
    ruelle_response *response = NULL;
    EXPECT_OK(ruelle_response_create(model, &experiment, &options, &response));
    return defer(destroy_response, response);
}

START_TEST(sensitivity_is_the_taylor_series_of_the_stationary_mean)
{
    const forced_chain c = make_forced_chain(1, true);
    const ruelle_experiment experiment = experiment_of(&c, 1, 2);
    double got[5][2];
    use_solver((ruelle_solver)_i, 0);
    EXPECT_OK(ruelle_sensitivity(c.model, &experiment, 4, got[0]));
    for (int order = 0; order <= 4; order++)
        for (int o = 0; o < 2; o++)
            EXPECT_CLOSE(got[order][o], taylor(stationary_mean, &(question){&c, o, 0}, order, 0.5),
                         1e-8);
}
END_TEST

START_TEST(two_states_have_closed_forms)
{
    ruelle_model *model = model_of(2, (double[]){0.9, 0.1, 0.2, 0.8});
    ruelle_perturbation *m = perturbation_of(model, (double[]){-1, 1, 0, 0});
    const ruelle_experiment experiment = {1, &m, 1, local_part(model, (double[]){0, 1})};
    double got[5];
    EXPECT_OK(ruelle_sensitivity(model, &experiment, 2, got));
    EXPECT_NEAR(entrywise_error(3, got, (double[]){1.0 / 3, 20.0 / 9, -200.0 / 27}), 0, 1e-14);
    EXPECT_OK(ruelle_response_advance(start(model, experiment, (ruelle_response_options){0}), 5,
                                      (double[]){1, 0, 0, 0, 0}, got));
    for (int n = 0; n < 5; n++) EXPECT_CLOSE(got[n], 2.0 / 3 * pow(0.7, n), 1e-14);
}
END_TEST

START_TEST(the_static_response_to_a_tilt_is_a_covariance)
{
    const int64_t n = 6400;
    use_solver(_i ? RUELLE_SOLVER_KRYLOV : RUELLE_SOLVER_AUTO, 0);
    ruelle_model *model = model_by_rule(n, double_well, RUELLE_KEEP_AUTO);
    const double *nu = whole_stationary(model);
    double *field = zeros(n);
    double mean = 0;
    double variance = 0;
    for (int64_t i = 0; i < n; i++) mean += nu[i] * (field[i] = (double)i / (double)n);
    for (int64_t i = 0; i < n; i++) variance += nu[i] * pow(field[i] - mean, 2);
    ruelle_perturbation *m = NULL;
    EXPECT_OK(ruelle_perturbation_from_tilt(model, local_part(model, field), &m));
    kept_perturbation(m);
    double got[2];
    EXPECT_OK(ruelle_sensitivity(model, &(ruelle_experiment){1, &m, 1, local_part(model, field)}, 1,
                                 got));
    EXPECT_CLOSE(got[1], variance, 1e-9);
}
END_TEST

static const int orders[] = {1, 2, 3, 4, 7, 11};

START_TEST(each_order_is_a_taylor_coefficient_of_the_forced_mean)
{
    const forced_chain c = make_forced_chain(2, true);
    const int order = orders[_i / 2];
    const bool exact = _i % 2;
    ruelle_response *response =
        start(c.model, experiment_of(&c, 2, 2),
              (ruelle_response_options){.order = order, .exact = exact, .eps = 0.1});
    const int64_t width = ruelle_response_width(response);
    double *got = zeros(STEPS * width);
    EXPECT_OK(ruelle_response_advance(response, 7, c.forcing, got));
    EXPECT_OK(ruelle_response_advance(response, STEPS - 7, c.forcing + 14, got + 7 * width));
    for (int o = 0; o < 2; o++) {
        const question q = {&c, o, STEPS};
        const double *last = got + (STEPS - 1) * width + o * width / 2;
        EXPECT_CLOSE(ruelle_response_means(response)[o], creal(forced_mean(0, &q)), 1e-13);
        for (int l = 1; l <= order; l++)
            EXPECT_CLOSE(last[l - 1], taylor(forced_mean, &q, l, 3), 1e-7);
        if (exact) EXPECT_CLOSE(last[order], creal(forced_mean(0.1, &q)), 1e-13);
    }
}
END_TEST

START_TEST(a_long_step_forcing_settles_on_the_static_response)
{
    enum {
        LONG = 3000
    };
    const forced_chain c = make_forced_chain(3, false);
    const ruelle_experiment experiment = experiment_of(&c, 1, 1);
    double *ones = zeros(LONG);
    double *got = zeros(4 * (int64_t)LONG);
    double want[5];
    for (int n = 0; n < LONG; n++) ones[n] = 1;
    EXPECT_OK(ruelle_response_advance(
        start(c.model, experiment, (ruelle_response_options){.order = 4}), LONG, ones, got));
    EXPECT_OK(ruelle_sensitivity(c.model, &experiment, 4, want));
    EXPECT_NEAR(entrywise_error(4, got + 4 * (int64_t)(LONG - 1), want + 1), 0, 1e-11);
}
END_TEST

START_TEST(bad_numbers_are_refused)
{
    const forced_chain c = make_forced_chain(4, false);
    const ruelle_experiment experiment = experiment_of(&c, 1, 1);
    ruelle_response *response = start(c.model, experiment, (ruelle_response_options){.order = 2});
    double got[6];
    EXPECT_ERROR(ruelle_response_advance(response, 2, (double[]){1, NAN}, got), RUELLE_ERR_INPUT,
                 "at step 1");
    EXPECT_ERROR(ruelle_response_advance(response, 3, (double[]){1e200, 1e200, 1}, got),
                 RUELLE_ERR_INPUT, "overflows");
    if (ctx->rank == 0) c.observables[0] = INFINITY;
    EXPECT_ERROR(ruelle_sensitivity(c.model, &experiment, 1, got), RUELLE_ERR_INPUT,
                 "not finite at state");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, sensitivity_is_the_taylor_series_of_the_stationary_mean, 0, 4);
    tcase_add_test(tests, two_states_have_closed_forms);
    tcase_add_loop_test(tests, the_static_response_to_a_tilt_is_a_covariance, 0, 2);
    tcase_add_loop_test(tests, each_order_is_a_taylor_coefficient_of_the_forced_mean, 0,
                        2 * sizeof orders / sizeof *orders);
    tcase_add_test(tests, a_long_step_forcing_settles_on_the_static_response);
    tcase_add_test(tests, bad_numbers_are_refused);
}
