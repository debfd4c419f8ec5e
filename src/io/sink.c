/* From matrix files to counts or entries. */
#include "io/sink.h"

#include "io/sheet.h"
#include "model/counts.h"
#include "model/entries.h"

#include <ruelle/io.h>

#include <string.h>

ruelle_status rue_sink_shape(rue_sink *sink, const rue_source *source, int64_t rows,
                             int64_t columns)
{
    if (rows != columns || rows < 1)
        return rue_source_fail(source, "the matrix is %" PRId64 " by %" PRId64 ", but must be %s",
                               rows, columns, rows == columns ? "at least 1 by 1" : "square");
    sink->size = rows;
    return RUELLE_OK;
}

ruelle_status rue_sink_flush(rue_sink *sink)
{
    const int64_t length = sink->length;
    sink->length = 0;
    if (sink->entries)
        return ruelle_entries_add(sink->entries, length, sink->rows, sink->columns, sink->values);
    return ruelle_counts_add_pairs(sink->counts, length, sink->rows, sink->columns, sink->values);
}

static ruelle_status add_triplet(const rue_sheet *sheet, rue_sink *sink)
{
    const rue_number *cell = sheet->cells;
    for (int c = 0; c < 2; c++)
        if (!cell[c].whole || (cell[c].integer < 0 && !sink->counts))
            return rue_sheet_fail(sheet, c,
                                  "is not a state id; the file is not a square matrix, so it is "
                                  "read as rows of `from to weight`");
    const double value = sheet->width == 3 ? cell[2].real : 1;
    const char *fault = rue_sink_fault(sink, value);
    if (fault) return rue_sheet_fail(sheet, 2, fault);
    return rue_sink_add(sink, cell[0].integer, cell[1].integer, value);
}

static ruelle_status read_triplets(rue_sheet *sheet, rue_sink *sink)
{
    ruelle_status status = RUELLE_OK;
    while (!status && rue_sheet_next(sheet)) status = add_triplet(sheet, sink);
    return status ? status : sheet->status;
}

static ruelle_status add_dense_row(const rue_sheet *sheet, rue_sink *sink)
{
    ruelle_status status = RUELLE_OK;
    for (int64_t c = 0; !status && c < sheet->width; c++) {
        const double value = sheet->cells[c].real;
        const char *fault = rue_sink_fault(sink, value);
        if (fault) return rue_sheet_fail(sheet, c, fault);
        if (value != 0) status = rue_sink_add(sink, sheet->rows - 1, c, value);
    }
    return status;
}

static ruelle_status read_dense(const rue_input *input, rue_sheet *sheet, rue_sink *sink)
{
    ruelle_status status = RUELLE_OK;
    /* Surplus rows are only counted, for the message. */
    while (!status && rue_sheet_next(sheet))
        if (sheet->rows <= sheet->width) status = add_dense_row(sheet, sink);
    if (!status) status = sheet->status;
    if (status || !rue_input_is_last(input)) return status;
    return rue_sink_shape(sink, input->source, sheet->rows, sheet->width);
}

ruelle_status rue_read_sheet_matrix(const rue_input *input, rue_sink *sink)
{
    rue_sheet sheet;
    ruelle_status status = rue_sheet_open(input, &sheet);
    if (!status) {
        const bool narrow = sheet.width == 3 || (sheet.width == 2 && sink->counts);
        const bool marked = sheet.headed || strstr(rue_path_name(input->source->name), ".coo");
        const bool triplets = narrow && (marked || !sheet.small_square);
        if (narrow && !triplets && sheet.might_be_pairs && input->file < sink->guessed_file)
            sink->guessed_file = input->file;
        status = triplets ? read_triplets(&sheet, sink) : read_dense(input, &sheet, sink);
    }
    rue_sheet_close(&sheet);
    return status;
}

static ruelle_status read_matrix(const rue_input *input, void *sink)
{
    if (!input->format->read_matrix) return rue_input_refuse(input, "a matrix");
    const ruelle_status status = input->format->read_matrix(input, sink);
    return status ? status : rue_sink_flush(sink);
}

static ruelle_status read_files(ruelle_context *ctx, int file_count, const char *const *paths,
                                ruelle_counts *counts, ruelle_entries *entries)
{
    rue_sink *sink = RUE_NEW(ctx, rue_sink);
    if (!sink) return RUELLE_ERR_MEMORY;
    sink->counts = counts;
    sink->entries = entries;
    sink->guessed_file = file_count;
    const ruelle_status status = rue_read_shares(ctx, file_count, paths, read_matrix, sink);
    const int64_t guessed = rue_min_int(ctx, sink->guessed_file);
    if (guessed < file_count)
        rue_log(ctx, RUELLE_WARNING,
                "%s was read as a dense matrix; if its lines are `from to weight`, put that "
                "header above them",
                paths[guessed]);
    if (entries) entries->size = rue_max_int(ctx, sink->size);
    rue_pool_free(&sink->pool);
    return status;
}

ruelle_status ruelle_counts_read_matrices(ruelle_counts *counts, int file_count,
                                          const char *const *paths)
{
    return read_files(counts->pool.ctx, file_count, paths, counts, NULL);
}

ruelle_status ruelle_entries_read(ruelle_context *ctx, const char *path, ruelle_entries **entries)
{
    ruelle_status status = ruelle_entries_create(ctx, 0, entries);
    if (status) return status;
    status = read_files(ctx, 1, &path, NULL, *entries);
    if (status) {
        ruelle_entries_destroy(*entries);
        *entries = NULL;
    }
    return status;
}
