/* Reading matrices in each format, and writing them. */
#include "io/readings.h"

#include <float.h>
#include <math.h>

static const double example[] = {0.5, 0.5, 0, 0, 0.25, 0.75, 1, 0, 0};

static void write_scipy(const char *layout, bool compressed, const char *first_name,
                        int64_t first_length, const int32_t *first, const char *second_name,
                        const int64_t *second, const double *data)
{
    write_npy("format.npy", "|S3", false, "", layout, 3);
    write_vector("shape.npy", "<i8", 2, (int64_t[]){3, 3});
    write_vector(first_name, "<i4", first_length, first);
    write_vector(second_name, "<i8", 5, second);
    write_vector("data.npy", "<f8", 5, data);
    write_zip(
        "m.npz", compressed,
        (const char *[]){first_name, second_name, "format.npy", "shape.npy", "data.npy", NULL});
}

static void write_compressed(const char *layout, const int32_t *starts, const int64_t *indices,
                             const double *data)
{
    write_scipy(layout, false, "indptr.npy", 4, starts, "indices.npy", indices, data);
}

START_TEST(dense_matrices_are_told_from_triplets)
{
    write_text("dense", "0.5,0.5,0\n0,.25,.75\n1,0,0\n");
    EXPECT(reads_as("dense", 3, 3, example));
    write_text("triplets", "0 0 .5\n0 1 .5\n1.0 1.0 .25\n1 2 .5\n1 2 .25\n2e0 0 1\n");
    EXPECT(reads_as("triplets", 0, 3, example));
    write_npy("dense.npy", "<f8", false, "3, 3", example, sizeof example);
    EXPECT(reads_as("dense.npy", 3, 3, example));
    write_zip("dense.npz", true, (const char *[]){"dense.npy", NULL});
    EXPECT(reads_as("dense.npz", 3, 3, example));
    EXPECT(!logged("was read as a dense matrix"));

    const double cycle[] = {0, 1, 0, 0, 0, 1, 1, 0, 0};
    write_text("headed", "from to p\n0 1 1\n1 2 1\n2 0 1\n");
    EXPECT(reads_as("headed", 0, 3, cycle));
    write_npy("a.coo.npy", "<i4", false, "3, 3", (int32_t[]){0, 1, 1, 1, 2, 1, 2, 0, 1}, 36);
    EXPECT(reads_as("a.coo.npy", 0, 3, cycle));
    write_text("either", "0 1 0\n0 0 1\n1 0 0\n");
    EXPECT(reads_as("either", 3, 3, cycle));
    EXPECT(logged("either was read as a dense matrix"));
}
END_TEST

START_TEST(a_format_settles_what_the_shape_cannot)
{
    write_text("either", "0 1 2\n1 2 3\n2 0 4\n");
    write_text("named", "a,b,c\n0,1,2\n1,2,3\n2,0,4\n");
    EXPECT_OK(ruelle_context_set_matrix_format(ctx, RUELLE_FORMAT_TRIPLETS));
    EXPECT(reads_as("either", 0, 3, (double[]){0, 2, 0, 0, 0, 3, 4, 0, 0}));
    write_text("wide", "1 2 3 4\n");
    EXPECT_ERROR(read_matrix("wide"), RUELLE_ERR_INPUT, "it has 4 columns");
    EXPECT_OK(ruelle_context_set_matrix_format(ctx, RUELLE_FORMAT_DENSE));
    EXPECT(reads_as("either", 3, 3, (double[]){0, 1, 2, 1, 2, 3, 2, 0, 4}));
    EXPECT(reads_as("named", 3, 3, (double[]){0, 1, 2, 1, 2, 3, 2, 0, 4}));
    EXPECT(!logged("(format="));
}
END_TEST

#define ENTRIES "0 0 .5\n0 1 .5\n1 1 .25\n1 2 .75\n2 0 1\n"

