/* The analyses, against closed forms and brute force. */
#include "support/chain.h"
#include "support/user.h"

#include <math.h>
#include <stdio.h>

/* A lazy walk one way round a ring, whose eigenvalues are (1 + e^(2 pi i k / 5)) / 2. */
START_TEST(modes_keep_a_pair_together)
{
    matrix ring = {{0}};
    for (int i = 0; i < STATES; i++) ring[i][i] = ring[i][(i + 1) % STATES] = 0.5;
    write_sum("ring.mtx", ring, 0, ring);
    ruelle(1, "build --matrix ring.mtx --from rows --lag 3 -o ring.h5");

    const char *table = ruelle(_i, "modes ring.h5 -k 2").out;
    const double complex second = (1 + cexp(2 * M_PI / STATES * I)) / 2;
    ck_assert_int_eq(csv_rows(table), 3);
    ck_assert_double_eq_tol(csv_value(table, "real", 0), 1, 1e-12);
    for (int row = 1; row <= 2; row++) {
        const double sign = row == 1 ? 1 : -1;
        ck_assert_double_eq(csv_value(table, "mode", row), row + 1);
        ck_assert_double_eq_tol(csv_value(table, "real", row), creal(second), 1e-10);
        ck_assert_double_eq_tol(csv_value(table, "imag", row), sign * cimag(second), 1e-10);
        ck_assert_double_eq_tol(csv_value(table, "modulus", row), cabs(second), 1e-10);
        ck_assert_double_eq_tol(csv_value(table, "timescale", row), -3 / log(cabs(second)), 1e-8);
        ck_assert_double_lt(csv_value(table, "residual", row), 1e-10);
    }
}
END_TEST

START_TEST(saved_modes_rebuild_the_matrix)
{
    write_chain();
    ruelle(_i, "modes P.mtx -k 5 -o modes.h5");
    double real[STATES];
    double imag[STATES];
    double complex right[STATES][STATES];
    double complex left[STATES][STATES];
    read_dataset("modes.h5", "real", real, sizeof real);
    read_dataset("modes.h5", "imag", imag, sizeof imag);
    read_dataset("modes.h5", "right", right, sizeof right);
    read_dataset("modes.h5", "left", left, sizeof left);
    for (int i = 0; i < STATES; i++) {
        for (int j = 0; j < STATES; j++) {
            double complex sum = 0;
            for (int k = 0; k < STATES; k++)
                sum += (real[k] + imag[k] * I) * right[k][i] * left[k][j];
            ck_assert_double_lt(cabs(sum - chain_p[i][j]), 1e-9);
        }
    }
}
END_TEST

START_TEST(sensitivity_matches_brute_force)
{
    static const char *const solvers[] = {"auto", "direct", "elimination", "krylov"};
    write_chain();
    const outcome run =
        ruelle(1 + _i % 3, "sensitivity P.mtx -m a.mtx -O psi.txt -O phi.txt --order 4 --solver %s",
               solvers[_i]);
    const forced_run psi = settled_run(chain_psi);
    const forced_run phi = settled_run(chain_phi);
    ck_assert_int_eq(csv_rows(run.out), 5);
    for (int order = 0; order <= 4; order++) {
        ck_assert_double_eq(csv_value(run.out, "order", order), order);
        ck_assert_double_eq_tol(csv_value(run.out, "psi", order), coefficient(&psi, order), 1e-9);
        ck_assert_double_eq_tol(csv_value(run.out, "phi", order), coefficient(&phi, order), 1e-9);
    }
}
END_TEST

static void write_forcings(double *f, double *g, int steps)
{
    for (int n = 0; n < steps; n++) {
        f[n] = sin(0.7 * n + 1);
        g[n] = (n % 3) / 2.0;
    }
    write_numbers("f.txt", f, steps);
    write_numbers("g.txt", g, steps);
}

/* Checks the row for the end of `run`, of a response to order 3 at strength 0.2. */
static void expect_row(const char *table, const char *name, const forced_run *run)
{
    char column[32];
    double total = coefficient(run, 0);
    ck_assert_double_eq(csv_value(table, "step", run->steps), run->steps);
    for (int order = 1; order <= 3; order++) {
        const double want = coefficient(run, order);
        snprintf(column, sizeof column, "%s.order%d", name, order);
        ck_assert_double_eq_tol(csv_value(table, column, run->steps), want, 1e-9);
        total += want * pow(0.2, order);
    }
    snprintf(column, sizeof column, "%s.total", name);
    ck_assert_double_eq_tol(csv_value(table, column, run->steps), total, 1e-9);
    snprintf(column, sizeof column, "%s.exact", name);
    ck_assert_double_eq_tol(csv_value(table, column, run->steps), creal(final_mean(run, 0.2)),
                            1e-9);
}

/* The run is long enough to be written in more than one block. */
START_TEST(response_matches_brute_force)
{
    enum {
        STEPS = 4100
    };
    static double f[STEPS];
    static double g[STEPS];
    write_chain();
    write_forcings(f, g, STEPS);
    ruelle(_i, "response P.mtx -m a.mtx -f f.txt -m b.mtx -f g.txt -O psi.txt -O phi.txt "
               "--order 3 --eps 0.2 --exact --engine full -o out.csv");

    const char *table = read_file("out.csv");
    ck_assert_int_eq(csv_rows(table), STEPS + 1);
    const int rows[] = {0, 1, 2, 3, 17, 4095, 4096, STEPS};
    for (size_t k = 0; k < sizeof rows / sizeof *rows; k++) {
        expect_row(table, "psi", &(forced_run){chain_psi, rows[k], f, g});
        expect_row(table, "phi", &(forced_run){chain_phi, rows[k], f, g});
    }
}
END_TEST

START_TEST(response_names_columns_by_header)
{
    write_chain();
    write_file("f.csv", "step,push\n0,1\n1,0\n");
    write_file("both.csv", "state,u,v\n4,0,1\n3,3,1\n2,0.5,1\n1,-2,1\n0,1,1\n");
    const char *table = ruelle(1, "response P.mtx -m a.mtx -f f.csv -O both.csv").out;
    const forced_run pulse = {chain_psi, 2, (const double[]){1, 0}, NULL};
    EXPECT_TEXT(table, "step,u.order1,v.order1\n0,");
    ck_assert_double_eq_tol(csv_value(table, "u.order1", 2), coefficient(&pulse, 1), 1e-10);
    ck_assert_double_eq_tol(csv_value(table, "v.order1", 2), 0, 1e-14);
}
END_TEST

void add_tests(TCase *tests)
{
    ADD_ON_RANKS(tests, modes_keep_a_pair_together);
    ADD_ON_RANKS(tests, saved_modes_rebuild_the_matrix);
    tcase_add_loop_test(tests, sensitivity_matches_brute_force, 0, 4);
    ADD_ON_RANKS(tests, response_matches_brute_force);
    tcase_add_test(tests, response_names_columns_by_header);
}
