#include "core/sort.h"

#include <stdlib.h>

static int compare_keys(const void *left, const void *right)
{
    const int64_t a = *(const int64_t *)left;
    const int64_t b = *(const int64_t *)right;
    return (a > b) - (a < b);
}

int64_t rue_sort_unique(int64_t *keys, int64_t count)
{
    if (count == 0) return 0;
    qsort(keys, (size_t)count, sizeof *keys, compare_keys);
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
