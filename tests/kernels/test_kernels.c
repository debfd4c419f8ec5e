/* Every kernel table that this processor runs, at every kind of width, against plain loops. */
#include "support/chains.h"

#include "core/hash.h"

enum {
    ROWS = 37,
    MOST_ENTRIES = ROWS * 11
};

static const int widths[] = {1, 2, 3, 4, 7, 8, 12, 16, 21};

static rue_csr random_rows(void)
{
    int64_t *start = RUE_TAKE(&scratch, int64_t, ROWS + 1);
    int32_t *column = RUE_TAKE(&scratch, int32_t, MOST_ENTRIES);
    for (int i = 0; i < ROWS; i++) start[i + 1] = start[i] + i % 11;
    for (int k = 0; k < MOST_ENTRIES; k++) column[k] = (int32_t)(rue_hash((uint64_t)k) % ROWS);
    return (rue_csr){start, column, noise(MOST_ENTRIES, 1)};
}

/* Entry `at` of a block: of A x, or of L x if there is a leak. */
static double plain_entry(const rue_csr *a, const double *leak, int64_t width, const double *x,
                          int64_t at)
{
    const int64_t i = at / width;
    double sum = leak ? leak[i] * x[at] : 0;
    for (int64_t k = a->start[i]; k < a->start[i + 1]; k++) {
        const double other = x[a->column[k] * width + at % width];
        sum += a->value[k] * (leak ? x[at] - other : other);
    }
    return sum;
}

static void check_products(const rue_kernel_table *kernels, int width)
{
    const int64_t size = (int64_t)ROWS * width;
    const int64_t skipped = 3 * (int64_t)width;
    const rue_csr a = random_rows();
    const rue_csr b = {a.start, a.column, noise(MOST_ENTRIES, 2)};
    const double *x = noise(size, 3);
    const double *leak = noise(ROWS, 4);
    double *got = zeros(4 * size);
    double *want = zeros(4 * size);
    kernels->multiply(&a, 3, ROWS, width, x, got + skipped);
    kernels->multiply_pair(&a, b.value, 3, ROWS, width, x, got + size + skipped,
                           got + 2 * size + skipped);
    kernels->laplacian(&a, leak, 3, ROWS, width, x, got + 3 * size + skipped);
    for (int64_t at = skipped; at < size; at++) {
        want[at] = want[size + at] = plain_entry(&a, NULL, width, x, at);
        want[2 * size + at] = plain_entry(&b, NULL, width, x, at);
        want[3 * size + at] = plain_entry(&a, leak, width, x, at);
    }
    EXPECT_NEAR(relative_error(4 * size, got, want), 0, 1e-14);
}

static void check_sweep(const rue_kernel_table *kernels, int width, bool backward)
{
    const int64_t size = (int64_t)ROWS * width;
    const rue_csr a = random_rows();
    const double *leak = noise(ROWS, 2);
    const double *gain = noise(ROWS, 3);
    const double *b = noise(size, 4);
    double *got = noise(size, 5);
    double *want = noise(size, 5);
    kernels->sweep(&a, leak, gain, ROWS, backward, width, b, got);
    for (int64_t n = 0; n < size; n++) {
        const int64_t at = backward ? size - 1 - n : n;
        want[at] += gain[at / width] * (b[at] - plain_entry(&a, leak, width, want, at));
    }
    EXPECT_NEAR(relative_error(size, got, want), 0, 1e-13);
}

static void check_weighing(const rue_kernel_table *kernels, int width)
{
    const double *weight = noise(ROWS, 1);
    const double *x = noise((int64_t)ROWS * width, 2);
    double *got = noise(width, 3);
    double *want = noise(width, 3);
    kernels->weigh(ROWS, width, weight, x, got);
    for (int at = 0; at < ROWS * width; at++) want[at % width] += weight[at / width] * x[at];
    EXPECT_NEAR(relative_error(width, got, want), 0, 1e-14);
}

START_TEST(kernels_agree_with_plain_loops)
{
    for (int t = 0; rue_kernels_at(t); t++) {
        check_products(rue_kernels_at(t), widths[_i]);
        check_sweep(rue_kernels_at(t), widths[_i], false);
        check_sweep(rue_kernels_at(t), widths[_i], true);
        check_weighing(rue_kernels_at(t), widths[_i]);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, kernels_agree_with_plain_loops, 0, sizeof widths / sizeof *widths);
}
