/* From continuous coordinates to states, and from states to sets. */
#include "support/user.h"

#include <stdlib.h>
#include <string.h>

/* The counts of a trajectory file at a lag of 1, in Matrix Market form. */
static const char *counts_of(int ranks, const char *source)
{
    ruelle(ranks, "build %s --keep all -o model.h5", source);
    ruelle(1, "export model.h5 --counts -o C.mtx");
    return strchr(read_file("C.mtx"), '\n') + 1;
}

START_TEST(files_stay_separate_trajectories)
{
    write_file("a.csv", "time,phi,r\n0,10,0.1\n1,370,0.9\n2,nan,0.5\n3,200,0.1\n4,-10,0.1\n");
    write_file("b.csv", "phi,r\n10,0.9\n10,7\n10,0.1\n190,0.1\n");
    const outcome run =
        ruelle(_i, "discretize a.csv b.csv --grid 2 --bounds 0:360,0:1 --periodic 1 -o s.npz");
    EXPECT_TEXT(run.err,
                "2 of 9 points are unassigned: 1 lie outside the grid, and 1 are not finite");
    EXPECT_TEXT(run.err, "s.cells.h5: 3 occupied boxes");
    ck_assert_str_eq(counts_of(_i, "s.npz --lag 1"), "3 3 3\n1 2 1\n1 3 1\n3 3 1\n");

    write_file("pairs.txt", "10 0.1 200 0.9\n200 0.9 10 0.1\n200 0.9 10 0.2\n");
    ruelle(_i, "discretize pairs.txt --pairs --cells s.cells.h5 -o p.npy");
    ck_assert_str_eq(counts_of(_i, "--counts p.npy"), "2 2 2\n1 2 1\n2 1 2\n");
    const char *table = ruelle(_i, "correlation model.h5 -O s.cells.h5 --lags 0").out;
    ck_assert_double_eq_tol(csv_value(table, "phi.correlation", 0), 90 * 90, 1e-9);
    ck_assert_double_eq_tol(csv_value(table, "r.correlation", 0), 0.25 * 0.25, 1e-12);
}
END_TEST

START_TEST(saved_cells_give_the_same_states_on_any_ranks)
{
    const char *const methods[] = {"--kmeans 40", "--kmeans 40 --bisecting", "--grid 6,7,8"};
    ruelle(2, "simulate lorenz --frames 700 --runs 3 -o points.npz");
    ruelle(1, "discretize points.npz %s --save-cells cells.h5 -o first.npz", methods[_i]);
    ruelle(3, "discretize points.npz --cells cells.h5 -o again.npz");
    char *first = strdup(counts_of(1, "first.npz --lag 1"));
    ck_assert_str_eq(counts_of(1, "again.npz --lag 1"), first);
    free(first);
    const char *facts = ruelle(1, "info model.h5").out;
    EXPECT_TEXT(facts, "trajectories,3\n");
    EXPECT_TEXT(facts, "frames,2100\nunassigned_frames,0\n");
}
END_TEST

START_TEST(a_table_of_centres_serves_as_cells)
{
    write_file("centres.csv", "state,x\n0,5\n1,-5\n");
    write_file("x.txt", "4\n-1\n-9\n0.1\n");
    ruelle(1, "discretize x.txt --cells centres.csv -o s.npy");
    ck_assert_str_eq(counts_of(1, "s.npy --lag 1"), "2 2 3\n1 2 1\n2 1 1\n2 2 1\n");
}
END_TEST

START_TEST(points_that_do_not_fit_are_refused)
{
    write_file("a.csv", "x,y\n0,1\n1,0\n");
    write_file("b.csv", "y,x\n0,1\n1,0\n");
    write_file("c.txt", "1 2 3\n4 5 6\n");
    ruelle(1, "discretize a.csv --grid 2 -o a.npy");
    expect_refusal(2, "discretize a.csv c.txt --grid 2 -o s.npz", "c.txt: it has 3 columns");
    expect_refusal(1, "discretize a.csv b.csv --grid 2 -o s.npz", "b.csv: its column `y`");
    expect_refusal(1, "discretize b.csv --cells a.cells.h5 -o s.npz", "`y` is coordinate 1");
    expect_refusal(1, "discretize c.txt --cells a.cells.h5 -o s.npz", "3 coordinates");
    expect_refusal(1, "discretize c.txt --pairs --grid 2 -o s.npz", "evenly");
    expect_refusal(1, "discretize a.csv a.csv --grid 2 -o s.npy", "must end in .npz");
    expect_refusal(1, "discretize a.csv --grid 2,2,2 -o s.npy", "3 axes");
    expect_refusal(1, "discretize a.csv --grid 2 --bounds 5:6 -o s.npy", "no point lies within");
    expect_refusal(1, "discretize a.csv --kmeans 3 -o s.npy", "the 2 points");
}
END_TEST

START_TEST(a_map_lumps_the_counts)
{
    write_file("t.txt", "5\n9\n70\n71\n3\n70\n5\n");
    write_file("map.csv", "set,state\n0,5\n0,9\n1,70\n1,71\n");
    ck_assert_str_eq(counts_of(_i, "t.txt --lag 1 --map map.csv"),
                     "2 2 4\n1 1 1\n1 2 1\n2 1 1\n2 2 1\n");
    write_file("twice.csv", "5,0\n9,0\n5,1\n");
    expect_refusal(_i, "build t.txt --lag 1 --map twice.csv -o other.h5", "names state 5 twice");
}
END_TEST

START_TEST(the_sets_of_coarsen_go_straight_to_build)
{
    write_file("C.txt",
               "1 1 90\n1 2 80\n2 1 80\n2 7 1\n7 2 1\n7 8 50\n8 7 50\n8 8 60\n7 7 40\n2 2 70\n");
    ruelle(1, "build --counts C.txt -o fine.h5");
    ruelle(2, "coarsen fine.h5 -k 2 -o %s", _i ? "sets.h5" : "sets.csv");
    const char *source = _i ? "--counts C.txt --map sets.h5" : "--counts C.txt --map sets.csv";
    ck_assert_str_eq(counts_of(3, source), "2 2 4\n1 1 320\n1 2 1\n2 1 1\n2 2 200\n");
}
END_TEST

void add_tests(TCase *tests)
{
    ADD_ON_RANKS(tests, files_stay_separate_trajectories);
    tcase_add_loop_test(tests, saved_cells_give_the_same_states_on_any_ranks, 0, 3);
    tcase_add_test(tests, a_table_of_centres_serves_as_cells);
    tcase_add_test(tests, points_that_do_not_fit_are_refused);
    tcase_add_loop_test(tests, a_map_lumps_the_counts, 1, 3);
    tcase_add_loop_test(tests, the_sets_of_coarsen_go_straight_to_build, 0, 2);
}
