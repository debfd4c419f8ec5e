/* The commands that explain a response, on two states, where everything has a closed form:
 * lambda = 0.7, nu = (2/3, 1/3), and a kick moves 2/3 of a unit of mass to state 1. */
#include "support/user.h"

#include <complex.h>
#include <math.h>
#include <string.h>

static void write_two_states(void)
{
    write_file("P.txt", "0.9 0.1\n0.2 0.8\n");
    write_file("m.txt", "-1 1\n0 0\n");
    write_file("psi.txt", "0\n1\n");
}

#define EXPECT_CELL(table, column, row, want)                                                      \
    ck_assert_double_eq_tol(csv_value(table, column, row), want, 1e-11)

START_TEST(green_by_lag_by_mode_and_through_prony)
{
    write_two_states();
    const char *table = ruelle(2, "green P.txt -m m.txt -m m.txt -O psi.txt --lags 70").out;
    EXPECT_CELL(table, "k1", 4199, 59);
    EXPECT_CELL(table, "k2", 4199, 69);
    EXPECT_CELL(table, "psi", 72, -2.0 / 3 * pow(0.7, 3));

    const outcome by_mode = ruelle(2, "green P.txt -m m.txt -O psi.txt --modes 5");
    EXPECT_CELL(by_mode.out, "mode1", 0, 2);
    EXPECT_CELL(by_mode.out, "psi.real", 0, 2.0 / 3);
    EXPECT_TEXT(by_mode.err, "of the static response");

    ruelle(1, "green P.txt -m m.txt -O psi.txt --lags 30 -o green.csv");
    const outcome fit = ruelle(2, "prony green.csv");
    ck_assert_int_eq(csv_rows(fit.out), 1);
    EXPECT_CELL(fit.out, "real", 0, 0.7);
    EXPECT_CELL(fit.out, "amplitude.real", 0, 2.0 / 3);
    EXPECT_TEXT(fit.err, "misfit");
}
END_TEST

START_TEST(susceptibility_correlation_and_entropy)
{
    write_two_states();
    const char *table =
        ruelle(2, "susceptibility P.txt -m m.txt -O psi.txt --omega 0,0.01:1:3:log,2:3:2").out;
    ck_assert_int_eq(csv_rows(table), 6);
    EXPECT_CELL(table, "omega", 2, 0.1);
    EXPECT_CELL(table, "psi.imag", 2, cimag(2.0 / 3 / (cexp(0.1 * I) - 0.7)));

    /* C = nu0 nu1 (0.7 - eps)^lag */
    table = ruelle(2, "correlation P.txt -O psi.txt --lags 3 -m m.txt").out;
    EXPECT_CELL(table, "correlation", 2, 2.0 / 9 * 0.49);
    EXPECT_CELL(table, "response", 2, 20.0 / 27 * 0.49 - 2.0 / 9 * 1.4);
    table = ruelle(2, "correlation P.txt -O psi.txt --lags 3 -m m.txt -f pulse --at 1").out;
    EXPECT_CELL(table, "response", 2, 2.0 / 9 * 0.49);

    /* A ring whose forward steps are pushed: S = (p - q) ln(p / q). */
    write_file(
        "ring.mtx",
        "%%MatrixMarket matrix array real general\n3 3\n.3\n.2\n.5\n.5\n.3\n.2\n.2\n.5\n.3\n");
    write_file("push.mtx",
               "%%MatrixMarket matrix array real general\n3 3\n-1\n0\n1\n1\n-1\n0\n0\n1\n-1\n");
    table = ruelle(2, "entropy ring.mtx --from rows -m push.mtx -f ramp --steps 3").out;
    ck_assert_int_eq(csv_rows(table), 3);
    EXPECT_CELL(table, "step", 2, 2);
    EXPECT_CELL(table, "entropy", 2, 0.3 * log(2.5));
    EXPECT_CELL(table, "response", 1, 0.5 * (log(2.5) + 0.6));
}
END_TEST

