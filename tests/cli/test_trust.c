/* Lag scans, the Chapman-Kolmogorov test, passage and error bars. */
#include "support/user.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

static double chance(unsigned long long *state)
{
    *state = *state * 6364136223846793005ULL + 1442695040888963407ULL;
    return (double)(*state >> 11) * 0x1p-53;
}

/* Two groups of `width` states, which are left with probability `leave`, plus or minus `bias`. */
static void write_hops(const char *path, int frames, int width, double bias)
{
    const double leave = 0.05;
    unsigned long long state = (unsigned char)path[0];
    FILE *file = fopen(path, "w");
    ck_assert_ptr_nonnull(file);
    for (int t = 0, group = 0; t < frames; t++) {
        if (chance(&state) < leave + (group ? -bias : bias)) group = !group;
        fprintf(file, "%d\n", group * width + (int)(chance(&state) * width));
    }
    fclose(file);
}

static void expect_inside(const char *table, const char *column, int row, double truth)
{
    char name[64];
    snprintf(name, sizeof name, "%s.low", column);
    ck_assert_double_lt(csv_value(table, name, row), truth);
    snprintf(name, sizeof name, "%s.high", column);
    ck_assert_double_gt(csv_value(table, name, row), truth);
}

START_TEST(a_lag_that_fails_leaves_the_others)
{
    write_file("t.txt", "0\n0\n0\n1\n1\n1\n0\n");
    const outcome run = ruelle(_i, "timescales t.txt --lags 50,1 -k 3 --dt 0.2ns --plot t.svg");
    EXPECT_TEXT(run.err, "lag 50 is left out");
    ck_assert_int_eq(csv_rows(run.out), 1);
    ck_assert_double_eq_tol(csv_value(run.out, "timescale", 0), 0.2 / log(3), 1e-13);
    EXPECT_TEXT(read_file("t.svg"), "timescale, in ns");
    expect_refusal(_i, "timescales t.txt absent.txt --lags 1,2", "absent.txt");
    expect_refusal(_i, "timescales t.txt --lags 1 --dt ns", "--dt takes");
    ck_assert_int_eq(attempt(_i, "timescales t.txt --lags 50").status, 2);
}
END_TEST

/* The hidden cycle 0 0 1 1 looks like a coin at lag 1, and always flips at lag 2. */
START_TEST(validation_finds_hidden_memory)
{
    write_file("t.txt", "0 0 1 1 0 0 1 1 0 0 1 1 0\n");
    write_file("sets.csv", "state,set\n0,0\n1,1\n");
    ruelle(_i, "build t.txt --lag 1 -o model.h5");
    outcome run = ruelle(_i, "validate model.h5 t.txt --map sets.csv --multiples 2 --plot v.png");
    EXPECT_TEXT(run.out, "2,0,1,0.5,1,6\n");
    EXPECT_TEXT(run.err, "the largest discrepancy is 0.5: from set 0 to set 0 in 2 frames");

    write_hops("hops.txt", 40000, 4, 0);
    ruelle(_i, "build hops.txt --lag 2 -o model.h5");
    run = ruelle(_i, "validate model.h5 hops.txt");
    EXPECT_TEXT(run.err, "testing 2 sets");
    ck_assert_double_eq_tol(csv_value(run.out, "predicted", 16), (1 + pow(0.9, 10)) / 2, 0.015);
    ck_assert_double_eq_tol(csv_value(run.out, "counted", 16), (1 + pow(0.9, 10)) / 2, 0.015);
    ruelle(_i, "build hops.txt --lag 1 --map sets.csv -o model.h5");
    expect_refusal(_i, "validate model.h5 hops.txt", "was built with --map");
}
END_TEST

START_TEST(passage_speaks_in_ids_and_in_the_unit_of_time)
{
    write_file("C.txt", "from to count\n7 7 9\n7 1000 1\n1000 7 2\n1000 1000 8\n12 7 1\n");
    write_file("target.txt", "1000\n");
    ruelle(_i, "build --counts C.txt --lag 5 -o model.h5");
    const char *table = ruelle(_i, "passage model.h5 --source 0-10 --target target.txt --dt 2ps "
                                   "--summary s.csv --flux f.mtx --plot p.png")
                            .out;
    ck_assert_double_eq_tol(csv_value(table, "time", 0), 100, 1e-11);
    ck_assert_double_eq_tol(csv_value(table, "flux", 0), 2.0 / 300, 1e-15);
    ck_assert_double_eq_tol(csv_value(read_file("s.csv"), "rate", 0), 0.01, 1e-15);
    EXPECT_TEXT(read_file("f.mtx"), "8 1001 0.006666666666666");
    const outcome run = attempt(_i, "passage model.h5 --target 12");
    ck_assert_int_eq(run.status, 2);
    EXPECT_TEXT(run.err, "state 12 was trimmed");
    table = ruelle(_i, "modes model.h5 --dt 2ps").out;
    ck_assert_double_eq_tol(csv_value(table, "timescale", 1), -10 / log(0.7), 1e-11);
}
END_TEST