START_TEST(what_lies_around_the_entries_is_no_entry)
{
    const struct {
        int64_t size;
        const char *text;
    } cases[] = {{0, "dtmc\n" ENTRIES},
                 {3, "# Transitions (DTMC)\n3 5\n" ENTRIES},
                 {3, "3 5\n0 0 .5 east\n0 1 .5 east\n1 1 .25\n1 2 .75 up\n2 0 1 down\n"},
                 {3, "3 3\n" ENTRIES},
                 {3, "3\n" ENTRIES},
                 {3, "3 3 5\n" ENTRIES},
                 {0, "Run A\n\nfrom;to;p\n0;0;0,5\n0;1;0,5\n1;1;0,25\n1;2;0,75\n2;0;1\n;;\n"},
                 {0, ",from,to,p\n0,0,0,.5\n1,0,1,.5\n2,1,1,.25\n3,1,2,.75\n4,2,0,1\n"},
                 {0, "p,to,from,note\n.5,0,0,a b\n.5,1,0,\n.25,1,1,c\n.75,2,1,d\n1,0,2,e\n"},
                 {0, "count a b\n.5 0 0\n.5 0 1\n.25 1 1\n.75 1 2\n1 2 0\n"},
                 {3, ",0,1,2\n0,.5,.5,0\n1,0,.25,.75\n2,1,0,0\n"},
                 {3, "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",.5,.5,0\n\"2\",0,.25,.75\n\"3\",1,0,0\n"}};
    for (int k = 0; k < LENGTH(cases); k++) {
        write_text("t", cases[k].text);
        EXPECT(reads_as("t", cases[k].size, 3, example));
    }
    EXPECT(logged("taken for `rows columns entries`"));
    write_text("t", "2 2 3\n0 1 1\n1 2 1\n2 0 1\n1 0 1\n");
    EXPECT(reads_as("t", 0, 3, (double[]){0, 1, 0, 1, 0, 1, 1, 0, 3}));
}
END_TEST

START_TEST(a_stored_member_is_checked_across_the_ranks)
{
    const double data[] = {0.5, 0.5, 0.25, 0.75, 1};
    for (int k = 0; k < LENGTH(data); k++) {
        size_t size = 0;
        write_compressed("csr", (int32_t[]){0, 2, 4, 5}, (int64_t[]){1, 0, 1, 2, 0}, data);
        char *bytes = read_file("m.npz", &size);
        ((char *)memmem(bytes, size, data, sizeof data))[8 * k + 1] ^= 4;
        write_bytes("m.npz", bytes, size);
        EXPECT_ERROR(read_matrix("m.npz"), RUELLE_ERR_INPUT, "corrupted");
    }
}
END_TEST

START_TEST(scipy_layouts_are_read)
{
    const double by_rows[] = {0.5, 0.5, 0.25, 0.75, 1};
    write_compressed("csr", (int32_t[]){0, 2, 4, 5}, (int64_t[]){1, 0, 1, 2, 0}, by_rows);
    EXPECT(reads_as("m.npz", 3, 3, example));
    write_compressed("csc", (int32_t[]){0, 2, 4, 5}, (int64_t[]){0, 2, 0, 1, 1},
                     (double[]){0.5, 1, 0.5, 0.25, 0.75});
    EXPECT(reads_as("m.npz", 3, 3, example));
    write_scipy("coo", true, "row.npy", 5, (int32_t[]){0, 0, 1, 1, 2}, "col.npy",
                (int64_t[]){0, 1, 1, 2, 0}, by_rows);
    EXPECT(reads_as("m.npz", 3, 3, example));
}
END_TEST

