/* `response` from a start, and `evolve`, on chains with closed forms. */
#include "support/user.h"

#include <math.h>
#include <stdio.h>

/* A borrower defaults with probability 0.1 + eps a step, or repays with 0.2. */
static void write_ratings(void)
{
    write_file("P.csv", ",open,lost,paid\nopen,0.7,0.1,0.2\nlost,0,1,0\npaid,0,0,1\n");
    write_file("m.csv", ",open,lost,paid\nopen,-1,1,0\nlost,0,0,0\npaid,0,0,0\n");
    write_file("psi.csv", "state,loss\nopen,0\nlost,1\npaid,0\n");
}

static double loss(double eps, int steps)
{
    return (0.1 + eps) / (0.3 + eps) * (1 - pow(0.7 - eps, steps));
}

START_TEST(a_response_starts_anywhere_on_any_chain)
{
    write_ratings();
    write_file("start.csv", "state,weight\nopen,30\npaid,10\n");
    const char *table =
        ruelle(_i, "response P.csv -m m.csv -f step --steps 7 -O psi.csv --start start.csv "
                   "--every 3 --eps 0.05 --exact")
            .out;
    EXPECT_TEXT(table, "step,loss.order1,loss.total,loss.exact,loss.order0\n");
    ck_assert_int_eq(csv_rows(table), 3);
    for (int row = 0; row < 3; row++) {
        const int n = 3 * row;
        const double slope = 0.2 / 0.09 * (1 - pow(0.7, n)) + n * pow(0.7, n - 1) / 3;
        ck_assert_double_eq(csv_value(table, "step", row), n);
        ck_assert_double_eq_tol(csv_value(table, "loss.order0", row), 0.75 * loss(0, n), 1e-14);
        ck_assert_double_eq_tol(csv_value(table, "loss.order1", row), 0.75 * slope, 1e-14);
        ck_assert_double_eq_tol(csv_value(table, "loss.exact", row), 0.75 * loss(0.05, n), 1e-14);
    }
}
END_TEST

START_TEST(an_offset_of_an_observable_costs_no_digits)
{
    write_ratings();
    write_file("psi.csv", "state,far,same\nopen,1e15,7\nlost,1000000000000001,7\npaid,1e15,7\n");
    const char *const engines[] = {"full", "reduced"};
    const double slope = 0.2 / 0.09 * (1 - pow(0.7, 6)) + 6 * pow(0.7, 5) / 3;
    for (int k = 0; k < 2; k++) {
        const outcome run = ruelle(_i,
                                   "response P.csv -m m.csv -f step --steps 6 -O psi.csv "
                                   "--start-in open --every 3 --engine %s",
                                   engines[k]);
        ck_assert_double_eq_tol(csv_value(run.out, "far.order1", 2), slope, 1e-12);
        ck_assert_double_eq(csv_value(run.out, "same.order1", 2), 0);
        ck_assert_double_eq(csv_value(run.out, "same.order0", 2), 7);
    }
}
END_TEST

START_TEST(evolve_follows_the_chain_and_saves_it)
{
    write_ratings();
    const char *table =
        ruelle(_i, "evolve P.csv --start-in open --steps 4 -O psi.csv --dt 0.5y").out;
    EXPECT_TEXT(table, "step,time,loss\n");
    ck_assert_double_eq_tol(csv_value(table, "loss", 4), loss(0, 4), 1e-15);
    ck_assert_double_eq(csv_value(table, "time", 4), 2);

    double last[3];
    ruelle(
        _i,
        "evolve P.csv --start-in open --steps 4 -O psi.csv --snapshots 2 -o run.h5 --plot run.svg");
    read_dataset("run.h5", "distribution.step4", last, sizeof last);
    ck_assert_double_eq_tol(last[0], pow(0.7, 4), 1e-15);
    EXPECT_TEXT(read_file("run.svg"), "loss");

    for (int again = 0; again < 2; again++) {
        const outcome run =
            ruelle(_i, "evolve P.csv --start-in open --steps 4 -O psi.csv --checkpoint c.h5");
        ck_assert_double_eq_tol(csv_value(run.out, "loss", 4), loss(0, 4), 1e-15);
        if (again) EXPECT_TEXT(run.err, "resuming from step 4");
    }
}
END_TEST

