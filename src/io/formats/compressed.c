#include "io/formats/compressed.h"

#include "io/formats/sink.h"

enum {
    CHECKED_AT_ONCE = 32
};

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

/* How many elements from k on lie in the array's cache. */
static int64_t cached_from(const rue_array *array, int64_t k)
{
    return k < array->first ? 0 : array->first + array->cached - k;
}

/* Whether entries lie inside the matrix, with values that are finite and not 0. Each fault sets the
 * sign bit of a difference, so that the loop has no branch and runs on vectors. */
static bool are_plain(int64_t length, const rue_element *indices, const rue_element *values,
                      int64_t size, bool may_be_negative)
{
    const uint64_t largest_finite = UINT64_C(0x7fefffffffffffff);
    uint64_t faults = 0;
    uint64_t signs = 0;
    for (int64_t n = 0; n < length; n++) {
        const uint64_t index = (uint64_t)indices[n].integer;
        const uint64_t bits = (uint64_t)values[n].integer;
        const uint64_t magnitude = bits & INT64_MAX;
        faults |= index | ((uint64_t)size - 1 - index);
        faults |= (magnitude - 1) | (largest_finite - magnitude);
        signs |= bits;
    }
    return (faults | (may_be_negative ? 0 : signs)) <= INT64_MAX;
}

/* The usual case, in bulk: how many entries from k on are in the caches and need no closer look. */
static int64_t count_plain(const rue_compressed *m, int64_t k, const rue_sink *sink)
{
    const int64_t cached = rue_min(cached_from(&m->inner, k), cached_from(&m->data, k));
    if (cached <= 0 || m->inner.kind == 'f' || m->data.kind != 'f') return 0;
    const rue_element *indices = m->inner.cache + (k - m->inner.first);
    const rue_element *values = m->data.cache + (k - m->data.first);
    int64_t n = 0;
    while (n + CHECKED_AT_ONCE <= cached &&
           are_plain(CHECKED_AT_ONCE, indices + n, values + n, m->rows, !sink->takes_counts))
        n += CHECKED_AT_ONCE;
    while (n < cached && are_plain(1, indices + n, values + n, m->rows, !sink->takes_counts)) n++;
    return n;
}

/* Passes on plain entries of run i, from k up to `stop`. */
static ruelle_status add_plain(const rue_compressed *m, int64_t i, int64_t k, int64_t stop,
                               rue_sink *sink)
{
    const int64_t *indices = &m->inner.cache[k - m->inner.first].integer;
    const double *values = &m->data.cache[k - m->data.first].real;
    const bool by_rows = m->layout == RUE_BY_ROWS;
    ruelle_status status = RUELLE_OK;
    if (by_rows && sink->deliver_row) {
        if (sink->length > 0) status = rue_sink_flush(sink);
        return status ? status : sink->deliver_row(sink, i, stop - k, indices, values);
    }
    for (int64_t n = 0; !status && n < stop - k; n++)
        status = rue_sink_add(sink, by_rows ? i : indices[n], by_rows ? indices[n] : i, values[n]);
    return status;
}

static ruelle_status add_checked(rue_compressed *m, int64_t i, int64_t k, rue_sink *sink)
{
    const bool by_rows = m->layout == RUE_BY_ROWS;
    const int64_t j = index_at(&m->inner, k, 0, m->rows - 1);
    if (m->inner.status) return m->inner.status;
    return add_entry(&m->data, k, by_rows ? i : j, by_rows ? j : i, sink);
}

static ruelle_status read_runs(rue_compressed *m, const rue_input *input, rue_sink *sink)
{
    const int64_t size = m->rows;
    const int64_t entries = m->data.length;
    ruelle_status status = check_length(&m->inner, entries);
    if (!status) status = check_length(&m->outer, rue_min(size, INT64_MAX - 1) + 1);
    if (status) return status;

    int64_t i = 0;
    int64_t end = 0;
    rue_input_share(input, size, &i, &end);
    int64_t k = index_at(&m->outer, i, 0, i == 0 ? 0 : entries);
    int64_t plain_end = k;
    for (; !status && i < end; i++) {
        const int64_t stop = index_at(&m->outer, i + 1, i + 1 < size ? k : entries, entries);
        status = m->outer.status;
        while (!status && k < stop) {
            if (k >= plain_end) plain_end = k + count_plain(m, k, sink);
            const int64_t next = k < plain_end ? rue_min(stop, plain_end) : k + 1;
            status = k < plain_end ? add_plain(m, i, k, next, sink) : add_checked(m, i, k, sink);
            k = next;
        }
    }
    return status ? status : m->outer.status;
}

static ruelle_status read_coordinates(rue_compressed *m, const rue_input *input, rue_sink *sink)
{
    const int64_t skip = m->joined ? m->data.length : 0;
    ruelle_status status = check_length(&m->outer, skip + m->data.length);
    if (!status) status = check_length(&m->inner, skip + m->data.length);

    int64_t k = 0;
    int64_t end = 0;
    rue_input_share(input, m->data.length, &k, &end);
    for (; !status && k < end; k++) {
        const int64_t i = index_at(&m->outer, k, 0, m->rows - 1);
        if (m->outer.status) return m->outer.status;
        const int64_t j = index_at(&m->inner, skip + k, 0, m->rows - 1);
        status = m->inner.status ? m->inner.status : add_entry(&m->data, k, i, j, sink);
    }
    return status;
}

ruelle_status rue_compressed_read(rue_compressed *matrix, const rue_input *input, rue_sink *sink)
{
    ruelle_status status = rue_sink_shape(sink, input->source, matrix->rows, matrix->columns);
    if (!status) status = rue_sink_expect(sink, input, matrix->data.length);
    if (status) return status;
    return matrix->layout == RUE_BY_COORDINATES ? read_coordinates(matrix, input, sink)
                                                : read_runs(matrix, input, sink);
}

void rue_compressed_close(rue_compressed *matrix)
{
    rue_source_close(matrix->outer.source);
    rue_source_close(matrix->inner.source);
    rue_source_close(matrix->data.source);
}