START_TEST(bad_scipy_files_are_refused)
{
    const int32_t starts[] = {0, 2, 4, 5};
    const int64_t indices[] = {0, 1, 1, 2, 0};
    const double data[] = {1, 1, 1, 1, 1};
    write_compressed("csr", (int32_t[]){0, 4, 2, 5}, indices, data);
    EXPECT_ERROR(read_matrix("m.npz"), RUELLE_ERR_INPUT, "m.npz:indptr.npy, element [2]: 2 is not");
    write_compressed("csr", starts, (int64_t[]){0, 1, 1, 3, -1}, data);
    EXPECT_ERROR(read_matrix("m.npz"), RUELLE_ERR_INPUT,
                 "element [3]: 3 is not an index from 0 to 2");
    write_compressed("csr", starts, indices, (double[]){1, 1, 1, NAN, 1});
    EXPECT_ERROR(read_matrix("m.npz"), RUELLE_ERR_INPUT, "in row 1 and column 2, is not finite");
    write_compressed("dia", starts, indices, data);
    EXPECT_ERROR(read_matrix("m.npz"), RUELLE_ERR_INPUT, "`dia`");
    write_compressed("coo", starts, indices, data);
    EXPECT_ERROR(read_matrix("m.npz"), RUELLE_ERR_INPUT, "row.npy is missing");
}
END_TEST

enum {
    FULL_SIDE = 12,
    FULL_ENTRIES = FULL_SIDE * FULL_SIDE,
    ODD_ENTRY = 4 * FULL_SIDE + 5
};

/* A full matrix, long enough to be checked in bulk, with one odd entry. */
static void write_full(int64_t odd_column, double odd_value, double *data)
{
    int32_t starts[FULL_SIDE + 1];
    int64_t indices[FULL_ENTRIES];
    for (int i = 0; i <= FULL_SIDE; i++) starts[i] = i * FULL_SIDE;
    for (int k = 0; k < FULL_ENTRIES; k++) {
        indices[k] = k == ODD_ENTRY ? odd_column : k % FULL_SIDE;
        data[k] = k == ODD_ENTRY ? odd_value : k + 1;
    }
    write_npy("format.npy", "|S3", false, "", "csr", 3);
    write_vector("shape.npy", "<i8", 2, (int64_t[]){FULL_SIDE, FULL_SIDE});
    write_vector("indptr.npy", "<i4", FULL_SIDE + 1, starts);
    write_vector("indices.npy", "<i8", FULL_ENTRIES, indices);
    write_vector("data.npy", "<f8", FULL_ENTRIES, data);
    write_zip(
        "m.npz", false,
        (const char *[]){"indptr.npy", "indices.npy", "format.npy", "shape.npy", "data.npy", NULL});
}

START_TEST(an_odd_entry_among_plain_ones_is_noticed)
{
    double data[FULL_ENTRIES];
    const double sound[] = {0, -0.0, DBL_TRUE_MIN, DBL_MAX, -1};
    for (int k = 0; k < LENGTH(sound); k++) {
        write_full(5, sound[k], data);
        EXPECT(reads_as("m.npz", FULL_SIDE, FULL_SIDE, data));
    }
    ruelle_counts *counts = NULL;
    EXPECT_OK(ruelle_counts_create(ctx, 1, RUELLE_COUNT_SLIDING, &counts));
    EXPECT_ERROR(ruelle_counts_read_matrices(counts, 1, (const char *[]){"m.npz"}),
                 RUELLE_ERR_INPUT, "[53]: -1, in row 4 and column 5, is a negative count");
    ruelle_counts_destroy(counts);

    const double values[] = {INFINITY, -INFINITY, NAN};
    const int64_t columns[] = {FULL_SIDE, -1, INT64_MIN};
    for (int k = 0; k < LENGTH(values); k++) {
        write_full(5, values[k], data);
        EXPECT_ERROR(read_matrix("m.npz"), RUELLE_ERR_INPUT, "row 4 and column 5, is not finite");
        write_full(columns[k], 1, data);
        EXPECT_ERROR(read_matrix("m.npz"), RUELLE_ERR_INPUT, "is not an index from 0 to 11");
    }
}
END_TEST

static void write_market(const char *rest)
{
    FILE *file = begin_file("m");
    fprintf(file, "%%%%MatrixMarket matrix %s", rest);
    end_file(file);
}

