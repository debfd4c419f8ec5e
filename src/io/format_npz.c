/* NumPy's .npz, a zip of .npy files: trajectories, one plain array, or a SciPy sparse matrix. */
#include "io/archive.h"
#include "io/array.h"
#include "io/sheet.h"
#include "io/sink.h"

#include <string.h>

enum {
    MOST_ARRAYS = 4
};

typedef struct npz {
    const rue_input *input;
    rue_archive archive;
    int opened;
    rue_array arrays[MOST_ARRAYS];
} npz;

static ruelle_status open_npz(const rue_input *input, npz *z)
{
    *z = (npz){.input = input};
    return rue_archive_open(input->source, &z->archive);
}

static void close_npz(npz *z)
{
    for (int k = 0; k < z->opened; k++) rue_source_close(z->arrays[k].source);
    rue_archive_close(&z->archive);
}

static bool holds(const npz *z, const char *name)
{
    return rue_archive_find(&z->archive, name) >= 0;
}

static bool is_sparse(const npz *z)
{
    return holds(z, "format.npy") && holds(z, "shape.npy");
}

static ruelle_status open_array(npz *z, const char *name, rue_array **array)
{
    rue_pool *pool = z->input->pool;
    const int64_t member = rue_archive_find(&z->archive, name);
    *array = &z->arrays[z->opened++];
    if (member < 0) return rue_source_fail(z->input->source, "its member %s is missing", name);
    const ruelle_status status = rue_archive_member(&z->archive, pool, member, &(*array)->source);
    return status ? status : rue_npy_open(pool, (*array)->source, *array);
}

/* The three letters of `format`, which old versions of SciPy wrote in UTF-32. */
static ruelle_status read_layout(npz *z, char layout[4])
{
    rue_pool *pool = z->input->pool;
    rue_source *source = NULL;
    rue_array array = {0};
    char bytes[12] = "";
    ruelle_status status =
        rue_archive_member(&z->archive, pool, rue_archive_find(&z->archive, "format.npy"), &source);
    if (!status) status = rue_npy_describe(pool, source, &array);
    if (!status)
        status = rue_source_read(source, array.offset, rue_least(array.size, sizeof bytes), bytes);
    for (size_t k = 0, letters = 0; k < sizeof bytes && letters < 3; k++)
        if (bytes[k] >= 'a' && bytes[k] <= 'z') layout[letters++] = bytes[k];
    rue_source_close(source);
    return status;
}

static ruelle_status read_shape(npz *z, rue_sink *sink)
{
    rue_array *shape = NULL;
    const ruelle_status status = open_array(z, "shape.npy", &shape);
    if (status) return status;
    if (shape->length != 2) return rue_source_fail(shape->source, "a matrix has 2 dimensions");
    const int64_t rows = rue_array_at(shape, 0).integer;
    const int64_t columns = rue_array_at(shape, 1).integer;
    return shape->status ? shape->status : rue_sink_shape(sink, z->input->source, rows, columns);
}

/* Element k, which must lie from `least` to `most`; a fault is left in the array's status. */
static inline int64_t index_at(rue_array *array, int64_t k, int64_t least, int64_t most)
{
    const rue_number index = rue_array_at(array, k);
    if (index.whole && index.integer >= least && index.integer <= most) return index.integer;
    rue_array_fail(array, k, "%.15g is not an index from %" PRId64 " to %" PRId64, index.real,
                   least, most);
    return least;
}

static inline ruelle_status add_entry(rue_array *data, int64_t k, int64_t row, int64_t column,
                                      rue_sink *sink)
{
    const double value = rue_array_at(data, k).real;
    const char *fault = rue_sink_fault(sink, value);
    if (fault)
        return rue_array_fail(data, k, "%g, in row %" PRId64 " and column %" PRId64 ", %s", value,
                              row, column, fault);
    return data->status || value == 0 ? data->status : rue_sink_add(sink, row, column, value);
}

static ruelle_status check_length(const rue_array *array, int64_t length)
{
    if (array->length == length) return RUELLE_OK;
    return rue_source_fail(array->source, "it has %" PRId64 " elements, but should have %" PRId64,
                           array->length, length);
}

static ruelle_status read_compressed(npz *z, rue_array *data, bool by_rows, rue_sink *sink)
{
    const int64_t size = sink->size;
    rue_array *starts = NULL;
    rue_array *indices = NULL;
    ruelle_status status = open_array(z, "indptr.npy", &starts);
    if (!status) status = open_array(z, "indices.npy", &indices);
    if (!status) status = check_length(indices, data->length);
    if (!status) status = check_length(starts, rue_least(size, INT64_MAX - 1) + 1);
    if (status) return status;

    int64_t i = 0;
    int64_t end = 0;
    rue_input_share(z->input, size, &i, &end);
    int64_t k = index_at(starts, i, 0, i == 0 ? 0 : data->length);
    for (; !status && i < end; i++) {
        const int64_t stop = index_at(starts, i + 1, i + 1 < size ? k : data->length, data->length);
        for (status = starts->status; !status && k < stop; k++) {
            const int64_t j = index_at(indices, k, 0, size - 1);
            status = indices->status;
            if (!status) status = add_entry(data, k, by_rows ? i : j, by_rows ? j : i, sink);
        }
    }
    return status ? status : starts->status;
}