START_TEST(evolve_mixes_models_given_in_any_order)
{
    write_ratings();
    write_file("bad.csv", ",open,lost,paid\nopen,0.5,0.3,0.2\nlost,0,1,0\npaid,0,0,1\n");
    write_file("f.csv", "mild,harsh\n-0.5,1\n-0.5,1\n");
    const char *table =
        ruelle(_i, "evolve --at 1=bad.csv --at=-1=P.csv -f f.csv --start-in open -O psi.csv").out;
    ck_assert_double_eq_tol(csv_value(table, "mild.loss", 2), loss(0.05, 2), 1e-15);
    ck_assert_double_eq_tol(csv_value(table, "harsh.loss", 2), loss(0.2, 2), 1e-15);
    expect_refusal(_i, "evolve --at 1=bad.csv --at 0=P.csv -f f.csv --start-in open -O psi.csv",
                   "f.csv: the forcing is -0.5 at step 0, but the models cover only 0 to 1");
}
END_TEST

/* With 10,000 counts, the standard error of an exit of p is sqrt(p (1 - p)) / 100. */
START_TEST(evolve_has_error_bars)
{
    write_file("slow.txt", "9000 1000\n5000 5000\n");
    write_file("fast.txt", "5000 5000\n5000 5000\n");
    write_file("psi.txt", "0\n1\n");
    ruelle(1, "build --counts slow.txt --format dense --resample 200 -o slow.h5");
    ruelle(1, "build --counts fast.txt --format dense --resample 200 --seed 1 -o fast.h5");
    const char *const lines[] = {"slow.h5", "--at 0=slow.h5 --at 1=fast.h5 -f step"};
    const double exits[] = {0.1, 0.5};
    for (int k = 0; k < 2; k++) {
        const char *table =
            ruelle(_i, "evolve %s --steps 1 --start-in 0 -O psi.txt --errors", lines[k]).out;
        const double margin = 1.96 * sqrt(exits[k] * (1 - exits[k])) / 100;
        ck_assert_double_eq_tol(csv_value(table, "psi.low", 1), exits[k] - margin, 0.3 * margin);
        ck_assert_double_eq_tol(csv_value(table, "psi.high", 1), exits[k] + margin, 0.3 * margin);
    }
}
END_TEST

START_TEST(a_bad_start_is_refused_with_its_cause)
{
    static const char *const cases[][2] = {
        {"state,w\nopen,1\nlost,-1\n", "start.csv: state `lost` has a negative weight"},
        {"state,w\nopen,1\nclosed,-1\n", "start.csv: weight number 2 is negative"},
        {"state,w\nopen,0\n", "start.csv: the start has no mass: every weight is 0"},
        {"state,w\nclosed,1\n", "all its weight is on states that the model lacks"},
        {"state,w,v\nopen,1,1\n", "a start has one column of weights"}};
    write_ratings();
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        write_file("start.csv", cases[k][0]);
        expect_refusal(_i, "evolve P.csv --start start.csv --steps 1 -O psi.csv", cases[k][1]);
    }
    write_file("start.csv", "state,w\nopen,3\nclosed,1\n");
    EXPECT_TEXT(ruelle(_i, "evolve P.csv --start start.csv --steps 1 -O psi.csv -q").err,
                "25 % of its weight is on states that the model lacks");
    expect_refusal(_i, "response P.csv -m m.csv -f step --steps 1 -O psi.csv", "--start");
}
END_TEST

START_TEST(a_mixture_has_one_lag_and_a_finite_span)
{
    static const char mix[] = "evolve --at 0=P.txt --at 1=two.h5 -f step --steps 3 --start-in 0 "
                              "-O psi.txt --dt 0.5";
    char line[160];
    write_file("P.txt", "0.75 0.25\n0.5 0.5\n");
    write_file("psi.txt", "0\n1\n");
    ruelle(1, "build --counts P.txt --lag 2 -o two.h5");
    ruelle(1, "build --matrix P.txt --lag 5 -o five.h5");
    ck_assert_double_eq(csv_value(ruelle(_i, "%s", mix).out, "time", 3), 3);
    snprintf(line, sizeof line, "%s --at 2=five.h5", mix);
    expect_refusal(_i, line, "the model at 2 has a lag of 5 and another one of 2");
    snprintf(line, sizeof line, "%s --at=-1e308=P.txt --at 1e308=P.txt", mix);
    expect_refusal(_i, line, "lie too far apart");
}
END_TEST

void add_tests(TCase *tests)
{
    ADD_ON_RANKS(tests, a_response_starts_anywhere_on_any_chain);
    ADD_ON_RANKS(tests, an_offset_of_an_observable_costs_no_digits);
    ADD_ON_RANKS(tests, evolve_follows_the_chain_and_saves_it);
    ADD_ON_RANKS(tests, evolve_mixes_models_given_in_any_order);
    ADD_ON_RANKS(tests, a_mixture_has_one_lag_and_a_finite_span);
    tcase_add_loop_test(tests, evolve_has_error_bars, 1, 3);
    tcase_add_loop_test(tests, a_bad_start_is_refused_with_its_cause, 1, 3);
}
