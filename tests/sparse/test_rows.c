/* The quick ways to a matrix, and the quick tests of its graph. */
#include "support/chains.h"

#include "core/hash.h"
#include "solve/stationary.h"
#include "sparse/components.h"
#include "sparse/rows/numbering.h"
#include "sparse/rows/rows.h"
#include "sparse/rows/tidy.h"
#include "sparse/transform.h"

enum {
    STATES = 3000,
    LONGEST_ROW = 200
};

/* Rows of every length, with repeats and zeros; the first and some others are empty. */
static int make_row(int64_t i, int64_t *rows, int64_t *columns, double *values)
{
    const int length = (int)(i % 7 == 0 ? i % LONGEST_ROW : i % 30);
    for (int k = 0; k < length; k++) {
        const uint64_t hash = rue_hash_pair((uint64_t)i, (uint64_t)k);
        rows[k] = i;
        columns[k] = (int64_t)(hash % (k % 2 ? STATES : 20));
        values[k] = (double)(hash >> 60) - 8;
    }
    return length;
}

static int64_t same_state(int64_t i)
{
    return i;
}

/* It shuffles the states, merges some and drops others. */
static int64_t moved_state(int64_t i)
{
    return i % 11 == 0 ? -1 : i * 1237 % STATES / 3 * 2;
}

/* Whether `a` is the matrix of make_row, with its states renamed. */
static void expect_matrix(const rue_matrix *a, int64_t (*rename)(int64_t))
{
    double *want = zeros((int64_t)a->rows * STATES);
    for (int64_t i = 0; i < STATES; i++) {
        int64_t rows[LONGEST_ROW];
        int64_t columns[LONGEST_ROW];
        double values[LONGEST_ROW];
        if (!rue_layout_owns(&a->layout, rename(i))) continue;
        for (int k = make_row(i, rows, columns, values) - 1; k >= 0; k--)
            if (rename(columns[k]) >= 0)
                want[(rename(i) - a->layout.first) * STATES + rename(columns[k])] += values[k];
    }
    bool is_right = true;
    for (int32_t i = 0; i < a->rows; i++) {
        for (int64_t k = a->start[i]; k < a->start[i + 1]; k++) {
            is_right &= a->value[k] != 0 && (k == a->start[i] || a->column[k - 1] < a->column[k]);
            want[(int64_t)i * STATES + rue_matrix_global_column(a, a->column[k])] -= a->value[k];
        }
    }
    for (int64_t k = 0; k < (int64_t)a->rows * STATES; k++) is_right &= want[k] == 0;
    EXPECT(is_right);
}

static rue_rows rows_of_share(int share)
{
    rue_rows ordered = rue_rows_make(&scratch);
    bool took_all = true;
    for (int64_t i = rue_share_start(STATES, share, ctx->ranks);
         i < rue_share_start(STATES, share + 1, ctx->ranks); i++) {
        int64_t rows[LONGEST_ROW];
        int64_t columns[LONGEST_ROW];
        double values[LONGEST_ROW];
        const int length = make_row(i, rows, columns, values);
        took_all &= rue_rows_append(&ordered, length, rows, columns, values) == length;
    }
    EXPECT(took_all);
    return ordered;
}

START_TEST(rows_in_order_become_a_matrix_and_can_be_renumbered)
{
    rue_rows ordered = rows_of_share(ctx->rank);
    rue_matrix *a = NULL;
    EXPECT_OK(rue_rows_assemble(&ordered, STATES, &a));
    EXPECT(a != NULL && ordered.entries == 0);
    expect_matrix(kept_matrix(a), same_state);

    int64_t *index = rue_label_columns(a, NULL, &scratch);
    for (int32_t i = 0; i < a->rows; i++) index[i] = moved_state(index[i]);
    rue_matrix *moved = NULL;
    EXPECT_OK(rue_matrix_renumber(a, index, &a->layout, &moved));
    expect_matrix(kept_matrix(moved), moved_state);
}
END_TEST

START_TEST(rows_on_the_wrong_ranks_go_by_way_of_triplets)
{
    rue_rows ordered = rows_of_share(ctx->ranks - 1 - ctx->rank);
    EXPECT(rue_rows_append(&ordered, 1, &(int64_t){0}, &(int64_t){0}, &(double){1}) == 0);
    EXPECT(rue_rows_append(&ordered, 1, &(int64_t){STATES}, &(int64_t){INT64_C(1) << 31},
                           &(double){1}) == 0);
    rue_matrix *a = NULL;
    EXPECT_OK(rue_rows_assemble(&ordered, ctx->ranks > 1 ? STATES : INT32_MAX, &a));
    EXPECT(a == NULL);
    rue_triplets list = rue_triplets_make(&scratch);
    rue_layout layout;
    rue_rows_spill(&ordered, &list);
    EXPECT_OK(rue_layout_even(&scratch, STATES, &layout));
    EXPECT_OK(rue_assemble(&list, &layout, &a));
    expect_matrix(kept_matrix(a), same_state);
}
END_TEST

