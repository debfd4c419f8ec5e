/* The store's vectors, and their checksums. */
#include "io/store/store.h"

#include "core/hash.h"

#include <string.h>

/* Keeps a transfer well below the 2 GB that MPI-IO can move at once. */
static const int64_t longest_transfer_bytes = INT64_C(1) << 29;

/* The disk takes a vector this long while the next is prepared. */
static const int64_t long_vector = 1 << 18;

/* A sum over elements, so it does not matter which rank adds which. This is part of the format. */
static uint64_t checksum(int64_t first, int64_t count, const char *data)
{
    uint64_t sum = 0;
    for (int64_t k = 0; k < count; k++) {
        uint64_t word = 0;
        memcpy(&word, data + 8 * k, sizeof word);
        sum += rue_hash(word + (uint64_t)(first + k) * UINT64_C(0xd1342543de82ef95));
    }
    return sum;
}

static int64_t element_bytes(const rue_stored *vector)
{
    return (int64_t)H5Tget_size(vector->type);
}

/* A string counts as so many elements of 8 bytes. */
static void add_to_checksum(rue_stored *vector, int64_t first, int64_t count, const void *data)
{
    const int64_t pieces = element_bytes(vector) / 8;
    vector->checksum += checksum(first * pieces, count * pieces, data);
}

rue_stored rue_stored_create(rue_store *store, const char *name, hid_t type, bool narrow,
                             int64_t length)
{
    rue_stored vector = {.store = store, .name = name, .type = type, .length = length};
    if (store->status) return vector;
    const hid_t space = H5Screate_simple(1, &(hsize_t){(hsize_t)length}, NULL);
    const hid_t creation = H5Pcreate(H5P_DATASET_CREATE);
    H5Pset_obj_track_times(creation, false);
    H5Pset_alloc_time(creation, H5D_ALLOC_TIME_EARLY);
    H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER);
    const hid_t links = H5Pcreate(H5P_LINK_CREATE);
    H5Pset_create_intermediate_group(links, true);
    vector.dataset = H5Dcreate2(store->file, name, narrow ? H5T_NATIVE_INT32 : type, space, links,
                                creation, H5P_DEFAULT);
    rue_h5_close(links);
    rue_h5_close(creation);
    rue_h5_close(space);
    rue_store_require(store, vector.dataset >= 0, name);
    return vector;
}

rue_stored rue_stored_open(rue_store *store, const char *name, hid_t type)
{
    rue_stored vector = {.store = store, .name = name, .type = type};
    if (store->status) return vector;
    vector.dataset = H5Dopen2(store->file, name, H5P_DEFAULT);
    const hid_t space = H5Dget_space(vector.dataset);
    const hssize_t length = H5Sget_simple_extent_npoints(space);
    /* A length that the file cannot hold is refused before anything is allocated for it. */
    hsize_t file_size = 0;
    H5Fget_filesize(store->file, &file_size);
    const bool sound = H5Sget_simple_extent_ndims(space) == 1 && (hsize_t)length <= file_size;
    rue_h5_close(space);
    if (!rue_store_require(store, sound, name)) vector.length = length;
    return vector;
}

static void begin_transfer(rue_stored *vector)
{
    vector->failed |= vector->store->status != RUELLE_OK;
    if (vector->failed) return;
    vector->cancelled = rue_check_cancel(vector->store->pool.ctx) != RUELLE_OK;
    vector->failed = vector->cancelled;
}

void rue_stored_write(rue_stored *vector, int64_t first, int64_t count, const void *data)
{
    begin_transfer(vector);
    const int64_t size = element_bytes(vector);
    const int64_t longest_transfer = longest_transfer_bytes / size;
    for (int64_t done = 0; !vector->failed && done < count; done += longest_transfer) {
        const hsize_t corner = (hsize_t)(first + done);
        const hsize_t extent = (hsize_t)rue_min(count - done, longest_transfer);
        vector->failed = !rue_h5_write(vector->dataset, vector->type, &corner, &extent,
                                       (const char *)data + size * done);
    }
    if (!vector->failed) add_to_checksum(vector, first, count, data);
}

