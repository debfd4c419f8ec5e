#include "model/entries.h"

#include <math.h>

ruelle_status ruelle_entries_create(ruelle_context *ctx, int64_t size, ruelle_entries **entries)
{
    *entries = NULL;
    if (size < 0) return rue_fail(ctx, RUELLE_ERR_INPUT, "a matrix cannot have a negative size");
    ruelle_entries *made = *entries = RUE_NEW(ctx, ruelle_entries);
    if (!made) return RUELLE_ERR_MEMORY;
    made->size = size;
    made->rows = rue_rows_make(&made->pool);
    made->list = rue_triplets_make(&made->pool);
    made->words = rue_words_make(&made->pool);
    return RUELLE_OK;
}

void ruelle_entries_destroy(ruelle_entries *entries)
{
    if (entries) rue_pool_free(&entries->pool);
}

ruelle_status ruelle_entries_name_state(ruelle_entries *entries, const char *word, int64_t order,
                                        int64_t *key)
{
    if (entries->size > 0)
        return rue_fail(entries->pool.ctx, RUELLE_ERR_INPUT,
                        "entries whose states are words must be created with a size of 0");
    return rue_words_add(&entries->words, word, order < 0 ? RUE_UNORDERED : order, key);
}

static ruelle_status refuse(ruelle_entries *entries, int64_t row, int64_t column, double value,
                            bool is_inside)
{
    return rue_fail(entries->pool.ctx, RUELLE_ERR_INPUT, "the entry %g in row %s, column %s %s",
                    value, rue_key_name(&entries->words, row).text,
                    rue_key_name(&entries->words, column).text,
                    is_inside ? "is not a finite number" : "lies outside the matrix");
}

ruelle_status ruelle_entries_add(ruelle_entries *entries, int64_t length, const int64_t *rows,
                                 const int64_t *columns, const double *values)
{
    const uint64_t last = entries->size > 0 ? (uint64_t)entries->size - 1 : INT64_MAX;
    int64_t sound = 0;
    while (sound < length && (uint64_t)rows[sound] <= last && (uint64_t)columns[sound] <= last &&
           isfinite(values[sound]))
        sound++;
    int64_t k =
        entries->list.first ? 0 : rue_rows_append(&entries->rows, sound, rows, columns, values);
    if (k < sound) rue_rows_spill(&entries->rows, &entries->list);
    for (; k < sound; k++) rue_triplets_add(&entries->list, rows[k], columns[k], values[k]);
    if (sound >= length) return entries->pool.status;
    return refuse(entries, rows[k], columns[k], values[k],
                  (uint64_t)rows[k] <= last && (uint64_t)columns[k] <= last);
}

ruelle_status rue_entries_add_row(ruelle_entries *entries, int64_t row, int64_t length,
                                  const int64_t *columns, const double *values)
{
    if (!entries->list.first && rue_rows_append_row(&entries->rows, row, length, columns, values))
        return RUELLE_OK;
    rue_triplets *list = rue_entries_list(entries);
    for (int64_t k = 0; k < length; k++) rue_triplets_add(list, row, columns[k], values[k]);
    return entries->pool.status;
}
