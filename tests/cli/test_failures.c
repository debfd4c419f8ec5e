/* Bad input and failed work: the right status, one message, and no partial output. */
#include "support/chain.h"
#include "support/user.h"

#include <stdio.h>
#include <unistd.h>

static const struct {
    int ranks;
    const char *line;
    const char *words;
} refusals[] = {
    {2, "info absent.h5", "absent.h5"},
    {3, "build bad.txt --lag 1 -o out.h5", "bad.txt"},
    {1, "build short.txt --lag 9 -o out.h5", "short.txt: "},
    {2, "build --matrix a.mtx -o out.h5", "a.mtx: "},
    {1, "export P.mtx --counts -o out.npz", "P.mtx: a model made of a transition matrix"},
    {1, "perturb P.mtx --tilt wide.csv -o out.h5", "wide.csv: --tilt takes one column"},
    {2, "sensitivity P.mtx -m a.mtx -O short.txt -o out.csv", "short.txt"},
    {1, "sensitivity P.mtx -m P.mtx -O psi.txt", "P.mtx"},
    {3, "response P.mtx -m a.mtx -f bad.txt -O psi.txt", "bad.txt"},
    {1, "entropy P.mtx -m a.mtx -f wide.csv", "wide.csv: a forcing has one column"},
    {2, "response P.mtx -m a.mtx -f psi.txt -m b.mtx -f short.txt -O psi.txt -o out.h5",
     "psi.txt has 5 steps and short.txt has 3"},
    {1, "simulate three-well --push 100,0 -o out.npz --centres out.csv", "push"},
    {1, "simulate three-well -o out.npz --centres out.npz", "would replace the other output"},
};

START_TEST(bad_input_is_refused)
{
    write_chain();
    write_file("bad.txt", "1\n2\n1\n2\n1\n2\n1\ntwo\n1\n");
    write_file("short.txt", "1\n2\n1\n");
    write_file("wide.csv", "u,v\n1,2\n3,4\n5,6\n7,8\n9,0\n");
    expect_refusal(refusals[_i].ranks, refusals[_i].line, refusals[_i].words);
}
END_TEST

START_TEST(an_output_cannot_replace_an_input)
{
    write_chain();
    ck_assert_int_eq(symlink("psi.txt", "link.txt"), 0);
    expect_refusal(1, "export P.mtx -o ./P.mtx", "would replace the input P.mtx");
    expect_refusal(2, "sensitivity P.mtx -m a.mtx -O link.txt -o psi.txt", "the input link.txt");
}
END_TEST

/* The sampling would take days. */
START_TEST(an_unwritable_output_is_found_first)
{
    expect_refusal(1, "simulate three-well --samples 10000000000 -o absent/C.npz", "absent/C.npz");
}
END_TEST

START_TEST(an_older_output_survives_a_failure)
{
    write_chain();
    write_file("out.csv", "older\n");
    expect_refusal(1, "sensitivity P.mtx -m absent.mtx -O psi.txt -o out.csv", "absent.mtx");
    ck_assert_str_eq(read_file("out.csv"), "older\n");
}
END_TEST

START_TEST(a_solver_that_falls_short_gives_status_3)
{
    enum {
        RING = 3000
    };
    FILE *file = fopen("C.txt", "w");
    ck_assert_ptr_nonnull(file);
    fputs("from to weight\n", file);
    for (int i = 0; i < RING; i++)
        fprintf(file, "%d %d %d\n%d %d 1\n", i, (i + 1) % RING, 1 + i % 7, i, (i * i + 5) % RING);
    ck_assert_int_eq(fclose(file), 0);
    ruelle(1, "build --counts C.txt -o model.h5");
    expect_failure(2, "stationary model.h5 --solver krylov --max-iterations 1 -o out.csv", 3, "");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, bad_input_is_refused, 0, sizeof refusals / sizeof *refusals);
    tcase_add_test(tests, an_output_cannot_replace_an_input);
    tcase_add_test(tests, an_unwritable_output_is_found_first);
    tcase_add_test(tests, an_older_output_survives_a_failure);
    tcase_add_test(tests, a_solver_that_falls_short_gives_status_3);
}