START_TEST(a_response_is_split_reviewed_and_run_in_scenarios)
{
    write_two_states();
    outcome run = ruelle(2, "response P.txt -m m.txt -f pulse -m m.txt -f step --steps 9 -O "
                            "psi.txt --order 2 --split --by-mode 2 --eps -0.9");
    EXPECT_CELL(run.out, "psi.order1.m1", 3, 2.0 / 3 * 0.49);
    EXPECT_CELL(run.out, "psi.order2.m1.m2", 2, -2.0 / 3);
    EXPECT_CELL(run.out, "psi.mode2", 1, 4.0 / 3);
    EXPECT_CELL(run.out, "psi.remainder", 9, 0);
    EXPECT_TEXT(run.err, "negative entries");
    EXPECT_TEXT(run.err, "not shrinking");

    write_file("f.csv", "step,calm,storm\n0,1,3\n1,0,0\n");
    run = ruelle(2, "response P.txt -m m.txt -f f.csv -O psi.txt");
    EXPECT_CELL(run.out, "calm.psi.order1", 2, 2.0 / 3 * 0.7);
    EXPECT_CELL(run.out, "storm.psi.order1", 2, 2 * 0.7);

    run = ruelle(2, "sensitivity P.txt -m m.txt -m m.txt -O psi.txt --order 2 --split");
    EXPECT_CELL(run.out, "m2", 4, 1);
    EXPECT_CELL(run.out, "psi", 4, -400.0 / 27);
    EXPECT_TEXT(run.err, "radius of convergence in eps is about 0.15");
}
END_TEST

START_TEST(fields_are_saved)
{
    write_two_states();
    double fields[2][2];
    ruelle(
        2,
        "response P.txt -m m.txt -f pulse --steps 100 -O psi.txt --order 2 --snapshots 3 -o r.h5");
    read_dataset("r.h5", "nu.step6", fields, sizeof fields);
    ck_assert_double_eq_tol(fields[0][1], 2.0 / 3 * pow(0.7, 5), 1e-14);
    ruelle(2, "sensitivity P.txt -m m.txt -O psi.txt -o s.h5");
    read_dataset("s.h5", "nu.fields", fields, sizeof fields);
    ck_assert_double_eq_tol(fields[1][0], -20.0 / 9, 1e-13);
    read_dataset("s.h5", "adjoint.fields", fields, sizeof fields[0]);
    ck_assert_double_eq_tol(fields[0][1] - fields[0][0], 1 / 0.3, 1e-13);
}
END_TEST

START_TEST(built_in_forcings_have_their_shapes)
{
    /* This chain forgets at once, so order 1 is the last value of the forcing. */
    write_two_states();
    write_file("P.txt", "0.5 0.5\n0.5 0.5\n");
    write_file("psi.txt", "0\n2\n");
    EXPECT_CELL(ruelle(1, "response P.txt -m m.txt -O psi.txt -f sine:12 --steps 5").out,
                "psi.order1", 2, 0.5);
    const char *table = ruelle(1, "response P.txt -m m.txt -O psi.txt -f noise:7 --steps 2000").out;
    double squares = 0;
    for (int row = 1; row <= 2000; row++) squares += pow(csv_value(table, "psi.order1", row), 2);
    ck_assert_double_eq_tol(squares / 2000, 1, 0.12);
}
END_TEST

START_TEST(bad_requests_are_refused)
{
    write_two_states();
    write_file("f.txt", "1\n2\n");
    write_file("cycle.txt", "0.5 0.5 0 0\n0 0.5 0.5 0\n0 0 0.5 0.5\n1 0 0 0\n");
    expect_refusal(1, "green P.txt -m m.txt -m m.txt -m m.txt -O psi.txt --lags 2000",
                   "8e+09 rows");
    expect_refusal(1, "response P.txt -m m.txt -O psi.txt -f step", "needs --steps");
    expect_refusal(1, "response P.txt -m m.txt -O psi.txt -f sine:0 --steps 3", "period");
    expect_refusal(1, "response P.txt -m m.txt -O psi.txt -f f.txt --steps 3",
                   "--steps has 3 steps and f.txt has 2");
    expect_refusal(1, "susceptibility P.txt -m m.txt -O psi.txt --omega 0:1:5:log", "ranges");
    expect_refusal(1, "correlation P.txt -m m.txt -O psi.txt -f f.txt --at 1 --lags 2",
                   "reach to step 3");
    expect_refusal(2, "entropy cycle.txt", "--skip-one-way");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, green_by_lag_by_mode_and_through_prony);
    tcase_add_test(tests, susceptibility_correlation_and_entropy);
    tcase_add_test(tests, a_response_is_split_reviewed_and_run_in_scenarios);
    tcase_add_test(tests, fields_are_saved);
    tcase_add_test(tests, built_in_forcings_have_their_shapes);
    tcase_add_test(tests, bad_requests_are_refused);
}
