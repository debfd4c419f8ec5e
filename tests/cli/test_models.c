/* The commands that make and describe models. */
#include "support/chain.h"
#include "support/user.h"

#include <stdio.h>
#include <stdlib.h>

/* An entry of a Matrix Market file, by indices from 0. */
static double entry(const char *path, int row, int column)
{
    const char *line = read_file(path);
    while (*line == '%') line = strchr(line, '\n') + 1;
    for (char *at = strchr(line, '\n'); at && at[1]; at = strchr(at, '\n')) {
        const long i = strtol(at, &at, 10);
        const long j = strtol(at, &at, 10);
        const double value = strtod(at, &at);
        if (i == row + 1 && j == column + 1) return value;
    }
    return 0;
}

static void expect_two_by_two(const char *path, double a, double b, double c, double d)
{
    const double want[] = {a, b, c, d};
    for (int k = 0; k < 4; k++) ck_assert_double_eq_tol(entry(path, k / 2, k % 2), want[k], 1e-10);
}

/* At lag 2, state 9 is entered and never left, and the last file is too short for a pair. */
static void write_trajectories(void)
{
    write_file("t0.txt", "5\n5\n70000000000\n5\n5\n70000000000\n-1\n70000000000\n5\n5\n9\n");
    write_file("t1.txt", "70000000000\n5\n5\n5\n5\n");
    write_file("t2.txt", "5\n5\n");
}

START_TEST(build_counts_trajectories)
{
    write_trajectories();
    ruelle(_i, "build t0.txt t1.txt t2.txt --lag 2 -o model.h5");
    ruelle(1, "export model.h5 --counts -o C.mtx");
    expect_two_by_two("C.mtx", 3, 2, 3, 1);

    const char *table = ruelle(_i, "stationary model.h5").out;
    EXPECT_TEXT(table, "\n70000000000,");
    ck_assert_double_eq_tol(csv_value(table, "probability", 0), 0.75 / (0.75 + 0.4), 1e-12);
}
END_TEST

START_TEST(info_tells_how_a_model_was_made)
{
    write_trajectories();
    ruelle(1, "build t0.txt t1.txt t2.txt --lag=2 --count strided -o model.h5");
    ruelle(1, "export model.h5 --counts -o C.mtx");
    expect_two_by_two("C.mtx", 1, 1, 2, 0);

    const char *table = ruelle(2, "info model.h5").out;
    EXPECT_TEXT(table, "property,value\nstates,2\nentries,3\ndropped_states,1\n");
    EXPECT_TEXT(table, "period,1\nreversible,yes\nlag,2\nsource,trajectories\nestimator,plain\n");
    EXPECT_TEXT(table, "kept_counts,4\ndropped_counts,1\ncount,strided\n");
    EXPECT_TEXT(table, "trajectories,3\nshort_trajectories,1\nframes,18\nunassigned_frames,1\n");
    EXPECT_TEXT(table, "input,t0.txt\ninput,t1.txt\ninput,t2.txt\n");
}
END_TEST

START_TEST(build_sums_shards)
{
    write_file("s0.txt", "from to weight\n3 3 1\n3 8 2\n");
    write_file("s1.txt", "from to weight\n8 3 4\n3 8 1\n");
    ruelle(2, "build --counts s0.txt s1.txt -o rows.h5");
    ruelle(1, "export rows.h5 -o P.mtx");
    expect_two_by_two("P.mtx", 0.25, 0.75, 1, 0);
    ruelle(1, "build --counts s0.txt --counts=s1.txt --from columns -o columns.h5");
    ruelle(1, "export columns.h5 -o P.mtx");
    expect_two_by_two("P.mtx", 0.2, 0.8, 1, 0);
}
END_TEST

/* These counts go round a ring twice as often one way as the other, so by symmetry every
 * estimator but the plain one makes the two ways equally likely. */
START_TEST(build_passes_on_the_estimator)
{
    static const char *const names[] = {"plain", "reversible", "balanced", "symmetrized"};
    write_file("C.txt", "from to weight\n0 1 2\n1 2 2\n2 0 2\n1 0 1\n2 1 1\n0 2 1\n");
    ruelle(1, "build --counts C.txt --estimator %s -o model.h5", names[_i]);
    ruelle(1, "export model.h5 -o P.mtx");
    ck_assert_double_eq_tol(entry("P.mtx", 0, 1), _i == 0 ? 2.0 / 3 : 0.5, 1e-10);
}
END_TEST

START_TEST(a_model_opens_on_any_number_of_ranks)
{
    double nu[STATES];
    chain_stationary(nu);
    write_chain();
    ruelle(3, "build --matrix P.mtx %s -o model.h5", _i ? "--stationary" : "");
    for (int ranks = 1; ranks <= 4; ranks += 3) {
        const char *table = ruelle(ranks, "stationary model.h5").out;
        for (int i = 0; i < STATES; i++) {
            ck_assert_double_eq(csv_value(table, "state", i), i);
            ck_assert_double_eq_tol(csv_value(table, "probability", i), nu[i], 1e-10);
        }
    }
}
END_TEST

START_TEST(perturb_takes_finite_differences)
{
    write_chain();
    write_sum("up.mtx", chain_p, 0.1, chain_a);
    write_sum("down.mtx", chain_p, -0.1, chain_a);
    ruelle(3, "perturb P.mtx --plus up.mtx --minus down.mtx --eps 0.1 -o both.h5");
    ruelle(1, "perturb P.mtx --plus down.mtx --eps -0.1 -o one.h5");

    const forced_run run = settled_run(chain_psi);
    const char *table = ruelle(1, "sensitivity P.mtx -m both.h5 -m one.h5 -O psi.txt").out;
    ck_assert_double_eq_tol(csv_value(table, "psi", 1), 2 * coefficient(&run, 1), 1e-9);
}
END_TEST

START_TEST(simulate_does_not_depend_on_the_ranks)
{
    const char *line = "simulate three-well --grid 5 --samples 300 --push -0.1,0.2 --seed 4";
    ruelle(1, "%s -o alone.mtx", line);
    ruelle(3, "%s -o three.mtx --centres cells.csv", line);
    char alone[1 << 15];
    snprintf(alone, sizeof alone, "%s", read_file("alone.mtx"));
    ck_assert(strcmp(alone, read_file("three.mtx")) == 0);

    double row_sum = 0;
    for (int j = 0; j < 25; j++) row_sum += entry("three.mtx", 7, j);
    ck_assert_double_eq(row_sum, 300);
    const char *cells = read_file("cells.csv");
    ck_assert_int_eq(csv_rows(cells), 25);
    ck_assert_double_eq_tol(csv_value(cells, "x", 7), -1, 1e-15);
    ck_assert_double_eq_tol(csv_value(cells, "y", 7), 0, 1e-15);
}
END_TEST

void add_tests(TCase *tests)
{
    ADD_ON_RANKS(tests, build_counts_trajectories);
    tcase_add_test(tests, info_tells_how_a_model_was_made);
    tcase_add_test(tests, build_sums_shards);
    tcase_add_loop_test(tests, build_passes_on_the_estimator, 0, 4);
    tcase_add_loop_test(tests, a_model_opens_on_any_number_of_ranks, 0, 2);
    tcase_add_test(tests, perturb_takes_finite_differences);
    tcase_add_test(tests, simulate_does_not_depend_on_the_ranks);
}
