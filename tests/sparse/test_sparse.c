/* The distributed matrix, its graph searches and its ordering. */
#include "support/chains.h"

#include "sparse/components.h"
#include "sparse/directory.h"
#include "sparse/transform.h"

static const int sizes[] = {1, 2, 3, 17, 90};

/* Each entry arrives in two halves, from different ranks. */
static rue_matrix *assemble_dense(int n, const double *dense)
{
    rue_triplets list = rue_triplets_make(&scratch);
    for (int64_t k = ctx->rank; k < 2 * (int64_t)n * n; k += ctx->ranks)
        rue_triplets_add(&list, k / 2 / n, k / 2 % n, dense[k / 2] / 2);
    rue_layout layout;
    rue_matrix *a = NULL;
    EXPECT_OK(rue_layout_even(&scratch, n, &layout));
    EXPECT_OK(rue_assemble(&list, &layout, &a));
    return kept_matrix(a);
}

static void expect_product(const rue_matrix *a, const double *dense, bool transposed)
{
    const int64_t n = a->layout.total;
    const double *whole = noise(n, 7);
    double *x = zeros(a->columns);
    double *got = zeros(a->rows);
    double *want = zeros(a->rows);
    for (int64_t i = 0, row = a->layout.first; i < a->rows; i++, row++) {
        x[i] = whole[row];
        for (int64_t j = 0; j < n; j++)
            want[i] += dense[transposed ? j * n + row : row * n + j] * whole[j];
    }
    rue_matrix_apply(a, 1, x, got);
    EXPECT_NEAR(relative_error(a->rows, got, want), 0, 1e-14);
}

START_TEST(products_match_dense_ones)
{
    const int n = sizes[_i];
    const double *dense = random_chain(n, n);
    const rue_matrix *a = assemble_dense(n, dense);
    rue_matrix *other = NULL;
    expect_product(a, dense, false);
    EXPECT_OK(rue_matrix_transpose(a, &other));
    expect_product(kept_matrix(other), dense, true);
    EXPECT_OK(rue_matrix_redistribute(a, ctx->rank == ctx->ranks - 1 ? n : 0, &other));
    expect_product(kept_matrix(other), dense, false);
}
END_TEST

START_TEST(components_match_the_transitive_closure)
{
    enum {
        N = 60
    };
    double *edges = noise((int64_t)N * N, _i);
    for (int k = 0; k < N * N; k++) edges[k] = edges[k] > 1 - (1.5 + 0.3 * _i) / N;
    const rue_matrix *a = assemble_dense(N, edges);
    for (int via = 0; via < N; via++)
        for (int k = 0; k < N * N; k++)
            if (edges[k / N * N + via] != 0 && edges[via * N + k % N] != 0) edges[k] = 1;

    int64_t *own = RUE_TAKE(&scratch, int64_t, a->columns);
    int64_t everyone[N];
    int64_t label[N];
    for (int i = 0; i < N; i++) everyone[i] = i;
    bool *swept = RUE_TAKE(&scratch, bool, a->rows);
    int64_t size = 0;
    EXPECT_OK(rue_sweep_component(a, swept, &size));
    EXPECT(size > 0);
    for (int knows_one = 0; knows_one < 2; knows_one++) {
        EXPECT_OK(knows_one ? rue_other_components(a, swept, own) : rue_strong_components(a, own));
        EXPECT_OK(rue_layout_fetch(&a->layout, own, sizeof *own, N, everyone, label));
        int wrong = 0;
        for (int i = 0; i < N; i++)
            for (int j = 0; j < i; j++)
                wrong += (label[i] == label[j]) != (edges[i * N + j] != 0 && edges[j * N + i] != 0);
        EXPECT(wrong == 0);
    }
}
END_TEST

START_TEST(directory_sorts_and_finds_wide_keys)
{
    enum {
        KEYS = 50
    };
    const int64_t spacing = INT64_MAX / KEYS;
    int64_t keys[KEYS];
    int64_t place[KEYS];
    int64_t distinct = 0;
    for (int k = 0; k < KEYS; k++) keys[k] = (7 * k + ctx->rank) % KEYS * spacing;
    EXPECT_OK(rue_directory_sort(ctx, KEYS, keys, place, &distinct));
    EXPECT(distinct == KEYS);
    for (int k = 0; k < KEYS; k++) EXPECT(place[k] == keys[k] / spacing);

    const int64_t held = spacing + ctx->rank;
    const int64_t wanted[] = {spacing + ctx->ranks - 1, 5};
    EXPECT_OK(rue_directory_find(ctx, 1, &held, 2, wanted, place));
    EXPECT(place[0] == ctx->ranks - 1 && place[1] == -1);
}
END_TEST

START_TEST(too_many_local_rows_are_refused_before_allocating)
{
    rue_layout layout;
    EXPECT_ERROR(rue_layout_even(&scratch, INT64_C(3000000000) * ctx->ranks, &layout),
                 RUELLE_ERR_MEMORY, "32-bit");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, products_match_dense_ones, 0, sizeof sizes / sizeof *sizes);
    tcase_add_loop_test(tests, components_match_the_transitive_closure, 0, 10);
    tcase_add_test(tests, directory_sorts_and_finds_wide_keys);
    tcase_add_test(tests, too_many_local_rows_are_refused_before_allocating);
}
