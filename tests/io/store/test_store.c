#include "core/hash.h"
#include "io/bytes/h5.h"
#include "io/files.h"
#include "model/model.h"
#include "sparse/transform.h"

#include <ruelle/resample.h>

/* A hash of a matrix's entries by state id, which does not depend on the layout. */
static uint64_t hash_matrix(const ruelle_model *model, const rue_matrix *a)
{
    int64_t *ids = RUE_TAKE(&scratch, int64_t, a->columns);
    memcpy(ids, model->ids, (size_t)a->rows * sizeof *ids);
    rue_halo_update(&a->halo, ids, 1);
    uint64_t sum = 0;
    for (int32_t i = 0; i < a->rows; i++) {
        for (int64_t k = a->start[i]; k < a->start[i + 1]; k++) {
            uint64_t bits = 0;
            memcpy(&bits, &a->value[k], sizeof bits);
            sum +=
                rue_hash_pair(rue_hash_pair((uint64_t)ids[i], (uint64_t)ids[a->column[k]]), bits);
        }
    }
    MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_UINT64_T, MPI_SUM, ctx->comm);
    return sum;
}

static uint64_t checksum_of(const char *path, const char *name)
{
    uint64_t sum = 0;
    const hid_t file = H5Fopen(path, H5F_ACC_RDONLY, H5P_DEFAULT);
    const hid_t dataset = H5Dopen2(file, name, H5P_DEFAULT);
    EXPECT(rue_h5_get_attribute(dataset, "checksum", H5T_NATIVE_UINT64, &sum));
    rue_h5_close(dataset);
    rue_h5_close(file);
    return sum;
}

static ruelle_status open_model(const char *path)
{
    ruelle_model *model = NULL;
    const ruelle_status status = ruelle_model_open(ctx, path, NULL, true, &model);
    ruelle_model_destroy(model);
    return status;
}

static void save_model(int64_t n, const char *path)
{
    ruelle_model *model = make_model(n);
    EXPECT_OK(ruelle_model_save(model, path));
    ruelle_model_destroy(model);
}

/* Its counts lie in other places than its transitions, as they may after symmetrising. */
static ruelle_model *model_of_two_patterns(int64_t n)
{
    ruelle_model *model = make_model(n);
    rue_matrix *transposed = NULL;
    EXPECT_OK(rue_matrix_transpose(model->counts, &transposed));
    rue_matrix_replace(&model->counts, transposed);
    return model;
}

static void check_round_trip(int64_t n, bool has_two_patterns)
{
    ruelle_model *model = has_two_patterns ? model_of_two_patterns(n) : make_model(n);
    ruelle_model *opened = NULL;
    EXPECT_OK(ruelle_model_save(model, "a.h5"));
    EXPECT_OK(ruelle_model_open(ctx, "a.h5", NULL, true, &opened));
    EXPECT(hash_matrix(opened, opened->p) == hash_matrix(model, model->p));
    EXPECT(hash_matrix(opened, opened->counts) == hash_matrix(model, model->counts));
    const ruelle_model_info *info = ruelle_model_describe(opened);
    EXPECT(info->states == n && info->dropped_states == 1 && info->lag == 3 && info->counted);
    EXPECT(info->count_mode == RUELLE_COUNT_STRIDED && strcmp(info->inputs, "a\nb") == 0);
    EXPECT(info->kept_counts == model->info.kept_counts && opened->from == model->from);
    EXPECT(rue_allreduce_sum_int(ctx, opened->dropped_count ? opened->dropped_ids[0] : 0) == 15);
    bool placed = true;
    for (int32_t i = 0; i < opened->p->rows; i++) {
        const int64_t place = opened->ids[i] / 10 - 1;
        placed &= opened->kept_position[i] == place;
        placed &= opened->seen_position[i] == place + (place > 0) && opened->closed_class[i] == 10;
    }
    EXPECT(placed);
    ruelle_model_destroy(opened);

    EXPECT_OK(ruelle_model_open(ctx, "a.h5", NULL, false, &opened));
    EXPECT_ERROR(ruelle_model_export(opened, RUELLE_EXPORT_COUNTS, "c.npz"), RUELLE_ERR_INPUT,
                 "opened without them");
    ruelle_model_destroy(opened);
    ruelle_model_destroy(model);
}

