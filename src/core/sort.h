/* Sorting and searching arrays of 64-bit keys on one rank. */
#ifndef RUE_CORE_SORT_H
#define RUE_CORE_SORT_H

#include <stdint.h>

/* Sorts the keys, drops repeats, and returns how many are left. */
int64_t rue_sort_unique(int64_t *keys, int64_t count);

/* How many of the sorted keys lie below `key`. */
int64_t rue_count_below(const int64_t *sorted, int64_t count, int64_t key);

/* Replaces each of `length` keys by that number, several times as fast as one by one. */
void rue_count_below_each(const int64_t *sorted, int64_t count, int64_t *keys, int64_t length);

#endif
