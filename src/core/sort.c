#include "core/sort.h"

enum {
    DIGIT_BITS = 8,
    DIGITS = 1 << DIGIT_BITS,
    FEW_KEYS = 48, /* which insertion sorts quickest */
    SEARCHES = 32  /* that halve their ranges in step, and so wait on memory together */
};

static void sort_by_insertion(int64_t *keys, int64_t count)
{
    for (int64_t k = 1; k < count; k++) {
        const int64_t key = keys[k];
        int64_t at = k;
        for (; at > 0 && keys[at - 1] > key; at--) keys[at] = keys[at - 1];
        keys[at] = key;
    }
}

static unsigned digit_of(int64_t key, int64_t lowest, int shift)
{
    return (unsigned)(((uint64_t)key - (uint64_t)lowest) >> shift);
}

/* Swaps each key into the range of its digit, which ends at end[digit]. */
static void distribute(int64_t *keys, int64_t count, int64_t lowest, int shift, int64_t *end)
{
    int64_t next[DIGITS] = {0};
    for (int64_t k = 0; k < count; k++) end[digit_of(keys[k], lowest, shift)]++;
    for (int d = 1; d < DIGITS; d++) {
        next[d] = end[d - 1];
        end[d] += end[d - 1];
    }
    for (int64_t left = count; left > 0;) {
        for (int d = 0; d < DIGITS; d++) {
            left -= end[d] - next[d];
            for (int64_t k = next[d]; k < end[d]; k++) {
                const int64_t key = keys[k];
                const int64_t at = next[digit_of(key, lowest, shift)]++;
                keys[k] = keys[at];
                keys[at] = key;
            }
        }
    }
}

/* A radix sort in place, from the leading digit of the keys' range. It recurs at most 8 deep. */
static void sort_keys(int64_t *keys, int64_t count)
{
    if (count <= FEW_KEYS) {
        sort_by_insertion(keys, count);
        return;
    }
    int64_t lowest = keys[0];
    int64_t highest = keys[0];
    int64_t falls = 0;
    for (int64_t k = 1; k < count; k++) {
        lowest = keys[k] < lowest ? keys[k] : lowest;
        highest = keys[k] > highest ? keys[k] : highest;
        falls += keys[k] < keys[k - 1];
    }
    if (falls == 0) return;
    int shift = 0;
    while (((uint64_t)highest - (uint64_t)lowest) >> shift >= DIGITS) shift++;
    int64_t end[DIGITS] = {0};
    distribute(keys, count, lowest, shift, end);
    for (int64_t d = 0, begin = 0; shift > 0 && d < DIGITS; begin = end[d++])
        sort_keys(keys + begin, end[d] - begin);
}

int64_t rue_sort_unique(int64_t *keys, int64_t count)
{
    if (count == 0) return 0;
    sort_keys(keys, count);
    int64_t kept = 1;
    for (int64_t k = 1; k < count; k++)
        if (keys[k] != keys[kept - 1]) keys[kept++] = keys[k];
    return kept;
}

int64_t rue_count_below(const int64_t *sorted, int64_t count, int64_t key)
{
    int64_t low = 0;
    while (count > 0) {
        const int64_t half = count / 2;
        low += sorted[low + half] < key ? count - half : 0;
        count = half;
    }
    return low;
}

void rue_count_below_each(const int64_t *sorted, int64_t count, int64_t *keys, int64_t length)
{
    for (; length >= SEARCHES; keys += SEARCHES, length -= SEARCHES) {
        int64_t low[SEARCHES] = {0};
        for (int64_t left = count; left > 0; left /= 2)
            for (int s = 0; s < SEARCHES; s++)
                low[s] += (sorted[low[s] + left / 2] < keys[s]) * (left - left / 2);
        for (int s = 0; s < SEARCHES; s++) keys[s] = low[s];
    }
    for (int64_t k = 0; k < length; k++) keys[k] = rue_count_below(sorted, count, keys[k]);
}