START_TEST(a_model_comes_back_whole)
{
    check_round_trip(3, false);
    check_round_trip(30000, false);
    check_round_trip(500, true);
}
END_TEST

/* The model of a ring with far jumps, with or without a pair of states that lead nowhere else. Its
 * counts are the same whether they come as trajectories or as pairs. */
static ruelle_model *model_of_jumps(bool as_trajectories, bool has_trap)
{
    const int64_t n = 40000;
    ruelle_counts *counts = NULL;
    ruelle_model *model = NULL;
    EXPECT_OK(ruelle_counts_create(ctx, 1, RUELLE_COUNT_SLIDING, &counts));
    ruelle_status status = RUELLE_OK;
    for (int64_t i = ctx->rank; !status && i < n + has_trap; i += ctx->ranks) {
        const int64_t far = (int64_t)(rue_hash((uint64_t)i) % (uint64_t)n);
        const int64_t *frames =
            i < n ? (int64_t[]){i, (i + 1) % n, far, i} : (int64_t[]){0, n, n + 1, n};
        status = as_trajectories ? ruelle_counts_add_trajectory(counts, 4, frames)
                                 : ruelle_counts_add_pairs(counts, 3, frames, frames + 1, NULL);
    }
    EXPECT_OK(status);
    EXPECT_OK(ruelle_model_from_counts(counts, NULL, &model));
    ruelle_counts_destroy(counts);
    return model;
}

/* Uses up the model. */
static uint64_t hash_saved_draw(ruelle_model *model)
{
    ruelle_model *replica = NULL;
    EXPECT_OK(ruelle_model_save(model, "a.h5"));
    ruelle_model_destroy(model);
    EXPECT_OK(ruelle_model_open(ctx, "a.h5", NULL, true, &model));
    EXPECT_OK(ruelle_model_redraw(model, 1, 0, &replica));
    const uint64_t hash = hash_matrix(replica, replica->p);
    ruelle_model_destroy(replica);
    ruelle_model_destroy(model);
    return hash;
}

START_TEST(a_deferred_first_order_gives_the_same_draws)
{
    const bool has_trap = _i;
    ruelle_model *recorded = model_of_jumps(false, has_trap);
    ruelle_model *deferred = model_of_jumps(true, has_trap);
    EXPECT(recorded->first_position && deferred->defers_first_order == !has_trap);
    const uint64_t want = hash_saved_draw(recorded);
    EXPECT(hash_saved_draw(deferred) == want);
}
END_TEST

START_TEST(the_stationary_distribution_is_kept)
{
    write_text("p.txt", "0.9 0.1\n0.3 0.7\n");
    ruelle_model *model = NULL;
    EXPECT_OK(ruelle_model_open(ctx, "p.txt", NULL, false, &model));
    EXPECT_OK(ruelle_model_save(model, "a.h5"));
    ruelle_model_destroy(model);
    EXPECT_OK(ruelle_model_open(ctx, "a.h5", NULL, true, &model));
    EXPECT(model->info.reversible && model->stationary && !model->counts);
    EXPECT(strcmp(model->info.inputs, "p.txt") == 0);
    double first = 0;
    for (int32_t i = 0; i < model->p->rows; i++)
        if (model->ids[i] == 0) first = model->stationary[i];
    EXPECT_NEAR(rue_allreduce_sum(ctx, first), 0.75, 1e-15);
    ruelle_model_destroy(model);
}
END_TEST

/* Opens a file on rank 0 alone, and saves it again. */
static void copy_on_one_rank(const char *from, const char *to)
{
    ruelle_status status = RUELLE_OK;
    if (ctx->rank == 0) {
        ruelle_context *alone = NULL;
        ruelle_model *model = NULL;
        status = ruelle_context_create(MPI_COMM_SELF, &alone);
        if (!status) status = ruelle_model_open(alone, from, NULL, true, &model);
        if (!status) status = ruelle_model_save(model, to);
        ruelle_model_destroy(model);
        ruelle_context_destroy(alone);
    }
    EXPECT_OK(status);
}

