/* Passes over permuted slices against those over the rows themselves. */
#include "support/chains.h"

#include "sparse/permuted.h"
#include "sparse/vector.h"

/* Rows of 1 to 12 entries, and a few hubs. */
static const rue_matrix *uneven_matrix(int n)
{
    double *p = zeros((int64_t)n * n);
    for (int64_t i = 0; i < n; i++) {
        const int64_t length = i % 97 == 5 ? 60 + i % 90 : 1 + i * i % 12;
        for (int64_t k = 0; k < length; k++)
            p[i * n + (i + 1 + 7 * k * k) % n] += 1.0 / (double)length;
    }
    return model_of(n, p)->p;
}

typedef struct copy {
    rue_permuted pattern;
    double *values;
    float *scaled;
} copy;

static copy copy_of(const rue_matrix *a, double scale)
{
    copy c = {.pattern = rue_permute(a, &scratch)};
    double *row_scale = zeros(a->rows);
    rue_fill(a->rows, scale, row_scale);
    c.values = zeros(c.pattern.slots);
    c.scaled = RUE_TAKE(&scratch, float, c.pattern.slots);
    rue_permuted_fill(&c.pattern, c.values);
    rue_permuted_narrow(&c.pattern, c.values, row_scale, c.scaled);
    return c;
}

static const int sizes[] = {2, 9, 300, 2500};

START_TEST(every_kernel_gives_the_laplacian)
{
    const rue_matrix *a = uneven_matrix(sizes[_i]);
    const copy c = copy_of(a, 1);
    double *x = noise(a->columns, 1 + ctx->rank);
    double *want = zeros(a->rows);
    double *got = zeros(a->rows);
    double *operand = zeros(c.pattern.length);
    double *image = zeros(c.pattern.places);
    rue_matrix_laplacian(a, NULL, 1, x, want);
    for (int32_t i = 0; i < a->rows; i++) operand[c.pattern.place[i]] = x[i];
    rue_permuted_laplacian(&c.pattern, c.values, operand, image);
    for (int t = 0; rue_kernels_at(t); t++) {
        rue_fill(c.pattern.places, NAN, image);
        rue_kernels_at(t)->laplacian_permuted(&c.pattern.slices, c.values, operand, image);
        for (int32_t i = 0; i < a->rows; i++) got[i] = image[c.pattern.place[i]];
        EXPECT_NEAR(relative_error(a->rows, got, want), 0, 1e-14);
    }
}
END_TEST

START_TEST(sweeps_reach_the_fixed_point)
{
    const rue_matrix *a = uneven_matrix(sizes[_i]);
    const copy c = copy_of(a, 0.5);
    double *want = noise(a->columns, 1 + ctx->rank);
    double *product = zeros(a->rows);
    float *b = RUE_TAKE(&scratch, float, c.pattern.places);
    float *x = RUE_TAKE(&scratch, float, c.pattern.length);
    rue_matrix_apply(a, 1, want, product);
    for (int32_t i = 0; i < a->rows; i++) {
        const int64_t diagonal = rue_matrix_find(a, i, i);
        if (diagonal >= 0) product[i] -= a->value[diagonal] * want[i];
        b[c.pattern.place[i]] = (float)(want[i] - 0.5 * product[i]);
    }
    for (int sweep = 0; sweep < 30; sweep++)
        rue_permuted_sweep(&c.pattern, c.scaled, sweep % 2, b, x);
    for (int t = 0; rue_kernels_at(t); t++) {
        rue_kernels_at(t)->sweep_permuted(&c.pattern.slices, c.scaled, t % 2, b, x);
        for (int32_t i = 0; i < a->rows; i++) product[i] = x[c.pattern.place[i]];
        EXPECT_NEAR(relative_error(a->rows, product, want), 0, 1e-6);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, every_kernel_gives_the_laplacian, 0, sizeof sizes / sizeof *sizes);
    tcase_add_loop_test(tests, sweeps_reach_the_fixed_point, 0, sizeof sizes / sizeof *sizes);
}
