/* The store's matrices: CSR with global columns, moved a block at a time. */
#include "io/store/matrix.h"

#include "sparse/transform.h"
#include "sparse/walk.h"

#include <math.h>

enum {
    BLOCK = 1 << 16,
    ENTRIES_BETWEEN_SYNCS = 8 * BLOCK, /* so that the disk works meanwhile */
    NAME_CAPACITY = 64
};

typedef struct csr_names {
    char indptr[NAME_CAPACITY];
    char indices[NAME_CAPACITY];
    char data[NAME_CAPACITY];
} csr_names;

static csr_names names_in(const char *group)
{
    csr_names names;
    snprintf(names.indptr, NAME_CAPACITY, "%s/indptr", group);
    snprintf(names.indices, NAME_CAPACITY, "%s/indices", group);
    snprintf(names.data, NAME_CAPACITY, "%s/data", group);
    return names;
}

static bool is_narrow(const rue_matrix *a)
{
    return a->layout.total <= INT32_MAX;
}

int64_t rue_store_matrix_bytes(const rue_matrix *a)
{
    return 8 * (a->layout.total + 1) + (is_narrow(a) ? 12 : 16) * rue_matrix_global_entries(a);
}

/* Each rank writes the ends of its rows, and rank 0 also the 0 before them. */
static void put_starts(rue_store *store, const char *name, const rue_matrix *a, int64_t *block)
{
    const int64_t before = rue_exscan_sum_int(store->pool.ctx, rue_matrix_local_entries(a));
    rue_stored indptr =
        rue_stored_create(store, name, H5T_NATIVE_INT64, false, a->layout.total + 1);
    for (int64_t i = store->pool.ctx->rank != 0; i <= a->rows; i += BLOCK) {
        const int64_t count = rue_min(a->rows + 1 - i, BLOCK);
        for (int64_t k = 0; k < count; k++) block[k] = before + a->start[i + k];
        rue_stored_write(&indptr, a->layout.first + i, count, block);
    }
    rue_stored_close(&indptr);
}

static void put_matrix(rue_store *store, const char *group, const rue_matrix *a, bool with_pattern)
{
    rue_triplet *entries = RUE_TAKE(&store->pool, rue_triplet, BLOCK);
    int64_t *columns = RUE_TAKE(&store->pool, int64_t, BLOCK);
    double *values = RUE_TAKE(&store->pool, double, BLOCK);
    if (!store->status) store->status = rue_pool_agree(&store->pool);
    if (store->status) return;

    const csr_names names = names_in(group);
    const int64_t total = rue_matrix_global_entries(a);
    int64_t at = rue_exscan_sum_int(store->pool.ctx, rue_matrix_local_entries(a));
    rue_stored indices = {0};
    if (with_pattern) {
        put_starts(store, names.indptr, a, columns);
        indices = rue_stored_create(store, names.indices, H5T_NATIVE_INT64, is_narrow(a), total);
    }
    rue_stored data = rue_stored_create(store, names.data, H5T_NATIVE_DOUBLE, false, total);
    rue_walk walk = {.a = a};
    for (int64_t count; !data.failed && (count = rue_walk_next(&walk, BLOCK, entries)) > 0;
         at += count) {
        for (int64_t k = 0; k < count; k++) {
            columns[k] = entries[k].column;
            values[k] = entries[k].value;
        }
        if (with_pattern) rue_stored_write(&indices, at, count, columns);
        rue_stored_write(&data, at, count, values);
        if (walk.done % ENTRIES_BETWEEN_SYNCS == 0) rue_output_start_sync(&store->output);
    }
    if (with_pattern) rue_stored_close(&indices);
    rue_stored_close(&data);
}

void rue_store_put_matrix(rue_store *store, const char *group, const rue_matrix *a)
{
    put_matrix(store, group, a, true);
}

static void put_link(rue_store *store, const char *name, const char *target)
{
    if (store->status) return;
    const hid_t file = store->file;
    rue_store_require(
        store, H5Lcreate_hard(file, target, file, name, H5P_DEFAULT, H5P_DEFAULT) >= 0, name);
}

void rue_store_put_matrix_beside(rue_store *store, const char *group, const rue_matrix *a,
                                 const char *twin_group, const rue_matrix *twin)
{
    const bool is_shared = rue_matrix_same_pattern(a, twin);
    put_matrix(store, group, a, !is_shared);
    if (!is_shared) return;
    put_link(store, names_in(group).indptr, names_in(twin_group).indptr);
    put_link(store, names_in(group).indices, names_in(twin_group).indices);
}

