/* A matrix in SELL-C-sigma form, for the tile kernels; kernels.h describes the two kinds of slice.
 */
#ifndef RUE_SPARSE_SLICED_H
#define RUE_SPARSE_SLICED_H

#include "sparse/matrix.h"

typedef struct rue_sliced {
    rue_slices slices;
    int64_t tiles; /* the last is padded with empty rows */
    int64_t slots; /* entries, with the padding */
} rue_sliced;

/* Whether banded slices would waste little. Local. */
bool rue_pattern_is_banded(const rue_matrix *a);

/* Slices the pattern, banded if it is so. The arrays live in `pool`, whose status tells
 * whether it worked. Local. */
rue_sliced rue_slice_pattern(const rue_matrix *a, rue_pool *pool);

/* The same in sorted slices, whatever the pattern. */
rue_sliced rue_slice_sorted(const rue_matrix *a, rue_pool *pool);

/* Multiplies the stored columns of sorted slices by 2^bits, within which they must fit. Local. */
void rue_shift_columns(rue_sliced *sliced, int bits);

/* Where sorted slices hold the first entry of the row at this place. The others follow
 * RUE_SORTED_HEIGHT apart. */
static inline int64_t rue_sorted_slot(const rue_slices *slices, int64_t place)
{
    return slices->start[place / RUE_SORTED_HEIGHT] * RUE_SORTED_HEIGHT + place % RUE_SORTED_HEIGHT;
}

/* Repacks values that lie on the pattern of `a`, and gives up their pages as it goes, so they must
 * not be read again. Local. */
double *rue_slice_values(const rue_sliced *sliced, const rue_matrix *a, double *values,
                         rue_pool *pool);

#endif