static ruelle_status read_coordinates(npz *z, rue_array *data, rue_sink *sink)
{
    /* Rows and columns are two members, or else the two halves of `coords`. */
    const bool joined = holds(z, "coords.npy");
    const int64_t skip = joined ? data->length : 0;
    rue_array *rows = NULL;
    rue_array *columns = NULL;
    ruelle_status status = open_array(z, joined ? "coords.npy" : "row.npy", &rows);
    if (!status) status = open_array(z, joined ? "coords.npy" : "col.npy", &columns);
    if (!status) status = check_length(rows, skip + data->length);
    if (!status) status = check_length(columns, skip + data->length);

    int64_t k = 0;
    int64_t end = 0;
    rue_input_share(z->input, data->length, &k, &end);
    for (; !status && k < end; k++) {
        const int64_t i = index_at(rows, k, 0, sink->size - 1);
        if (rows->status) return rows->status;
        const int64_t j = index_at(columns, skip + k, 0, sink->size - 1);
        status = columns->status ? columns->status : add_entry(data, k, i, j, sink);
    }
    return status;
}

static ruelle_status read_sparse(npz *z, rue_sink *sink)
{
    char layout[4] = "";
    rue_array *data = NULL;
    ruelle_status status = read_layout(z, layout);
    if (!status) status = read_shape(z, sink);
    if (!status) status = open_array(z, "data.npy", &data);
    if (status) return status;
    if (strcmp(layout, "csr") == 0) return read_compressed(z, data, true, sink);
    if (strcmp(layout, "csc") == 0) return read_compressed(z, data, false, sink);
    if (strcmp(layout, "coo") == 0) return read_coordinates(z, data, sink);
    return rue_source_fail(z->input->source,
                           "Ruelle cannot read SciPy's `%s` layout; save matrix.tocsr()", layout);
}

static ruelle_status read_matrix(const rue_input *input, rue_sink *sink)
{
    npz z;
    ruelle_status status = open_npz(input, &z);
    if (!status)
        status = is_sparse(&z) ? read_sparse(&z, sink) : rue_read_sheet_matrix(input, sink);
    close_npz(&z);
    return status;
}

static void close_sheet(rue_sheet *sheet)
{
    close_npz(sheet->container);
}

static ruelle_status open_sheet(const rue_input *input, rue_sheet *sheet)
{
    npz *z = RUE_TAKE(input->pool, npz, 1);
    if (!z) return RUELLE_ERR_MEMORY;
    sheet->container = z;
    sheet->close = close_sheet;
    ruelle_status status = open_npz(input, z);
    if (status) return status;
    if (is_sparse(z))
        return rue_source_fail(input->source, "this is a sparse matrix, not columns of numbers");
    if (z->archive.members != 1)
        return rue_source_fail(input->source,
                               "it holds %" PRId64 " arrays; save the one that you mean by itself",
                               z->archive.members);
    rue_array *array = NULL;
    status = open_array(z, rue_archive_name(&z->archive, 0), &array);
    return status ? status : rue_array_open_sheet(array, input, sheet);
}

/* Reads the bytes `begin` ... `end` - 1 of a member, as a share of its trajectories. */
static ruelle_status read_member(npz *z, int64_t member, int64_t begin, int64_t end,
                                 struct rue_frames *frames)
{
    rue_pool pool = rue_pool_make(z->input->pool->ctx);
    rue_input share = {.pool = &pool, .format = &rue_format_npy, .begin = begin, .end = end};
    ruelle_status status = rue_archive_member(&z->archive, &pool, member, &share.source);
    if (!status) status = rue_format_npy.read_frames(&share, frames);
    rue_source_close(share.source);
    rue_pool_free(&pool);
    return status;
}

/* The bytes of a member whose name holds `word`; others count as empty. */
static int64_t size_if_named(const npz *z, int64_t member, const char *word)
{
    const bool named = strstr(rue_archive_name(&z->archive, member), word) != NULL;
    return named ? rue_archive_size(&z->archive, member) : 0;
}

static ruelle_status read_members(npz *z, struct rue_frames *frames)
{
    /* If some names speak of trajectories, the other members are something else. */
    const char *word = "";
    for (int64_t m = 0; m < z->archive.members; m++)
        if (size_if_named(z, m, "traj") > 0) word = "traj";
    int64_t total = 0;
    for (int64_t m = 0; m < z->archive.members; m++) total += size_if_named(z, m, word);

    int64_t begin = 0;
    int64_t end = 0;
    rue_input_share(z->input, total, &begin, &end);
    ruelle_status status = RUELLE_OK;
    for (int64_t m = 0; !status && m < z->archive.members; m++) {
        const int64_t size = size_if_named(z, m, word);
        if (rue_most(begin, 0) < rue_least(end, size))
            status = read_member(z, m, rue_most(begin, 0), rue_least(end, size), frames);
        begin -= size;
        end -= size;
    }
    return status;
}

static ruelle_status read_frames(const rue_input *input, struct rue_frames *frames)
{
    npz z;
    ruelle_status status = open_npz(input, &z);
    if (!status && is_sparse(&z))
        status = rue_source_fail(input->source, "this is a sparse matrix, not a trajectory; give "
                                                "it as counts or as a transition matrix");
    if (!status) status = read_members(&z, frames);
    close_npz(&z);
    return status;
}

const rue_format rue_format_npz = {.name = "a NumPy archive",
                                   .magic = "PK\x03\x04",
                                   .read_frames = read_frames,
                                   .read_matrix = read_matrix,
                                   .open_sheet = open_sheet};
