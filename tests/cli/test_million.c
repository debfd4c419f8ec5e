/* No command may take a step that is dense in the number of states. */
#include "support/user.h"

#include <math.h>
#include <stdio.h>
#include <sys/resource.h>

enum {
    STATES = 1000000
};

/* There and back again, with a rest at each state: a lazy walk on a line. */
static void write_walk(void)
{
    FILE *walk = fopen("walk.txt", "w");
    FILE *x = fopen("x.txt", "w");
    ck_assert(walk && x);
    for (int t = 0; t < 2 * STATES; t++) {
        const int state = t < STATES ? t : 2 * STATES - 1 - t;
        fprintf(walk, "%d\n%d\n", state, state);
        if (t < STATES) fprintf(x, "%.9g\n", (double)t / STATES);
    }
    fputs("0\n", walk);
    fclose(walk);
    fclose(x);
}

START_TEST(a_line_of_a_million_states_fits_in_two_gigabytes)
{
    static const char *const lines[] = {
        "perturb model.h5 --tilt x.txt -o m.h5",
        "info model.h5",
        "export model.h5 -o P.npz",
        "stationary model.h5 -o out.h5",
        "coarsen model.h5 -k 2 --solver elimination -o sets.h5",
        "validate model.h5 walk.txt --map sets.h5 --multiples 2",
        "sensitivity model.h5 -m m.h5 -O x.txt --order 2 --no-radius",
        "response model.h5 -m m.h5 -O x.txt -f step --steps 10 --order 2",
        "green model.h5 -m m.h5 -m m.h5 -O x.txt --lags 5",
        "susceptibility model.h5 -m m.h5 -O x.txt --omega 0.1",
        "correlation model.h5 -m m.h5 -O x.txt --lags 5",
        "entropy model.h5"};
    write_walk();
    ruelle(1, "build walk.txt --lag 1 -o model.h5");
    for (size_t k = 0; k < sizeof lines / sizeof *lines; k++) ruelle(1, "%s", lines[k]);

    const double slowest = pow(2.0 * STATES / M_PI, 2);
    const char *table = ruelle(1, "modes model.h5 -k 2").out;
    ck_assert_double_eq_tol(csv_value(table, "timescale", 1), slowest, 1e-5 * slowest);
    table = ruelle(1, "timescales walk.txt --lags 1 -k 2 --solver elimination").out;
    ck_assert_double_eq_tol(csv_value(table, "timescale", 0), slowest, 1e-5 * slowest);
    ruelle(1, "passage model.h5 --source 0 --target 999999 --summary s.csv -o out.h5");
    const double crossing = 2.0 * STATES * (STATES - 1);
    ck_assert_double_eq_tol(csv_value(read_file("s.csv"), "time", 0), crossing, 1e-5 * crossing);

    struct rusage usage;
    getrusage(RUSAGE_CHILDREN, &usage);
    ck_assert_int_lt(usage.ru_maxrss, 2000000);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_line_of_a_million_states_fits_in_two_gigabytes);
}
