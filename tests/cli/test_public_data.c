/* Real chains from the folder $RUELLE_DATA, which is not part of the project. */
#include "support/user.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    TRPCAGE_STATES = 10500
};

static char *data;

/* A link keeps command lines short and free of spaces. */
static void link_data(void)
{
    ck_assert_int_eq(symlink(data, "data"), 0);
}

START_TEST(hp35_has_its_timescales)
{
    link_data();
    ruelle(2, "build data/hp35/contact_microstates.txt --lag 50 -o model.h5");
    EXPECT_TEXT(ruelle(1, "info model.h5").out, "states,547\nentries,27770\n");
    const char *table = ruelle(2, "modes model.h5 -k 3").out;
    ck_assert_double_eq_tol(csv_value(table, "timescale", 1), 5845.2814, 1e-3);
    ck_assert_double_eq_tol(csv_value(table, "timescale", 2), 686.0459, 1e-3);
}
END_TEST

/* The values of a .npy file of doubles are its last bytes. */
static void read_pcoords(double *values)
{
    FILE *file = fopen("data/trpcage/pcoords.npy", "rb");
    ck_assert_ptr_nonnull(file);
    ck_assert_int_eq(fseek(file, -TRPCAGE_STATES * (long)sizeof *values, SEEK_END), 0);
    ck_assert_uint_eq(fread(values, sizeof *values, TRPCAGE_STATES, file), TRPCAGE_STATES);
    fclose(file);
}

static double variance(const char *stationary_table, const double *values)
{
    const char *at = strchr(stationary_table, '\n');
    double mean = 0;
    double mean_square = 0;
    for (int i = 0; i < TRPCAGE_STATES; i++) {
        at = strchr(at, ',');
        ck_assert_ptr_nonnull(at);
        const double probability = strtod(++at, NULL);
        mean += probability * values[i];
        mean_square += probability * values[i] * values[i];
    }
    return mean_square - mean * mean;
}

static void tilt_trpcage(void)
{
    link_data();
    ruelle(2, "build --matrix data/trpcage/sparse_tmatrix.npz -o model.h5");
    ruelle(1, "perturb model.h5 --tilt data/trpcage/pcoords.npy -o m.h5");
}

START_TEST(trpcage_responds_to_a_tilt_by_its_variance)
{
    static double pcoords[TRPCAGE_STATES];
    tilt_trpcage();
    read_pcoords(pcoords);
    const double want = variance(ruelle(1, "stationary model.h5").out, pcoords);
    const char *table = ruelle(2, "sensitivity model.h5 -m m.h5 -O data/trpcage/pcoords.npy").out;
    ck_assert_double_eq_tol(csv_value(table, "pcoords", 1) / want, 1, 1e-8);
}
END_TEST

static double error_at_order_4(double eps, int step)
{
    const outcome run = ruelle(2,
                               "response model.h5 -m m.h5 -f f.txt -O data/trpcage/pcoords.npy "
                               "--order 4 --eps %g --exact",
                               eps);
    return csv_value(run.out, "pcoords.total", step) - csv_value(run.out, "pcoords.exact", step);
}

START_TEST(trpcage_at_order_4_errs_as_the_fifth_power)
{
    enum {
        STEPS = 200
    };
    double forcing[STEPS];
    for (int n = 0; n < STEPS; n++) forcing[n] = sin(n / 50.0);
    write_numbers("f.txt", forcing, STEPS);
    tilt_trpcage();
    const double ratio = error_at_order_4(0.1, STEPS) / error_at_order_4(0.05, STEPS);
    ck_assert_double_eq_tol(log2(ratio), 5, 0.2);
}
END_TEST

void add_tests(TCase *tests)
{
    const char *folder = getenv("RUELLE_DATA");
    data = realpath(folder ? folder : SOURCE_FOLDER "/../shared/data", NULL);
    if (!data) {
        puts("Skipped: set RUELLE_DATA to the folder that holds hp35/ and trpcage/.");
        return;
    }
    tcase_add_test(tests, hp35_has_its_timescales);
    tcase_add_test(tests, trpcage_responds_to_a_tilt_by_its_variance);
    tcase_add_test(tests, trpcage_at_order_4_errs_as_the_fifth_power);
}
