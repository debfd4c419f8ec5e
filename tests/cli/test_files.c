/* What becomes of files when a build goes wrong, and what old files must go on meaning. */
#include "support/user.h"

#include <glob.h>
#include <signal.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

/* Counts whose model takes 10 MB. */
static void write_ring(void)
{
    const int states = 100000;
    FILE *file = fopen("ring.txt", "w");
    ck_assert_ptr_nonnull(file);
    for (int i = 0; i < states; i++) fprintf(file, "%d %d 1\n%d %d 2\n", i, i, i, (i + 1) % states);
    ck_assert_int_eq(fclose(file), 0);
}

/* The size of the output that is being written, or -1 if there is none. */
static off_t partial_size(void)
{
    glob_t found;
    struct stat facts = {.st_size = -1};
    if (glob(".model.h5.*.part", 0, NULL, &found) == 0) stat(found.gl_pathv[0], &facts);
    globfree(&found);
    return facts.st_size;
}

/* Kills a build as soon as it writes, and says whether that was before it had finished. */
static bool kill_while_writing(void)
{
    const pid_t child = launch(1, "build --counts ring.txt -o model.h5");
    siginfo_t ended = {0};
    while (partial_size() <= 0 && ended.si_pid == 0)
        waitid(P_PID, (id_t)child, &ended, WEXITED | WNOHANG | WNOWAIT);
    kill(child, SIGKILL);
    return finish(child).status == 128 + SIGKILL && partial_size() >= 0;
}

START_TEST(a_killed_build_leaves_the_earlier_output)
{
    write_ring();
    bool caught = false;
    for (int turn = 0; !caught && turn < 20; turn++) {
        write_file("model.h5", "earlier");
        caught = kill_while_writing();
    }
    ck_assert(caught);
    ck_assert_str_eq(read_file("model.h5"), "earlier");
    EXPECT_TEXT(ruelle(1, "build --counts ring.txt -o model.h5").err, "100000 states");
}
END_TEST

/* A limit on the size of files stands in for the disk. It leaves room for those of MPI itself. */
START_TEST(a_full_disk_leaves_the_earlier_output)
{
    write_ring();
    write_file("model.h5", "earlier");
    struct rlimit limit;
    getrlimit(RLIMIT_FSIZE, &limit);
    const rlim_t usual = limit.rlim_cur;
    limit.rlim_cur = 9 << 20;
    ck_assert_int_eq(setrlimit(RLIMIT_FSIZE, &limit), 0);
    expect_failure(_i, "build --counts ring.txt -o model.h5", 1, "model.h5: cannot write");
    limit.rlim_cur = usual;
    ck_assert_int_eq(setrlimit(RLIMIT_FSIZE, &limit), 0);
    ck_assert_str_eq(read_file("model.h5"), "earlier");
}
END_TEST

START_TEST(an_output_cannot_replace_a_file_of_a_folder)
{
    ck_assert_int_eq(mkdir("runs", 0700), 0);
    write_file("runs/a", "0\n1\n0\n");
    expect_refusal(1, "build runs --lag 1 -o runs/a", "would replace the input runs/a");
}
END_TEST

START_TEST(trimming_keeps_the_users_ids)
{
    write_file("t.txt", "5\n9\n5\n9\n12\n");
    write_file("psi.txt", "state psi\n9 1\n12 100\n5 0\n");
    write_file("m.txt", "from to m\n5 5 1\n5 9 -1\n12 12 -1\n12 5 1\n");
    EXPECT_TEXT(ruelle(1, "build t.txt --lag 1 -o model.h5").err, "dropped 1 states");
    ck_assert_str_eq(ruelle(1, "stationary model.h5").out, "state,probability\n5,0.5\n9,0.5\n");
    const outcome run = ruelle(1, "sensitivity model.h5 -m m.txt -O psi.txt");
    EXPECT_TEXT(run.err, "dropped");
    ck_assert_double_eq_tol(csv_value(run.out, "psi", 1), -0.25, 1e-12);
}
END_TEST

START_TEST(build_takes_a_format_and_a_least_count)
{
    write_file("C.txt", "0 1 5\n1 0 5\n1 2 1\n");
    EXPECT_TEXT(ruelle(1, "build --counts C.txt -o model.h5").err, "--format triplets");
    const char *notes =
        ruelle(1, "build --counts C.txt --format triplets --min-count 2 -o a.h5").err;
    EXPECT_TEXT(notes, "pruned 1 links");
    EXPECT_TEXT(notes, "2 states, 2 entries");
}
END_TEST

/* Version 1.0.0 wrote the fixture, from the frames 5 5 9 5 9 70 5 -1 70 9 12 at a lag of 1. Never
 * write it again: it stands for the files that users have kept. */
START_TEST(a_model_of_format_1_still_opens)
{
    ck_assert_int_eq(symlink(SOURCE_FOLDER "/tests/cli/fixtures/format_1.h5", "old.h5"), 0);
    ruelle(_i, "export old.h5 --counts -o C.mtx");
    EXPECT_TEXT(read_file("C.mtx"), "3 3 6\n1 1 1\n1 2 2\n2 1 1\n2 3 1\n3 1 1\n3 2 1\n");
    const char *table = ruelle(1, "stationary old.h5").out;
    const double want[][2] = {{5, 3.0 / 7}, {9, 8.0 / 21}, {70, 4.0 / 21}};
    for (int k = 0; k < 3; k++) {
        ck_assert_double_eq(csv_value(table, "state", k), want[k][0]);
        ck_assert_double_eq_tol(csv_value(table, "probability", k), want[k][1], 1e-15);
    }
}
END_TEST

/* Likewise for cells, and for a model and a perturbation with two replicas. */
START_TEST(the_other_files_of_format_1_still_open)
{
    ck_assert_int_eq(symlink(SOURCE_FOLDER "/tests/cli/fixtures", "old"), 0);
    const char *line = "sensitivity old/format_1_resampled.h5 -m old/format_1_m.h5";
    const char *table = ruelle(2, "%s -O old/format_1_grid.h5 --errors", line).out;
    ck_assert_double_eq_tol(csv_value(table, "x", 1), -0.731587491787, 1e-11);
    ck_assert_double_eq_tol(csv_value(table, "x.low", 1), -1.525142703999, 1e-11);
    table = ruelle(1, "%s -O old/format_1_tree.h5", line).out;
    ck_assert_double_eq_tol(csv_value(table, "x", 1), 0.909168428267, 1e-11);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_other_files_of_format_1_still_open);
    tcase_add_test(tests, a_killed_build_leaves_the_earlier_output);
    tcase_add_loop_test(tests, a_full_disk_leaves_the_earlier_output, 1, 3);
    tcase_add_test(tests, an_output_cannot_replace_a_file_of_a_folder);
    tcase_add_test(tests, trimming_keeps_the_users_ids);
    tcase_add_test(tests, build_takes_a_format_and_a_least_count);
    tcase_add_loop_test(tests, a_model_of_format_1_still_opens, 1, 3);
}