/* The count + 1 row starts of a layout, checked, or NULL. They live in the store's pool. */
static int64_t *get_starts(rue_store *store, const csr_names *names, const rue_layout *layout)
{
    const int64_t entries = rue_store_length(store, names->data);
    int64_t *start = RUE_TAKE(&store->pool, int64_t, layout->count + 1);
    if (!store->status) store->status = rue_pool_agree(&store->pool);
    if (store->status) return NULL;

    rue_stored indptr = rue_stored_open(store, names->indptr, H5T_NATIVE_INT64);
    rue_store_require(store, indptr.length == layout->total + 1, names->indptr);
    if (store->pool.ctx->rank == 0)
        rue_stored_read(&indptr, 0, 1, start);
    else
        rue_stored_peek(&indptr, layout->first, 1, start);
    rue_stored_read(&indptr, layout->first + 1, layout->count, start + 1);
    rue_stored_close(&indptr);

    bool sound = layout->first > 0 || start[0] == 0;
    for (int32_t i = 0; i < layout->count; i++) sound &= start[i] <= start[i + 1];
    sound &= layout->first + layout->count < layout->total || start[layout->count] == entries;
    return rue_store_require(store, sound, names->indptr) ? NULL : start;
}

static ruelle_status balance(rue_store *store, const csr_names *names, rue_layout *balanced)
{
    const int64_t rows = rue_store_length(store, names->indptr) - 1;
    rue_layout even = {0};
    if (!rue_store_require(store, rows > 0, names->indptr))
        store->status = rue_layout_even(&store->pool, rows, &even);
    int64_t *weight = get_starts(store, names, &even);
    if (!weight) return store->status;
    for (int32_t i = 0; i < even.count; i++) weight[i] = weight[i + 1] - weight[i] + 1;
    store->status = rue_layout_balanced(&store->pool, even.count, weight, balanced);
    rue_drop(&store->pool, weight);
    return store->status;
}

static void get_columns(rue_store *store, const char *name, int64_t first, rue_matrix *a)
{
    int64_t *block = RUE_TAKE(&store->pool, int64_t, BLOCK);
    if (!store->status) store->status = rue_pool_agree(&store->pool);
    if (store->status) return;

    const int64_t entries = rue_matrix_local_entries(a);
    rue_stored indices = rue_stored_open(store, name, H5T_NATIVE_INT64);
    bool sound = true;
    for (int64_t at = 0; !indices.failed && at < entries; at += BLOCK) {
        const int64_t count = rue_min(entries - at, BLOCK);
        rue_stored_read(&indices, first + at, count, block);
        for (int64_t k = 0; sound && k < count; k++) {
            sound = block[k] >= 0 && block[k] < a->layout.total;
            if (sound) a->column[at + k] = rue_matrix_local_column(a, block[k]);
        }
    }
    rue_stored_close(&indices);
    rue_store_require(store, sound, name);
}

static void get_values(rue_store *store, const char *name, int64_t first, rue_matrix *a)
{
    const int64_t entries = rue_matrix_local_entries(a);
    rue_stored data = rue_stored_open(store, name, H5T_NATIVE_DOUBLE);
    bool sound = true;
    for (int64_t at = 0; !data.failed && at < entries; at += BLOCK) {
        const int64_t count = rue_min(entries - at, BLOCK);
        rue_stored_read(&data, first + at, count, a->value + at);
        for (int64_t k = at; k < at + count; k++) sound &= isfinite(a->value[k]) != 0;
    }
    rue_stored_close(&data);
    rue_store_require(store, sound, name);
}

ruelle_status rue_store_get_matrix(rue_store *store, const char *group, const rue_layout *layout,
                                   rue_matrix **a)
{
    const csr_names names = names_in(group);
    rue_layout balanced = {0};
    *a = NULL;
    if (!layout && balance(store, &names, &balanced)) return store->status;
    if (!layout) layout = &balanced;
    int64_t *start = get_starts(store, &names, layout);
    if (!start) return store->status;

    const int64_t first = start[0];
    store->status =
        rue_matrix_begin(store->pool.ctx, layout->count, start[layout->count] - first, a);
    if (store->status) return store->status;
    for (int32_t i = 0; i <= layout->count; i++) (*a)->start[i] = start[i] - first;
    rue_drop(&store->pool, start);
    get_columns(store, names.indices, first, *a);
    get_values(store, names.data, first, *a);
    if (!store->status) store->status = rue_matrix_finish(*a);
    return store->status;
}