void rue_stored_peek(rue_stored *vector, int64_t first, int64_t count, void *data)
{
    const hsize_t corner = (hsize_t)first;
    const hsize_t extent = (hsize_t)count;
    begin_transfer(vector);
    if (!vector->failed && count > 0)
        vector->failed = !rue_h5_read(vector->dataset, vector->type, &corner, &extent, data);
}

void rue_stored_read(rue_stored *vector, int64_t first, int64_t count, void *data)
{
    rue_stored_peek(vector, first, count, data);
    if (!vector->failed) add_to_checksum(vector, first, count, data);
}

static void settle_checksum(rue_stored *vector)
{
    rue_store *store = vector->store;
    ruelle_context *ctx = store->pool.ctx;
    uint64_t sum = 0;
    MPI_Allreduce(&vector->checksum, &sum, 1, MPI_UINT64_T, MPI_SUM, ctx->comm);
    uint64_t recorded = sum;
    const bool done =
        store->writing
            ? rue_h5_put_attribute(vector->dataset, "checksum", H5T_NATIVE_UINT64, &sum)
            : rue_h5_get_attribute(vector->dataset, "checksum", H5T_NATIVE_UINT64, &recorded);
    if (!rue_store_require(store, done, vector->name) && rue_allreduce_any(ctx, recorded != sum))
        store->status =
            rue_fail(ctx, RUELLE_ERR_INPUT, "%s: the file is corrupted: %s fails its checksum",
                     store->path, vector->name);
}

ruelle_status rue_stored_close(rue_stored *vector)
{
    rue_store *store = vector->store;
    ruelle_context *ctx = store->pool.ctx;
    if (!store->status && ctx->cancellable)
        store->status = rue_agree(ctx, vector->cancelled ? RUELLE_ERR_CANCELLED : RUELLE_OK);
    if (!rue_store_require(store, !vector->failed, vector->name)) settle_checksum(vector);
    if (store->writing && vector->length >= long_vector) rue_output_start_sync(&store->output);
    return rue_store_require(store, rue_h5_close(vector->dataset), vector->name);
}

void rue_store_put_vector(rue_store *store, const char *name, hid_t type, int64_t count,
                          const void *data)
{
    const ruelle_context *ctx = store->pool.ctx;
    rue_stored vector =
        rue_stored_create(store, name, type, false, rue_allreduce_sum_int(ctx, count));
    rue_stored_write(&vector, rue_exscan_sum_int(ctx, count), count, data);
    rue_stored_close(&vector);
}

void *rue_store_get_vector(rue_store *store, const char *name, hid_t type, int64_t count,
                           rue_pool *pool)
{
    const ruelle_context *ctx = store->pool.ctx;
    rue_stored vector = rue_stored_open(store, name, type);
    void *data = NULL;
    if (!rue_store_require(store, vector.length == rue_allreduce_sum_int(ctx, count), name)) {
        data = rue_take(pool, count, H5Tget_size(type));
        store->status = rue_pool_agree(pool);
        rue_stored_read(&vector, rue_exscan_sum_int(ctx, count), count, data);
    }
    return rue_stored_close(&vector) ? NULL : data;
}

int64_t rue_store_length(rue_store *store, const char *name)
{
    const rue_stored vector = rue_stored_open(store, name, H5T_NATIVE_INT64);
    rue_h5_close(vector.dataset);
    return vector.length;
}

void rue_store_put_shared(rue_store *store, const char *name, hid_t type, int64_t count,
                          const void *data)
{
    rue_store_put_vector(store, name, type, store->pool.ctx->rank == 0 ? count : 0, data);
}

void rue_store_get_shared(rue_store *store, const char *name, hid_t type, int64_t count, void *data)
{
    const ruelle_context *ctx = store->pool.ctx;
    const size_t bytes = (size_t)count * sizeof(int64_t);
    void *read = rue_store_get_vector(store, name, type, ctx->rank == 0 ? count : 0, &store->pool);
    if (!read) return;
    if (ctx->rank == 0) memcpy(data, read, bytes);
    rue_drop(&store->pool, read);
    rue_broadcast(ctx, 0, data, bytes);
}