START_TEST(the_contents_do_not_depend_on_the_ranks)
{
    save_model(500, "many.h5");
    copy_on_one_rank("many.h5", "one.h5");
    const char *const names[] = {"ids",
                                 "dropped_ids",
                                 "transitions/indptr",
                                 "transitions/indices",
                                 "transitions/data",
                                 "counts/data"};
    for (int k = 0; k < LENGTH(names); k++)
        EXPECT(checksum_of("many.h5", names[k]) == checksum_of("one.h5", names[k]));
}
END_TEST

/* Sets the first element of a vector, and mends its checksum as the format defines it. */
static void forge(const char *path, const char *name, int64_t value, bool mend)
{
    bool done = true;
    if (ctx->rank == 0) {
        const hid_t file = H5Fopen(path, H5F_ACC_RDWR, H5P_DEFAULT);
        const hid_t dataset = H5Dopen2(file, name, H5P_DEFAULT);
        int64_t old = 0;
        uint64_t sum = 0;
        done = rue_h5_read(dataset, H5T_NATIVE_INT64, &(hsize_t){0}, &(hsize_t){1}, &old) &&
               rue_h5_write(dataset, H5T_NATIVE_INT64, &(hsize_t){0}, &(hsize_t){1}, &value) &&
               rue_h5_get_attribute(dataset, "checksum", H5T_NATIVE_UINT64, &sum);
        if (mend) sum += rue_hash((uint64_t)value) - rue_hash((uint64_t)old);
        H5Adelete(dataset, "checksum");
        done &= rue_h5_put_attribute(dataset, "checksum", H5T_NATIVE_UINT64, &sum);
        rue_h5_close(dataset);
        rue_h5_close(file);
    }
    EXPECT(done);
}

START_TEST(damage_is_named)
{
    const char *const names[] = {"transitions/indptr", "transitions/indices", "counts/indices",
                                 "kept_position"};
    ruelle_model *model = model_of_two_patterns(50);
    for (int k = 0; k < LENGTH(names); k++) {
        char message[128];
        EXPECT_OK(ruelle_model_save(model, "a.h5"));
        forge("a.h5", names[k], 50, true);
        snprintf(message, sizeof message, "corrupted: %s is missing or invalid", names[k]);
        EXPECT_ERROR(open_model("a.h5"), RUELLE_ERR_INPUT, message);
        forge("a.h5", names[k], 1, false);
        snprintf(message, sizeof message, "corrupted: %s fails its checksum", names[k]);
        EXPECT_ERROR(open_model("a.h5"), RUELLE_ERR_INPUT, message);
    }
    ruelle_model_destroy(model);
    size_t size = 0;
    save_model(50, "a.h5");
    const char *bytes = read_file("a.h5", &size);
    write_bytes("cut.h5", bytes, size - 1);
    EXPECT_ERROR(open_model("cut.h5"), RUELLE_ERR_INPUT, "cut.h5: the HDF5 file is truncated");
}
END_TEST

START_TEST(a_newer_format_is_refused)
{
    save_model(3, "a.h5");
    bool done = true;
    if (ctx->rank == 0) {
        const hid_t file = H5Fopen("a.h5", H5F_ACC_RDWR, H5P_DEFAULT);
        H5Adelete(file, "format_version");
        done = rue_h5_put_attribute(file, "format_version", H5T_NATIVE_INT64, &(int64_t){99});
        rue_h5_close(file);
    }
    EXPECT(done);
    EXPECT_ERROR(open_model("a.h5"), RUELLE_ERR_INPUT, "format version 99");
}
END_TEST

START_TEST(a_full_disk_leaves_the_old_file)
{
    ruelle_model *model = make_model(5000);
    write_text("a.h5", "old");
    limit_file_size(100000);
    const ruelle_status status = ruelle_model_save(model, "a.h5");
    limit_file_size(0);
    EXPECT_ERROR(status, RUELLE_ERR_SYSTEM, "a.h5: cannot write");
    EXPECT_ERROR(ruelle_model_save(model, "absent/a.h5"), RUELLE_ERR_INPUT, "cannot create");
    EXPECT_FILE("a.h5", "old");
    EXPECT(list_files(false) == 1);
    ruelle_model_destroy(model);
}
END_TEST

