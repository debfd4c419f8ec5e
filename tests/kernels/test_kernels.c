/* Every kernel table that this processor runs, at every kind of width, against plain loops. */
#include "support/chains.h"

#include "core/hash.h"

enum {
    ROWS = 37,
    MAX_ENTRIES = ROWS * 11
};

static const int widths[] = {1, 2, 3, 4, 7, 8, 12, 16, 21};

static rue_csr random_rows(void)
{
    int64_t *start = RUE_TAKE(&scratch, int64_t, ROWS + 1);
    int32_t *column = RUE_TAKE(&scratch, int32_t, MAX_ENTRIES);
    for (int i = 0; i < ROWS; i++) start[i + 1] = start[i] + i % 11;
    for (int k = 0; k < MAX_ENTRIES; k++) column[k] = (int32_t)(rue_hash((uint64_t)k) % ROWS);
    return (rue_csr){start, column, noise(MAX_ENTRIES, 1), start[ROWS]};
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

    const double *x = noise(size, 3);
    const double *leak = noise(ROWS, 4);
    double *got = zeros(2 * size);
    double *want = zeros(2 * size);
    kernels->multiply(&a, 3, ROWS, width, x, got + skipped);
    kernels->laplacian(&a, leak, 3, ROWS, width, x, got + size + skipped);
    for (int64_t at = skipped; at < size; at++) {
        want[at] = plain_entry(&a, NULL, width, x, at);
        want[size + at] = plain_entry(&a, leak, width, x, at);
    }
    EXPECT_NEAR(relative_error(2 * size, got, want), 0, 1e-14);
}

static void check_sweep(const rue_kernel_table *kernels, int width, bool backward)
{
    const int64_t size = (int64_t)ROWS * width;
    const rue_csr a = random_rows();
    const double *leak = noise(ROWS, 2);
    const double *inverse_diagonal = noise(ROWS, 3);
    const double *b = noise(size, 4);
    double *got = noise(size, 5);
    double *want = noise(size, 5);
    kernels->sweep(&a, leak, inverse_diagonal, ROWS, backward, width, b, got);
    for (int64_t n = 0; n < size; n++) {
        const int64_t at = backward ? size - 1 - n : n;
        want[at] += inverse_diagonal[at / width] * (b[at] - plain_entry(&a, leak, width, want, at));
    }
    EXPECT_NEAR(relative_error(size, got, want), 0, 1e-13);
}

enum {
    SLICE_LENGTH = 3,
    TILE_ENTRIES = RUE_TILE * SLICE_LENGTH,
    PLANE = RUE_TILE + 16
};

static rue_slices random_tile(bool banded)
{
    int64_t *start = RUE_TAKE(&scratch, int64_t, RUE_TILE);
    int32_t *column = RUE_TAKE(&scratch, int32_t, TILE_ENTRIES + RUE_LOOK_AHEAD);
    uint8_t *row = RUE_TAKE(&scratch, uint8_t, RUE_TILE);
    for (int k = 0; k < TILE_ENTRIES; k++) column[k] = (int32_t)(rue_hash((uint64_t)k) % RUE_TILE);
    for (int i = 0; i < RUE_TILE; i++) {
        start[i] = (int64_t)i * SLICE_LENGTH;
        row[i] = (uint8_t)(5 * i % RUE_TILE);
    }
    /* With so many rows claimed for x, the kernels look ahead. */
    return (rue_slices){banded, start, column, row, INT32_MAX, 0};
}

static void plain_tile(const rue_slices *a, const double *values, int64_t width, const double *x,
                       int64_t y_plane, double *y)
{
    const int64_t height = a->banded ? RUE_BAND_HEIGHT : RUE_SORTED_HEIGHT;
    for (int64_t k = 0; k < TILE_ENTRIES; k++) {
        const int64_t place = k / height / SLICE_LENGTH * height + k % height;
        for (int64_t w = 0; w < width; w++) {
            if (a->banded)
                y[w * y_plane + place] +=
                    values[k] * x[w * PLANE + a->column[k / height] + k % height];
            else
                y[a->row[place] * width + w] += values[k] * x[a->column[k] * width + w];
        }
    }
}