START_TEST(matrix_market_is_read_in_every_real_form)
{
    write_market("coordinate real general\n%\n3 3 5\n1 2 .5\n1 1 .5\n3 1 1\n2 2 .25\n2 3 .75\n");
    EXPECT(reads_as("m", 3, 3, example));
    write_market("array real general\n3 3\n.5\n0\n1\n.5\n.25\n0\n0\n.75\n0\n");
    EXPECT(reads_as("m", 3, 3, example));
    write_market("array integer symmetric\n3 3\n1\n2\n3\n4\n5\n6\n");
    EXPECT(reads_as("m", 3, 3, (double[]){1, 2, 3, 2, 4, 5, 3, 5, 6}));
    write_market("array real skew-symmetric\n3 3\n1\n2\n3\n");
    EXPECT(reads_as("m", 3, 3, (double[]){0, -1, -2, 1, 0, -3, 2, 3, 0}));
    write_market("Coordinate Pattern Symmetric\r\n2 2 2\r\n1 1\r\n2 1\r\n");
    EXPECT(reads_as("m", 2, 2, (double[]){1, 1, 1, 0}));
}
END_TEST

START_TEST(bad_text_matrices_are_refused)
{
    const char *const market[][2] = {
        {"coordinate complex general\n1 1 1\n1 1 1 0\n", "m, line 1: `matrix coordinate complex"},
        {"coordinate real general\n", "size line is missing"},
        {"coordinate real general\n3 2 1\n1 1 1\n", "m: the matrix is 3 by 2"},
        {"coordinate real general\n2 2 2\n1 1 1\n0 1 1\n", "m, line 4: 0 is not an index"},
        {"coordinate real general\n2 2 3\n1 1 1\n2 2 1\n", "holds 2 of 3 entries"},
        {"array real general\n1 1\n1\n2\n", "m, line 4: the size line promises only 1"}};
    for (int k = 0; k < LENGTH(market); k++) {
        write_market(market[k][0]);
        EXPECT_ERROR(read_matrix("m"), RUELLE_ERR_INPUT, market[k][1]);
    }
    const char *const text[][2] = {{".5 .5\n.5 .5\n.5 .5\n", "t: the matrix is 3 by 2"},
                                   {"1 0\n0 nan\n", "t, line 2: nan is not finite"},
                                   {"3 6\n" ENTRIES, "promises 6 entries, but it holds 5"},
                                   {"2 5\n" ENTRIES, "t, line 5: 2 is not a state from 0 to 1"},
                                   {"ctmc\n" ENTRIES, "the rates of a continuous-time chain"},
                                   {"# Transitions (CTMC)\n3 5\n" ENTRIES, "I + Q dt"},
                                   {"mdp\n0 0 1 1\n", "a decision process"},
                                   {",5,9\n5,1,0\n5,0,1\n", "the label `5` comes twice"},
                                   {"0 1 1\n1 -2 1\n", "t, line 2: -2 is not a state id"},
                                   {"0 1 1\n1 0 1\n1 1 1\n1 1\n", "t, line 4: found 2 fields"}};
    for (int k = 0; k < LENGTH(text); k++) {
        write_text("t", text[k][0]);
        EXPECT_ERROR(read_matrix("t"), RUELLE_ERR_INPUT, text[k][1]);
    }
    ruelle_model *model = NULL;
    write_text("leaky", ".5 .4\n.4 .5\n");
    EXPECT_ERROR(ruelle_model_open(ctx, "leaky", NULL, false, &model), RUELLE_ERR_INPUT, "leaky: ");
}
END_TEST

