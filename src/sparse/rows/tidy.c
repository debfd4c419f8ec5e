#include "sparse/rows/tidy.h"

#include <string.h>

enum {
    SHORT_ROW = 48, /* entries, which are sorted quickest by comparing all with all */
    LANES = 4,
    WORD_BITS = 64,
    FILLED_ROW = 1024 /* a row with an entry for this many columns is quicker to spread out */
};

typedef int32_t keys __attribute__((vector_size(LANES * sizeof(int32_t))));

typedef struct row {
    int32_t *column;
    double *value;
    int64_t length;
} row;

/* Its arrays are made when first needed. */
typedef struct workspace {
    rue_pool *pool;
    int32_t columns;
    double *sum; /* a row with a place for every column, all 0 between uses */
    uint64_t *used;
    row spare;
} workspace;

/* Each entry goes after those that are smaller. Counting them takes no branch that could be
 * guessed wrong. Returns whether the row is now tidy. */
static bool sort_by_counting(row r)
{
    const int length = (int)r.length;
    int32_t key[SHORT_ROW + 2 * LANES];
    int32_t place[SHORT_ROW + 2 * LANES];
    double carried[SHORT_ROW];
    uint8_t repeats[SHORT_ROW] = {0};
    bool has_flaw = false;
    for (int k = 0; k < length; k++) {
        key[k] = r.column[k];
        carried[k] = r.value[k];
    }
    memset(key + length, 0, 2 * sizeof(keys));
    for (int first = 0; first < length; first += 2 * LANES) {
        keys own[2];
        keys smaller[2] = {{0}, {0}};
        memcpy(own, key + first, sizeof own);
        for (int k = 0; k < length; k++) {
            smaller[0] -= own[0] > key[k]; /* true is -1 */
            smaller[1] -= own[1] > key[k];
        }
        memcpy(place + first, smaller, sizeof smaller);
    }
    for (int k = 0; k < length; k++) {
        const int at = place[k] + repeats[place[k]]++;
        r.column[at] = key[k];
        r.value[at] = carried[k];
        has_flaw |= (at != place[k]) | (carried[k] == 0);
    }
    return !has_flaw;
}

/* Merges the sorted entries before `middle` with those from there on. Of equal ones, the earlier
 * stays first. The former move to `spare` meanwhile. */
static void merge(row r, int64_t middle, row spare)
{
    if (r.column[middle - 1] <= r.column[middle]) return;
    memcpy(spare.column, r.column, (size_t)middle * sizeof *r.column);
    memcpy(spare.value, r.value, (size_t)middle * sizeof *r.value);
    int64_t left = 0;
    int64_t right = middle;
    int64_t at = 0;
    for (; left < middle && right < r.length; at++) {
        const int32_t keys_met[2] = {spare.column[left], r.column[right]};
        const double values_met[2] = {spare.value[left], r.value[right]};
        const int side = keys_met[1] < keys_met[0];
        r.column[at] = keys_met[side];
        r.value[at] = values_met[side];
        left += 1 - side;
        right += side;
    }
    memcpy(r.column + at, spare.column + left, (size_t)(middle - left) * sizeof *r.column);
    memcpy(r.value + at, spare.value + left, (size_t)(middle - left) * sizeof *r.value);
}

static void sort_by_merging(row r, row spare)
{
    if (r.length <= SHORT_ROW) {
        sort_by_counting(r);
        return;
    }
    const int64_t middle = r.length / 2;
    sort_by_merging((row){r.column, r.value, middle}, spare);
    sort_by_merging((row){r.column + middle, r.value + middle, r.length - middle}, spare);
    merge(r, middle, spare);
}

/* It also sums the repeats, and returns the new length. */
static int64_t sort_by_spreading(row r, workspace *space)
{
    const int32_t words = space->columns / WORD_BITS + 1;
    if (!space->sum && !space->pool->status) {
        space->sum = RUE_TAKE(space->pool, double, space->columns);
        space->used = RUE_TAKE(space->pool, uint64_t, words);
    }
    if (!space->sum || !space->used) return 0;
    for (int64_t k = 0; k < r.length; k++) {
        space->sum[r.column[k]] += r.value[k];
        space->used[r.column[k] / WORD_BITS] |= UINT64_C(1) << r.column[k] % WORD_BITS;
    }
    int64_t length = 0;
    for (int32_t w = 0; w < words; w++) {
        for (; space->used[w]; space->used[w] &= space->used[w] - 1) {
            const int32_t j = w * WORD_BITS + __builtin_ctzll(space->used[w]);
            r.column[length] = j;
            r.value[length++] = space->sum[j];
            space->sum[j] = 0;
        }
    }
    return length;
}

/* Returns the new length. */
static int64_t sort_long(row r, workspace *space)
{
    if (r.length * FILLED_ROW > space->columns) return sort_by_spreading(r, space);
    row *spare = &space->spare;
    if (!spare->column && !space->pool->status) {
        spare->column = RUE_TAKE(space->pool, int32_t, space->columns / FILLED_ROW);
        spare->value = RUE_TAKE(space->pool, double, space->columns / FILLED_ROW);
    }
    if (!spare->column || !spare->value) return 0;
    sort_by_merging(r, *spare);
    return r.length;
}

static bool is_tidy(row r)
{
    if (r.length > 0 && r.value[0] == 0) return false;
    for (int64_t k = 1; k < r.length; k++)
        if (r.column[k - 1] >= r.column[k] || r.value[k] == 0) return false;
    return true;
}

/* Writes a sorted row without repeats or zeros, at or before itself. Returns its new length. */
static int64_t compact(row r, int32_t *column, double *value)
{
    int64_t kept = 0;
    double sum = 0;
    for (int64_t k = 0; k < r.length; k++) {
        const bool is_last = k + 1 == r.length || r.column[k + 1] != r.column[k];
        sum += r.value[k];
        column[kept] = r.column[k];
        value[kept] = sum;
        kept += is_last & (sum != 0);
        sum = is_last ? 0 : sum;
    }
    return kept;
}

void rue_tidy_rows(int32_t rows, int32_t columns, int64_t *start, int32_t *column, double *value,
                   rue_pool *pool)
{
    workspace space = {.pool = pool, .columns = columns};
    int64_t begin = 0;
    for (int32_t i = 0; i < rows; i++) {
        const int64_t kept = start[i];
        row r = {column + begin, value + begin, start[i + 1] - begin};
        const bool has_moved = kept < begin;
        bool is_done = is_tidy(r);
        begin = start[i + 1];
        if (!is_done && r.length > SHORT_ROW)
            r.length = sort_long(r, &space);
        else if (!is_done)
            is_done = sort_by_counting(r);
        const bool stays = is_done && !has_moved;
        start[i + 1] = kept + (stays ? r.length : compact(r, column + kept, value + kept));
    }
    rue_drop(pool, space.sum);
    rue_drop(pool, space.used);
    rue_drop(pool, space.spare.column);
    rue_drop(pool, space.spare.value);
}
