/* Where a format puts the entries of a sparse matrix. They are passed on a block at a time. All
 * calls are local. */
#ifndef RUE_IO_FORMATS_SINK_H
#define RUE_IO_FORMATS_SINK_H

#include "io/formats/input.h"

#include <math.h>

enum {
    RUE_SINK_BLOCK = 2048
};

typedef struct rue_sink {
    ruelle_status (*deliver)(const struct rue_sink *sink); /* takes the block */
    /* NULL, or takes sound entries of one row, none of them 0, without a copy in the block. */
    ruelle_status (*deliver_row)(const struct rue_sink *sink, int64_t row, int64_t length,
                                 const int64_t *columns, const double *values);
    void *user;
    bool takes_counts; /* which cannot be negative */

    int64_t size;           /* as the file states it, or 0 */
    bool guessed_size_line; /* what was taken for `rows columns entries` could be an entry */
    int64_t length;
    int64_t rows[RUE_SINK_BLOCK];
    int64_t columns[RUE_SINK_BLOCK];
    double values[RUE_SINK_BLOCK];
} rue_sink;

/* Notes the shape that a file states, and refuses one that is not square. */
ruelle_status rue_sink_shape(rue_sink *sink, const rue_source *source, int64_t rows,
                             int64_t columns);

/* Refuses a file of so many entries if the input's share of them cannot fit in memory. */
ruelle_status rue_sink_expect(const rue_sink *sink, const rue_input *input, int64_t entries);

/* What is wrong with a value, or NULL. The format asks, since only it can name the place. */
static inline const char *rue_sink_fault(const rue_sink *sink, double value)
{
    if (!isfinite(value)) return "is not finite";
    return sink->takes_counts && value < 0 ? "is a negative count" : NULL;
}

ruelle_status rue_sink_flush(rue_sink *sink);

static inline ruelle_status rue_sink_add(rue_sink *sink, int64_t row, int64_t column, double value)
{
    sink->rows[sink->length] = row;
    sink->columns[sink->length] = column;
    sink->values[sink->length] = value;
    return ++sink->length == RUE_SINK_BLOCK ? rue_sink_flush(sink) : RUELLE_OK;
}

#endif