static void check_tile(const rue_kernel_table *kernels, int width, bool banded, int count)
{
    const int64_t size = (int64_t)PLANE * width;
    const int64_t plane = banded ? PLANE : 0;
    const rue_slices a = random_tile(banded);
    const double *x = noise(size, 3);
    const double *weights = noise(RUE_TILE, 2);
    double *got = zeros((count + 1) * size);
    double *want = zeros((count + 1) * size);
    rue_tile_pass pass = {.width = width, .x = x, .x_plane = plane, .count = count};
    for (int p = 0; p < count; p++) {
        const int64_t y_plane = p == 0 ? PLANE : RUE_TILE;
        pass.products[p] = (rue_tile_product){noise(TILE_ENTRIES, 4 + p), got + p * size, y_plane};
        plain_tile(&a, pass.products[p].values, width, x, y_plane, want + p * size);
    }
    kernels->multiply_tile(&a, 0, &pass);
    kernels->double_steps.weigh(width, plane, weights, x, got + count * size);
    kernels->double_steps.add(0.3, weights, 1, got, width);
    for (int64_t i = 0; i < RUE_TILE; i++) {
        want[i * width] += 0.3 * weights[i];
        for (int64_t w = 0; w < width; w++)
            want[count * size + w] += weights[i] * x[banded ? w * PLANE + i : i * width + w];
    }
    EXPECT_NEAR(relative_error((count + 1) * size, got, want), 0, 1e-14);
}

/* The numbers in the precision of the kernels under test. */
static void *in_precision(bool is_single, int64_t count, double *x)
{
    float *narrow = RUE_TAKE(&scratch, float, count);
    for (int64_t k = 0; k < count; k++) narrow[k] = (float)x[k];
    return is_single ? (void *)narrow : x;
}

/* With `is_far`, the kernel looks ahead, and the kick has a diagonal of its own. */
static void check_ladder(const rue_kernel_table *kernels, bool is_single, int width, bool banded,
                         bool is_far)
{
    const int64_t size = (int64_t)PLANE * width;
    rue_slices a = random_tile(banded);
    double *values[] = {noise(TILE_ENTRIES, 1), noise(TILE_ENTRIES, 2)};
    double *offsets[] = {noise(size, 3), noise(size, 4)};
    double *products[] = {zeros(size), zeros(size)};
    double *x = noise(size, 5);
    double *source = noise(RUE_TILE, 6);
    for (int p = 0; p < 2; p++) {
        for (int64_t k = 0; is_single && k < size; k++) products[p][k] = offsets[p][k];
        plain_tile(&a, values[p], width, x, RUE_TILE, products[p]);
    }
    double *diagonal = noise(RUE_TILE, 7);
    for (int64_t at = 0; is_far && at < (int64_t)RUE_TILE * width; at++)
        products[1][at] += banded
                               ? diagonal[at % RUE_TILE] * x[at / RUE_TILE * PLANE + at % RUE_TILE]
                               : diagonal[at / width] * x[at];
    const rue_ladder ladder = {.diagonal =
                                   is_far ? in_precision(is_single, RUE_TILE, diagonal) : NULL,
                               .own = in_precision(is_single, size, x),
                               .width = width,
                               .values = in_precision(is_single, TILE_ENTRIES, values[0]),
                               .kick = in_precision(is_single, TILE_ENTRIES, values[1]),
                               .source = in_precision(is_single, RUE_TILE, source),
                               .offset = in_precision(is_single, size, offsets[0]),
                               .kick_offset = in_precision(is_single, size, offsets[1]),
                               .gains = {0.5, -2, 3, 0.25},
                               .x = in_precision(is_single, size, x),
                               .x_plane = PLANE,
                               .y = zeros(size),
                               .y_plane = RUE_TILE};
    if (!is_far) a.x_rows = PLANE;
    for (int k = 0; !banded && k < TILE_ENTRIES; k++) ((int32_t *)a.column)[k] *= width;
    (is_single ? kernels->single_steps : &kernels->double_steps)->step_ladder(&a, 0, &ladder);
    for (int64_t at = 0; at < (int64_t)RUE_TILE * width; at++) {
        const int64_t lane = banded ? at / RUE_TILE : at % width;
        const int64_t row = banded ? at % RUE_TILE : at / width;
        const double below = lane > 0 ? products[1][at - (banded ? RUE_TILE : 1)] : source[row];
        EXPECT_NEAR(is_single ? ((float *)ladder.y)[at] : ((double *)ladder.y)[at],
                    products[0][at] + ladder.gains[lane] * below, is_single ? 1e-5 : 1e-14);
    }
}

