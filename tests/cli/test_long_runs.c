/* Checkpoints, and the engines for long runs. */
#include "support/chain.h"
#include "support/user.h"

#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    STEPS = 400000
};

#define RUN                                                                                        \
    "response P.mtx -m a.mtx -O psi.txt --order 2 --by-mode 2 --eps 0.1 --exact --steps 400000 "

static void wait_until_larger(const char *path, off_t bytes)
{
    struct stat facts;
    while (stat(path, &facts) != 0 || facts.st_size <= bytes) usleep(500);
}

static void expect_same_column(const char *name)
{
    static double got[STEPS + 1];
    static double want[STEPS + 1];
    read_dataset("resumed.h5", name, got, sizeof got);
    read_dataset("unbroken.h5", name, want, sizeof want);
    int wrong = 0;
    for (int n = 0; n <= STEPS; n++) wrong += !(fabs(got[n] - want[n]) < 1e-12);
    ck_assert_int_eq(wrong, 0);
}

START_TEST(a_stopped_run_resumes_on_other_ranks)
{
    const char *line = RUN "-f noise:1 --checkpoint saved.h5 -o resumed.h5";
    write_chain();
    ruelle(1, RUN "-f noise:1 -o unbroken.h5");
    const int signals[] = {SIGTERM, SIGUSR1};
    for (int k = 0; k < 2; k++) {
        const pid_t child = launch(1, line);
        wait_until_larger("saved.h5.rows", 1000000 + 5000000 * k);
        kill(child, signals[k]);
        const outcome stopped = finish(child);
        ck_assert_int_eq(stopped.status, 1);
        EXPECT_TEXT(stopped.err, "the same command resumes");
        ck_assert_int_ne(access("resumed.h5", F_OK), 0);
    }
    expect_refusal(1, RUN "-f noise:2 --checkpoint saved.h5", "its forcing");
    expect_refusal(1, RUN "-f noise:1 --split --checkpoint saved.h5", "its options");
    write_sum("b.mtx", chain_a, 1e-7, chain_a);
    expect_refusal(1,
                   "response P.mtx -m b.mtx -O psi.txt -f noise:1 --steps 9 --checkpoint saved.h5",
                   "its perturbations");

    EXPECT_TEXT(ruelle(2, "%s", line).err, "resuming from step");
    const char *columns[] = {"psi.order1", "psi.order2", "psi.mode2", "psi.exact"};
    for (int c = 0; c < 4; c++) expect_same_column(columns[c]);

    ck_assert_int_eq(truncate("saved.h5.rows", 1000), 0);
    expect_refusal(1, RUN "-f noise:1 --checkpoint saved.h5", "truncated");
}
END_TEST

START_TEST(a_reduced_model_is_saved_and_reused)
{
    const char *line = "response P.mtx -m a.mtx -O %s.txt --order 2 --steps 30 -f %s --engine "
                       "reduced --reduced-model small.h5";
    write_chain();
    EXPECT_TEXT(ruelle(2, line, "psi", "noise:1").err, "the error of order 2");
    struct stat before;
    struct stat after;
    stat("small.h5", &before);
    const double got = csv_value(ruelle(1, line, "psi", "step").out, "psi.order2", 30);
    ck_assert_double_eq_tol(got, coefficient(&(forced_run){chain_psi, 30, NULL, NULL}, 2), 1e-9);
    stat("small.h5", &after);
    ck_assert_uint_eq(before.st_ino, after.st_ino);

    char other[256];
    snprintf(other, sizeof other, line, "phi", "step");
    expect_refusal(1, other, "its observables");
    expect_failure(
        1, "response P.mtx -m a.mtx -O psi.txt --steps 30 -f step --engine reduced --tol 1e-14", 3,
        "--engine full");
}
END_TEST

/* Each replica has its own basis or Green's function, so the intervals are the full engine's. */
START_TEST(every_engine_gives_the_same_intervals)
{
    const char *line = "response counted.h5 -m tilt.h5 -O v.txt -f noise:1 --steps 40 --errors "
                       "--engine %s %s";
    const char *engines[] = {"reduced", "reduced", "convolution"};
    const char *flags[] = {"--order 2", "--start-in 1", ""};
    write_file("counts.txt", "0 0 50\n0 1 20\n1 0 10\n1 1 30\n1 2 25\n2 0 15\n2 1 9\n2 2 70\n");
    write_file("v.txt", "0\n1\n3\n");
    ruelle(1, "build --counts counts.txt --resample 20 -o counted.h5");
    ruelle(1, "perturb counted.h5 --tilt v.txt -o tilt.h5");
    const char *want = ruelle(1, line, "full", flags[_i]).out;
    const double low = csv_value(want, "v.order1.low", 40);
    const double high = csv_value(want, "v.order1.high", 40);
    const char *got = ruelle(2, line, engines[_i], flags[_i]).out;
    ck_assert_double_gt(high, low);
    ck_assert_double_eq_tol(csv_value(got, "v.order1.low", 40), low, 1e-6);
    ck_assert_double_eq_tol(csv_value(got, "v.order1.high", 40), high, 1e-6);
}
END_TEST

START_TEST(auto_says_what_it_picks)
{
    const char *line = "response P.mtx -m a.mtx -O psi.txt -f step --steps 30 --engine auto %s";
    write_chain();
    const outcome chosen = ruelle(2, line, "--order 2");
    EXPECT_TEXT(chosen.err, "using the full engine");
    ck_assert_double_eq_tol(csv_value(chosen.out, "psi.order2", 30),
                            coefficient(&(forced_run){chain_psi, 30, NULL, NULL}, 2), 1e-9);
    EXPECT_TEXT(ruelle(1, line, "--eps 0.1 --exact").err, "no other can give the exact");
    expect_refusal(
        1, "response P.mtx -m a.mtx -O psi.txt -f step --steps 3 --order 2 --engine convolution",
        "only --order 1");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_stopped_run_resumes_on_other_ranks);
    tcase_add_test(tests, a_reduced_model_is_saved_and_reused);
    tcase_add_loop_test(tests, every_engine_gives_the_same_intervals, 0, 3);
    tcase_add_test(tests, auto_says_what_it_picks);
}