START_TEST(shards_are_summed_and_exported_by_id)
{
    write_text("a", "70 5\n5 70\n5 70\n-1 5\n");
    write_text("b", "from,to,weight\n5,5,6\n70,3000000000,2\n3000000000,5,0.5\n70,5,1\n");
    write_text("c", "5 5 1\n5 70 -1\n");
    ruelle_counts *counts = NULL;
    ruelle_model *model = NULL;
    EXPECT_OK(ruelle_counts_create(ctx, 1, RUELLE_COUNT_SLIDING, &counts));
    EXPECT_OK(ruelle_counts_read_matrices(counts, 2, (const char *[]){"a", "b"}));
    EXPECT_OK(ruelle_model_from_counts(counts, NULL, &model));
    EXPECT_ERROR(ruelle_counts_read_matrices(counts, 2, (const char *[]){"a", "c"}),
                 RUELLE_ERR_INPUT, "c, line 2: -1 is a negative count");

    EXPECT_OK(ruelle_model_export(model, RUELLE_EXPORT_COUNTS, "c.mtx"));
    EXPECT_FILE("c.mtx", "%%MatrixMarket matrix coordinate real general\n3 3 5\n"
                         "1 1 6\n1 2 2\n2 1 2\n2 3 2\n3 1 0.5\n");
    EXPECT_OK(ruelle_model_export(model, RUELLE_EXPORT_TRANSITIONS, "p.npz"));
    EXPECT(reads_as("p.npz", 3, 3, (double[]){0.75, 0.25, 0, 0.5, 0, 0.5, 1, 0, 0}));
    EXPECT_ERROR(ruelle_model_export(model, RUELLE_EXPORT_COUNTS, "c.csv"), RUELLE_ERR_INPUT,
                 ".npz or .mtx");
    ruelle_model_destroy(model);
    ruelle_counts_destroy(counts);
}
END_TEST

static ruelle_status save_dense(int64_t n, const double *dense, const char *path)
{
    ruelle_entries *entries = NULL;
    EXPECT_OK(ruelle_entries_create(ctx, n, &entries));
    for (int64_t k = ctx->rank; k < n * n; k += ctx->ranks)
        ruelle_entries_add(entries, 1, &(int64_t){k / n}, &(int64_t){k % n}, &dense[k]);
    const ruelle_status status = ruelle_entries_save(entries, path);
    ruelle_entries_destroy(entries);
    return status;
}

START_TEST(large_matrices_come_back_exactly_or_not_at_all)
{
    const int64_t n = 400;
    double *dense = RUE_TAKE(&scratch, double, (n * n));
    for (int64_t k = 0; k < n * n; k++) dense[k] = k / n % 7 ? sin((double)k) : 0;
    const char *const paths[] = {"big.npz", "big.mtx"};
    for (int k = 0; k < 2; k++) {
        EXPECT_OK(save_dense(n, dense, paths[k]));
        limit_file_size(100000);
        const ruelle_status status = save_dense(n - 1, dense, paths[k]);
        limit_file_size(0);
        EXPECT_ERROR(status, RUELLE_ERR_SYSTEM, paths[k]);
        EXPECT(reads_as(paths[k], n, n, dense));
    }
    EXPECT(list_files(false) == 2);
}
END_TEST

void add_tests(TCase *tests)
{
    use_folders(tests);
    tcase_add_test(tests, dense_matrices_are_told_from_triplets);
    tcase_add_test(tests, a_format_settles_what_the_shape_cannot);
    tcase_add_test(tests, what_lies_around_the_entries_is_no_entry);
    tcase_add_test(tests, a_stored_member_is_checked_across_the_ranks);
    tcase_add_test(tests, scipy_layouts_are_read);
    tcase_add_test(tests, bad_scipy_files_are_refused);
    tcase_add_test(tests, an_odd_entry_among_plain_ones_is_noticed);
    tcase_add_test(tests, matrix_market_is_read_in_every_real_form);
    tcase_add_test(tests, bad_text_matrices_are_refused);
    tcase_add_test(tests, shards_are_summed_and_exported_by_id);
    tcase_add_test(tests, large_matrices_come_back_exactly_or_not_at_all);
}