START_TEST(every_table_steps_a_ladder)
{
    const int width = 2 + _i % 3;
    const bool is_single = _i >= 3;
    for (int index = 0; rue_kernels_at(index); index++) {
        check_ladder(rue_kernels_at(index), is_single, width, true, true);
        for (int is_far = 0; width != 3 && is_far < 2; is_far++)
            check_ladder(rue_kernels_at(index), is_single, width, false, is_far);
    }
}
END_TEST

/* The last slice has rows beyond the end, which must be left alone. */
static void check_relaxation(const rue_kernel_table *kernels, bool backward)
{
    const int32_t rows = RUE_TILE - 2;
    const rue_slices a = random_tile(false);
    const double *values = noise(TILE_ENTRIES, 1);
    const rue_relaxation pass = {rows,           backward,           noise(rows, 2),
                                 noise(rows, 3), noise(RUE_TILE, 4), zeros(RUE_TILE)};
    double *want = zeros(RUE_TILE);
    kernels->relax(&a, values, &pass);
    plain_tile(&a, values, 1, pass.x, 0, want);
    for (int i = 0; i < RUE_TILE; i++)
        want[i] = i < rows ? pass.inverse_diagonal[i] * (pass.b[i] + want[i]) : 0;
    EXPECT_NEAR(relative_error(RUE_TILE, pass.y, want), 0, 1e-14);
}

/* The rows do not fill the last patch, and c has a margin that must be left alone. */
static void check_dense_product(const rue_kernel_table *kernels, int64_t inner, bool transposed)
{
    const int64_t width = 16;
    const int64_t c_row_step = width + 3;
    const rue_dense_product p = {.rows = ROWS,
                                 .inner = (int)inner,
                                 .width = (int)width,
                                 .a = noise(ROWS * inner, 1),
                                 .a_row_step = transposed ? 1 : inner,
                                 .a_column_step = transposed ? ROWS : 1,
                                 .b = noise(inner * width, 2),
                                 .b_row_step = width,
                                 .c = noise(ROWS * c_row_step, 3),
                                 .c_row_step = c_row_step};
    double *want = noise(ROWS * c_row_step, 3);
    kernels->add_dense_product(&p);
    for (int64_t i = 0; i < ROWS; i++)
        for (int64_t k = 0; k < inner; k++)
            for (int64_t w = 0; w < width; w++)
                want[i * c_row_step + w] +=
                    p.a[i * p.a_row_step + k * p.a_column_step] * p.b[k * width + w];
    EXPECT_NEAR(relative_error(ROWS * c_row_step, p.c, want), 0, 1e-14);
}

START_TEST(kernels_agree_with_plain_loops)
{
    for (int t = 0; rue_kernels_at(t); t++) {
        check_products(rue_kernels_at(t), widths[_i]);
        for (int count = 1; count <= RUE_MAX_PRODUCTS; count++) {
            check_tile(rue_kernels_at(t), widths[_i], false, count);
            check_tile(rue_kernels_at(t), widths[_i], true, count);
        }
        check_sweep(rue_kernels_at(t), widths[_i], false);
        check_sweep(rue_kernels_at(t), widths[_i], true);
        check_relaxation(rue_kernels_at(t), _i % 2);
        check_dense_product(rue_kernels_at(t), widths[_i], _i % 2);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, every_table_steps_a_ladder, 0, 6);
    tcase_add_loop_test(tests, kernels_agree_with_plain_loops, 0, sizeof widths / sizeof *widths);
}