START_TEST(steps_gain_a_column_of_times)
{
    write_file("P.txt", "0.9 0.1\n0.2 0.8\n");
    write_file("m.txt", "-0.1 0.1\n0 0\n");
    write_file("x.txt", "0\n1\n");
    ruelle(1, "build --matrix P.txt --lag 5 -o model.h5");
    const char *const lines[] = {"response model.h5 -m m.txt -f step --steps 3 -O x.txt",
                                 "green model.h5 -m m.txt --lags 4 -O x.txt",
                                 "correlation model.h5 --lags 3 -O x.txt",
                                 "entropy model.h5 -m m.txt -f step --steps 4"};
    ck_assert_double_eq(csv_value(ruelle(1, "%s --dt 0.5s", lines[_i]).out, "time", 3), 7.5);
}
END_TEST

static void build_runs(int ranks, const char *flags)
{
    ruelle(ranks, "build hops.txt --lag 1 %s -o model.h5", flags);
    ruelle(ranks, "build up.txt --lag 1 %s -o up.h5", flags);
    ruelle(ranks, "perturb model.h5 --plus up.h5 --eps 0.02 -o m.h5");
}

START_TEST(errors_take_in_the_runs_behind_m_on_any_ranks)
{
    const char *line = "sensitivity model.h5 -m m.h5 -O x.txt --errors --plot s.png";
    write_hops("hops.txt", 40000, 2, 0);
    write_hops("up.txt", 40000, 2, 0.02);
    write_file("x.txt", "0\n0\n1\n1\n");
    build_runs(1, "--resample 60 --seed 5");
    EXPECT_TEXT(ruelle(1, "info model.h5").out, "replicas,60\nseed,5\nblock,400\ncount,sliding");
    const char *table = ruelle(1, "%s", line).out;
    expect_inside(table, "x", 1, 10);
    const double low = csv_value(table, "x.low", 1);
    const double width = csv_value(table, "x.high", 1) - low;
    build_runs(2, "--resample 60 --seed 5");
    ck_assert_double_eq_tol(csv_value(ruelle(2, "%s", line).out, "x.low", 1), low, 1e-9);

    table = ruelle(2, "response model.h5 -m m.h5 -O x.txt -f step --steps 5000 --eps 0.01 --errors "
                      "--plot r.png")
                .out;
    ck_assert_double_eq_tol(csv_value(table, "x.order1.low", 5000), low, 1e-9);
    expect_inside(ruelle(2, "modes model.h5 -k 2 --errors --plot m.png").out, "timescale", 1,
                  -1 / log(0.9));
    expect_inside(ruelle(2, "stationary model.h5 --errors --plot n.png").out, "probability", 2,
                  0.25);

    ruelle(1, "build hops.txt --lag 1 --resample 60 --seed 6 -o model.h5");
    EXPECT_TEXT(attempt(1, line).err, "another resampling");
    ruelle(1, "build up.txt --lag 1 -o up.h5");
    expect_refusal(1, "modes up.h5 --errors", "built with --resample");
    EXPECT_TEXT(ruelle(1, "perturb model.h5 --plus up.h5 --eps 0.02 -o m.h5").err, "m gets none");
    const outcome run = ruelle(1, "%s", line);
    EXPECT_TEXT(run.err, "take it to be exact");
    ck_assert_double_lt(csv_value(run.out, "x.high", 1) - csv_value(run.out, "x.low", 1), width);
}
END_TEST

/* P01 = 0.1 from 10,000 samples has a standard error of 0.003. */
START_TEST(counts_are_redrawn_alike_on_any_ranks)
{
    write_file("C.txt", "from to count\n0 0 9000\n0 1 1000\n1 0 1000000\n");
    ruelle(1, "build --counts C.txt --resample 400 --estimator reversible -o model.h5");
    const char *table = ruelle(1, "modes model.h5 --errors").out;
    const double low = csv_value(table, "modulus.low", 1);
    ck_assert_double_eq_tol(csv_value(table, "modulus.high", 1) - low, 2 * 1.96 * 0.003, 0.0015);
    ck_assert_double_eq_tol(csv_value(ruelle(2, "modes model.h5 --errors").out, "modulus.low", 1),
                            low, 1e-12);
}
END_TEST

static long peak_of_children(void)
{
    struct rusage usage;
    getrusage(RUSAGE_CHILDREN, &usage);
    return usage.ru_maxrss;
}

START_TEST(many_lags_and_replicas_take_the_memory_of_one_model)
{
    write_hops("hops.txt", 8000, 20, 0);
    ruelle(1, "timescales hops.txt --lags 1 -k 2");
    const long one = peak_of_children();
    const char *table =
        ruelle(1, "timescales hops.txt --lags 1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20 "
                  "-k 2 --errors")
            .out;
    ck_assert_int_eq(csv_rows(table), 20);
    expect_inside(table, "timescale", 0, -1 / log(0.9));
#ifndef __SANITIZE_ADDRESS__
    /* In kilobytes. The 2,000 replicas would take 60,000 together. */
    ck_assert_int_lt(peak_of_children(), one + 6000);
#else
    (void)one;
#endif
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_lag_that_fails_leaves_the_others, 1, 3);
    tcase_add_loop_test(tests, validation_finds_hidden_memory, 1, 3);
    ADD_ON_RANKS(tests, passage_speaks_in_ids_and_in_the_unit_of_time);
    tcase_add_loop_test(tests, steps_gain_a_column_of_times, 0, 4);
    tcase_add_test(tests, errors_take_in_the_runs_behind_m_on_any_ranks);
    tcase_add_test(tests, counts_are_redrawn_alike_on_any_ranks);
    tcase_add_test(tests, many_lags_and_replicas_take_the_memory_of_one_model);
}