/* Among so many columns, a row of these lengths is too thin to be spread out. */
START_TEST(a_long_thin_row_is_sorted_and_its_repeats_are_summed)
{
    const int32_t columns = 1 << 20;
    const int64_t length = (const int64_t[]){49, 97, 500, 1024}[_i];
    int32_t *column = RUE_TAKE(&scratch, int32_t, length);
    double *value = zeros(length);
    double *want = zeros(columns);
    for (int64_t k = 0; k < length; k++) {
        column[k] = (int32_t)(rue_hash((uint64_t)k) % (k % 2 ? (uint64_t)columns : 20));
        value[k] = (double)(k + 1);
        want[column[k]] += value[k];
    }
    int64_t start[] = {0, length};
    rue_tidy_rows(1, columns, start, column, value, &scratch);
    int64_t k = 0;
    bool is_right = true;
    for (int32_t j = 0; j < columns; j++) {
        if (want[j] == 0) continue;
        is_right &= column[k] == j && value[k] == want[j];
        k++;
    }
    EXPECT(is_right && k == start[1]);
}
END_TEST

/* A walk on a line, with one step changed in a row that no sample looks at. */
static const rue_matrix *line(int64_t from, int64_t to, double change)
{
    const int64_t n = 10000;
    rue_triplets list = rue_triplets_make(&scratch);
    for (int64_t i = ctx->rank; i < n - 1; i += ctx->ranks) {
        rue_triplets_add(&list, i, i + 1, 1);
        rue_triplets_add(&list, i + 1, i, 1);
        if (i == 0) rue_triplets_add(&list, from, to, change);
    }
    rue_layout layout;
    rue_matrix *a = NULL;
    EXPECT_OK(rue_layout_even(&scratch, n, &layout));
    EXPECT_OK(rue_assemble(&list, &layout, &a));
    return kept_matrix(a);
}

static bool is_reversible(const rue_matrix *a)
{
    bool reversible = false;
    EXPECT_OK(rue_stationary_if_reversible(a, &reversible, zeros(a->rows)));
    return reversible;
}

START_TEST(a_single_step_without_a_reverse_is_found)
{
    EXPECT(is_reversible(line(1, 2, 0.5)));
    EXPECT(!is_reversible(line(1, 3, 1e-20)));
    EXPECT(!is_reversible(line(3, 1, 1e-20)));
    EXPECT(!is_reversible(line(1, 9997, 1e-20)));
    EXPECT(!is_reversible(line(9997, 1, 1e-20)));
}
END_TEST

static int64_t swept_states(const rue_matrix *a)
{
    int64_t size = 0;
    EXPECT_OK(rue_sweep_component(a, RUE_TAKE(&scratch, bool, a->rows), &size));
    return size;
}

START_TEST(a_single_missing_step_disconnects)
{
    EXPECT(swept_states(line(1, 2, 0)) == 10000);
    EXPECT(swept_states(line(9998, 9999, -1)) == 9999);
    EXPECT(swept_states(line(9999, 9998, -1)) == 9999);
    EXPECT(swept_states(line(0, 1, -1)) == 1);
}
END_TEST

/* Without gaps, with gaps that bits can span, and with ones that they cannot. */
START_TEST(ids_are_numbered_in_rising_order)
{
    enum {
        IDS = 20011 /* a prime */
    };
    const int64_t spacing = (int64_t[]){1, 2, INT64_C(1) << 40}[_i];
    rue_triplets list = rue_triplets_make(&scratch);
    for (int64_t k = ctx->rank; k < IDS; k += ctx->ranks)
        rue_triplets_add(&list, k * spacing, 7919 * k % IDS * spacing, (double)k);
    rue_layout layout;
    int64_t *ids = NULL;
    EXPECT_OK(rue_number_ids(&list, &scratch, &layout, &ids));
    bool is_right = layout.total == IDS;
    for (int32_t i = 0; i < layout.count; i++) is_right &= ids[i] == (layout.first + i) * spacing;
    for (const rue_chunk *chunk = list.first; chunk; chunk = chunk->next)
        for (const rue_triplet *t = chunk->items; t < chunk->items + chunk->count; t++)
            is_right &= t->row == (int64_t)t->value && t->column == 7919 * t->row % IDS;
    EXPECT(is_right);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, rows_in_order_become_a_matrix_and_can_be_renumbered);
    tcase_add_test(tests, rows_on_the_wrong_ranks_go_by_way_of_triplets);
    tcase_add_loop_test(tests, a_long_thin_row_is_sorted_and_its_repeats_are_summed, 0, 4);
    tcase_add_test(tests, a_single_step_without_a_reverse_is_found);
    tcase_add_test(tests, a_single_missing_step_disconnects);
    tcase_add_loop_test(tests, ids_are_numbered_in_rising_order, 0, 3);
}
