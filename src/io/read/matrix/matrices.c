/* From matrix files to counts or entries. */
#include "io/read/matrix/form.h"
#include "io/read/paths.h"
#include "io/read/spelling.h"
#include "io/read/table/shares.h"
#include "model/counts.h"
#include "model/entries.h"

#include <ruelle/io.h>

typedef struct destination {
    rue_request *request;
    ruelle_counts *counts; /* one of these two is NULL */
    ruelle_entries *entries;
    int64_t delivered;
    rue_sink *sink;
} destination;

static ruelle_status deliver(const rue_sink *sink)
{
    destination *to = sink->user;
    for (int64_t k = 0; k < sink->length; k++) to->delivered += sink->values[k] != 0;
    if (to->entries)
        return ruelle_entries_add(to->entries, sink->length, sink->rows, sink->columns,
                                  sink->values);
    return ruelle_counts_add_pairs(to->counts, sink->length, sink->rows, sink->columns,
                                   sink->values);
}

static ruelle_status deliver_row(const rue_sink *sink, int64_t row, int64_t length,
                                 const int64_t *columns, const double *values)
{
    destination *to = sink->user;
    to->delivered += length;
    return rue_entries_add_row(to->entries, row, length, columns, values);
}

static ruelle_status read_file(const rue_input *input, void *user)
{
    const destination *to = user;
    return rue_read_matrix(input, to->request, to->sink);
}

static ruelle_status close_trade(void *user)
{
    const destination *to = user;
    return to->counts ? rue_counts_close_trade(to->counts) : RUELLE_OK;
}

static ruelle_status read_files(destination *to, int file_count, const char *const *paths)
{
    rue_request *request = to->request;
    ruelle_context *ctx = request->pool.ctx;
    request->words = to->counts ? &to->counts->words : &to->entries->words;
    to->sink = RUE_TAKE(&request->pool, rue_sink, 1);
    ruelle_status status = rue_pool_agree(&request->pool);
    if (status) return status;
    to->sink->deliver = deliver;
    to->sink->deliver_row = to->entries ? deliver_row : NULL;
    to->sink->user = to;
    to->sink->takes_counts = to->counts != NULL;
    const rue_reader reader = {.read = read_file, .finish = close_trade, .user = to};
    if (to->counts) status = rue_counts_open_trade(to->counts);
    if (!status) status = rue_read_shares(ctx, file_count, paths, &reader);
    if (status)
        rue_remarks_announce(ctx, &request->remarks); /* a guess may explain the fault */
    else
        status = rue_review_spelling(request, paths[0]);
    if (status) return status;
    if (to->entries) to->entries->size = rue_allreduce_max_int(ctx, to->sink->size);
    rue_remarks_summarise(ctx, &request->remarks, file_count, paths, "%" PRId64 " entries",
                          rue_allreduce_sum_int(ctx, to->delivered));
    return RUELLE_OK;
}

ruelle_status ruelle_context_set_matrix_format(ruelle_context *ctx, ruelle_matrix_format format)
{
    if ((unsigned)format > RUELLE_FORMAT_TRIPLETS)
        return rue_fail(ctx, RUELLE_ERR_INPUT, "there is no matrix format number %d", (int)format);
    ctx->matrix_format = format;
    return RUELLE_OK;
}

ruelle_status ruelle_counts_read_matrices(ruelle_counts *counts, int file_count,
                                          const char *const *paths)
{
    destination to = {rue_request_create(counts->pool.ctx, RUE_FOR_COUNTS), .counts = counts};
    if (!to.request) return RUELLE_ERR_MEMORY;
    const char **files = NULL;
    ruelle_status status =
        rue_paths_expand(&to.request->pool, file_count, paths, &file_count, &files);
    if (!status) status = read_files(&to, file_count, files);
    rue_pool_free(&to.request->pool);
    return status;
}

ruelle_status ruelle_entries_read(ruelle_context *ctx, const char *path, ruelle_entries **entries)
{
    ruelle_status status = ruelle_entries_create(ctx, 0, entries);
    if (status) return status;
    destination to = {rue_request_create(ctx, RUE_FOR_MATRIX), .entries = *entries};
    status = to.request ? read_files(&to, 1, &path) : RUELLE_ERR_MEMORY;
    if (to.request) rue_pool_free(&to.request->pool);
    if (status) {
        ruelle_entries_destroy(*entries);
        *entries = NULL;
    }
    return status;
}