START_TEST(a_perturbation_follows_the_state_ids)
{
    write_text("m.txt", "10 20 0.25\n10 10 -0.25\n30 10 -0.125\n30 20 0.5\n30 30 -0.375\n");
    ruelle_model *model = make_model(3);
    ruelle_perturbation *m = NULL;
    EXPECT_OK(ruelle_perturbation_open(model, "m.txt", RUELLE_FROM_AUTO, &m));
    EXPECT(rue_matrix_global_entries(m->terms[0]) == 3);
    const uint64_t want = hash_matrix(model, m->terms[0]);
    EXPECT_OK(ruelle_perturbation_save(m, "by hand", "m.h5"));
    ruelle_perturbation_destroy(m);

    for (int64_t n = 3; n <= 7; n += 4) {
        ruelle_model *other = make_model(n);
        EXPECT_OK(ruelle_perturbation_open(other, "m.h5", RUELLE_FROM_COLUMNS, &m));
        EXPECT(hash_matrix(other, m->terms[0]) == want);
        ruelle_perturbation_destroy(m);
        ruelle_model_destroy(other);
    }
    EXPECT_ERROR(open_model("m.h5"), RUELLE_ERR_INPUT, "this is a perturbation, not a model");
    ruelle_model_destroy(model);
}
END_TEST

/* Saves `model`, or opens the file if it is NULL, with each allocation failing in turn. */
static void fail_each_allocation(const ruelle_model *model)
{
    bool exhausted = true;
    for (int64_t turn = 1; exhausted; turn++) {
        ctx->allocations_until_failure = ctx->rank == ctx->ranks - 1 ? turn : 0;
        const ruelle_status status = model ? ruelle_model_save(model, "a.h5") : open_model("a.h5");
        exhausted = !rue_allreduce_any(ctx, ctx->allocations_until_failure > 0);
        ctx->allocations_until_failure = 0;
        EXPECT(status == (exhausted ? RUELLE_ERR_MEMORY : RUELLE_OK));
    }
}

START_TEST(running_out_of_memory_fails_on_every_rank)
{
    ruelle_model *model = make_model(5);
    fail_each_allocation(model);
    fail_each_allocation(NULL);
    EXPECT(list_files(false) == 1);
    ruelle_model_destroy(model);
}
END_TEST

static int64_t cell_of(const char *path, double point)
{
    ruelle_cells *cells = NULL;
    int64_t id = -1;
    EXPECT_OK(ruelle_cells_open(ctx, path, &cells));
    ruelle_cells_assign(cells, 1, &point, &id);
    ruelle_cells_destroy(cells);
    return id;
}

START_TEST(a_saved_grid_keeps_its_rule_for_edges)
{
    ruelle_cells *grid = NULL;
    EXPECT_OK(ruelle_cells_full_grid(ctx, 1, &(ruelle_axis){100, 0, 100, false}, &grid));
    EXPECT_OK(ruelle_cells_save(grid, "a.h5"));
    ruelle_cells_destroy(grid);
    EXPECT(cell_of("a.h5", 29) == 29);

    bool is_as_of_old = true;
    if (ctx->rank == 0) {
        const hid_t file = H5Fopen("a.h5", H5F_ACC_RDWR, H5P_DEFAULT);
        is_as_of_old = H5Adelete(file, "exact_edges") >= 0;
        H5Fclose(file);
    }
    EXPECT(is_as_of_old);
    EXPECT(cell_of("a.h5", 29) == 28);
}
END_TEST

void add_tests(TCase *tests)
{
    use_folders(tests);
    tcase_add_test(tests, a_saved_grid_keeps_its_rule_for_edges);
    tcase_add_test(tests, a_model_comes_back_whole);
    tcase_add_loop_test(tests, a_deferred_first_order_gives_the_same_draws, 0, 2);
    tcase_add_test(tests, the_stationary_distribution_is_kept);
    tcase_add_test(tests, the_contents_do_not_depend_on_the_ranks);
    tcase_add_test(tests, damage_is_named);
    tcase_add_test(tests, a_newer_format_is_refused);
    tcase_add_test(tests, a_full_disk_leaves_the_old_file);
    tcase_add_test(tests, a_perturbation_follows_the_state_ids);
    tcase_add_test(tests, running_out_of_memory_fails_on_every_rank);
}
