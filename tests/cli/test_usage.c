/* Help, bad usage, and starting up. */
#include "support/chain.h"
#include "support/user.h"

#include <stdio.h>
#include <stdlib.h>

static const struct {
    const char *line;
    const char *words;
} mistakes[] = {
    {"", "a command must come first"},
    {"mdoes P.mtx", "did you mean modes?"},
    {"frobnicate --help", "'ruelle --help' lists them"},
    {"modes", "MODEL is missing"},
    {"modes P.mtx a.mtx", "'a.mtx' is one word too many"},
    {"modes P.mtx --verbos", "did you mean --verbose?"},
    {"modes P.mtx -k", "-k needs a value"},
    {"modes P.mtx -k 3x", "whole number, not '3x'"},
    {"modes P.mtx -k -3", "at least 1, not -3"},
    {"modes P.mtx -k=3000000000", "at most"},
    {"modes P.mtx -k 2 -k 3", "given twice"},
    {"modes P.mtx --quiet=yes", "takes no value"},
    {"modes P.mtx --solver krilov", "did you mean krylov?"},
    {"modes P.mtx --tol nan", "finite number"},
    {"modes P.mtx --tol 0", "between 0 and 1"},
    {"build -o m.h5", "give trajectories"},
    {"build psi.txt -o m.h5", "need --lag"},
    {"build psi.txt --counts P.mtx -o m.h5", "does not go with"},
    {"build --matrix P.mtx", "-o (--output) is missing"},
    {"build --matrix P.mtx --estimator balanced -o m.h5", "does not go with --matrix"},
    {"perturb P.mtx --plus P.mtx -o m.h5", "--plus needs --eps"},
    {"export P.mtx -o P.txt", ".npz or .mtx"},
    {"response P.mtx -m a.mtx -O psi.txt", "each -m needs its own -f"},
    {"response P.mtx -m a.mtx -f phi.txt -O psi.txt --exact", "--exact needs --eps"},
    {"simulate three-well --push 1 -o c.npz", "two numbers"},
};

START_TEST(mistakes_are_named)
{
    write_chain();
    expect_refusal(1, mistakes[_i].line, mistakes[_i].words);
}
END_TEST

START_TEST(one_rank_reports_a_mistake)
{
    expect_refusal(3, "modes P.mtx --bogus", "there is no option --bogus");
}
END_TEST

/* With this, any attempt to start Open MPI fails. */
static void break_mpi(void)
{
    setenv("OMPI_MCA_pml", "absent", 1);
}

START_TEST(every_command_has_help_with_an_example)
{
    break_mpi();
    char overview[4096];
    snprintf(overview, sizeof overview, "%s", ruelle(1, "--help").out);
    int commands = 0;
    for (const char *at = strstr(overview, "\n  "); at < strstr(overview, "Example");
         at = strstr(at + 1, "\n  ")) {
        const char *name = at + 3;
        const int length = (int)strcspn(name, " ");
        if (length == 0) continue;
        char example[64];
        snprintf(example, sizeof example, ":\n  ruelle %.*s ", length, name);
        const char *help = ruelle(1, "%.*s --help", length, name).out;
        EXPECT_TEXT(help, example);
        EXPECT_TEXT(help, "--quiet");
        commands++;
    }
    ck_assert_int_ge(commands, 9);
}
END_TEST

START_TEST(version_is_printed_once)
{
    break_mpi();
    const char *text = ruelle(_i, "--version").out;
    ck_assert_int_eq(strncmp(text, "ruelle ", 7), 0);
    ck_assert_ptr_null(strstr(text + 1, "ruelle "));
    EXPECT_TEXT(text, "kernel: ");
}
END_TEST

START_TEST(runs_alone_without_ssh_and_inside_a_stale_job)
{
    write_chain();
    unsetenv("OMPI_MCA_pml");
    unsetenv("OMPI_MCA_btl");
    setenv("PATH", "/nonexistent", 1);
    setenv("SLURM_JOBID", "7", 1);
    setenv("SLURM_JOB_ID", "7", 1);
    setenv("SLURM_NODELIST", "localhost", 1);
    setenv("SLURM_STEP_ID", "0", 1);
    setenv("SLURM_PROCID", "3", 1);
    setenv("SLURM_NTASKS", "4", 1);
    ck_assert_int_eq(csv_rows(ruelle(1, "stationary P.mtx").out), STATES);
}
END_TEST

START_TEST(quiet_drops_notes)
{
    write_chain();
    const outcome plain = ruelle(1, "build --matrix P.mtx -o m.h5");
    EXPECT_TEXT(plain.err, "wrote m.h5: 5 states");
    ck_assert_str_eq(plain.out, "");
    ck_assert_str_eq(ruelle(1, "build --matrix P.mtx -o m.h5 --quiet").err, "");
}
END_TEST

START_TEST(verbose_adds_details)
{
    write_chain();
    const size_t plain = strlen(ruelle(1, "sensitivity P.mtx -m a.mtx -O psi.txt").err);
    ck_assert_uint_gt(strlen(ruelle(1, "sensitivity P.mtx -m a.mtx -O psi.txt -v").err), plain);
}
END_TEST

START_TEST(a_double_dash_ends_the_options)
{
    write_chain();
    ck_assert_int_eq(rename("P.mtx", "--help"), 0);
    ck_assert_int_eq(csv_rows(ruelle(1, "stationary -- --help").out), STATES);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, mistakes_are_named, 0, sizeof mistakes / sizeof *mistakes);
    tcase_add_test(tests, one_rank_reports_a_mistake);
    tcase_add_test(tests, every_command_has_help_with_an_example);
    tcase_add_loop_test(tests, version_is_printed_once, 1, 3);
    tcase_add_test(tests, runs_alone_without_ssh_and_inside_a_stale_job);
    tcase_add_test(tests, quiet_drops_notes);
    tcase_add_test(tests, verbose_adds_details);
    tcase_add_test(tests, a_double_dash_ends_the_options);
}
