#include "sparse/rows/ghosts.h"

#include "core/bits.h"

#include <string.h>

enum {
    WORD_BITS = 32,
    BLOCK = 256,      /* entries, which are tested for ghosts together */
    MOST_CARRIED = 64 /* entries, past the others of their row */
};

/* Which of 32 global columns are ghosts, and the local column of the first of those. */
typedef struct column_word {
    uint32_t used;
    uint32_t first;
} column_word;

static int64_t count_words(const rue_matrix *a)
{
    return a->layout.total / WORD_BITS + 1;
}

bool rue_ghosts_fit_in_bits(const rue_matrix *a)
{
    return count_words(a) <= rue_matrix_local_entries(a) && a->layout.total <= INT32_MAX;
}

static inline bool has_ghosts(const rue_matrix *a, const int32_t *column, int64_t length)
{
    const int32_t first = (int32_t)a->layout.first;
    const int32_t last = first + a->rows - 1;
    int32_t signs = 0;
    for (int64_t k = 0; k < length; k++) signs |= (column[k] - first) | (last - column[k]);
    return signs < 0;
}

static void mark_ghosts(const rue_matrix *a, column_word *words)
{
    const int64_t entries = rue_matrix_local_entries(a);
    for (int64_t begin = 0; begin < entries; begin += BLOCK) {
        const int64_t end = rue_min(begin + BLOCK, entries);
        if (!has_ghosts(a, a->column + begin, end - begin)) continue;
        for (int64_t k = begin; k < end; k++) {
            const uint32_t j = (uint32_t)a->column[k];
            words[j / WORD_BITS].used |= UINT32_C(1) << j % WORD_BITS;
        }
    }
    for (int64_t j = a->layout.first; j < a->layout.first + a->rows; j++)
        words[j / WORD_BITS].used &= ~(UINT32_C(1) << j % WORD_BITS);
}

static void list_ghosts(rue_matrix *a, column_word *words)
{
    const int64_t count = count_words(a);
    uint32_t columns = (uint32_t)a->rows;
    for (int64_t w = 0; w < count; columns += rue_count_bits(words[w++].used))
        words[w].first = columns;
    a->ghost_index = RUE_TAKE(&a->pool, int64_t, (int32_t)columns - a->rows);
    if (a->pool.status) return;
    a->columns = (int32_t)columns;
    for (int64_t w = 0, g = 0; w < count; w++)
        for (uint32_t left = words[w].used; left; left &= left - 1)
            a->ghost_index[g++] = w * WORD_BITS + __builtin_ctz(left);
}

/* The words are fetched first, so that the arithmetic can run on vectors. */
static void make_block_local(const column_word *words, uint32_t first, int32_t *column, int length)
{
    column_word own[BLOCK];
    uint32_t bit[BLOCK];
    for (int k = 0; k < length; k++) {
        own[k] = words[(uint32_t)column[k] / WORD_BITS];
        bit[k] = UINT32_C(1) << (uint32_t)column[k] % WORD_BITS;
    }
    for (int k = 0; k < length; k++) {
        const uint32_t as_ghost = own[k].first + rue_count_bits(own[k].used & (bit[k] - 1));
        const uint32_t as_owned = (uint32_t)column[k] - first;
        column[k] = (int32_t)(own[k].used & bit[k] ? as_ghost : as_owned);
    }
}

static void make_local(rue_matrix *a, const column_word *words)
{
    const int64_t entries = rue_matrix_local_entries(a);
    const int32_t first = (int32_t)a->layout.first;
    for (int64_t begin = 0; begin < entries; begin += BLOCK) {
        int32_t *column = a->column + begin;
        const int length = (int)rue_min(BLOCK, entries - begin);
        if (has_ghosts(a, column, length))
            make_block_local(words, (uint32_t)first, column, length);
        else
            for (int k = 0; k < length; k++) column[k] -= first;
    }
}

/* In a row that came sorted, the ghosts of lower ranks belong behind the owned columns. Moving them
 * there is quicker than sorting it again. */
static void put_owned_first(int32_t rows, int32_t *column, double *value, int64_t length)
{
    size_t ghosts = 0;
    size_t owned = 0;
    while (ghosts < (size_t)length && column[ghosts] >= rows) ghosts++;
    if (ghosts == 0 || ghosts > MOST_CARRIED) return;
    while (ghosts + owned < (size_t)length && column[ghosts + owned] < rows) owned++;
    int32_t carried_column[MOST_CARRIED];
    double carried_value[MOST_CARRIED];
    memcpy(carried_column, column, ghosts * sizeof *column);
    memcpy(carried_value, value, ghosts * sizeof *value);
    memmove(column, column + ghosts, owned * sizeof *column);
    memmove(value, value + ghosts, owned * sizeof *value);
    memcpy(column + owned, carried_column, ghosts * sizeof *column);
    memcpy(value + owned, carried_value, ghosts * sizeof *value);
}

void rue_number_ghosts_by_bits(rue_matrix *a)
{
    column_word *words = RUE_TAKE(&a->pool, column_word, count_words(a));
    if (!words) return;
    mark_ghosts(a, words);
    list_ghosts(a, words);
    if (!a->pool.status) make_local(a, words);
    rue_drop(&a->pool, words);
    for (int32_t i = 0; !a->pool.status && a->layout.first > 0 && i < a->rows; i++)
        put_owned_first(a->rows, a->column + a->start[i], a->value + a->start[i],
                        a->start[i + 1] - a->start[i]);
}
