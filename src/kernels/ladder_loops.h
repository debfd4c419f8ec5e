/* The whole step of a ladder on a tile. Compared with a product and its terms, the sums never leave
 * the registers, and the last lane is not kicked. */
#ifndef RUE_KERNELS_LADDER_LOOPS_H
#define RUE_KERNELS_LADDER_LOOPS_H

#include "kernels/tile_loops.h"

#ifdef __AVX2__
#include <immintrin.h>
/* GCC would rather load a vector once for each use. */
#define RUE_IN_REGISTER(vector) __asm__("" : "+x"(vector))
#else
#define RUE_IN_REGISTER(vector) (void)0
#endif

enum {
    HAS_OFFSETS = sizeof(real) < sizeof(double),
    LINE_REALS = CACHE_LINE / sizeof(real),
    MAX_CLUSTERS = 16,
    ENTRIES_AHEAD = 192 /* in sorted slices; further ahead, they push each other out of cache */
};

/* The runs of neighbouring diagonals in a banded tile. Each is a stream through every lane: too
 * many for the hardware to follow. */
typedef struct clusters {
    int count;
    int64_t ahead[MAX_CLUSTERS]; /* the column to ask for, less the slice's first row in the tile */
} clusters;

/* On a grid, one slice stands for all. */
RUE_INLINE clusters find_clusters(const rue_slices *a, int64_t tile)
{
    const int64_t *start = a->start + (tile * RUE_TILE + RUE_TILE / 2) / RUE_BAND_HEIGHT;
    clusters c;
    c.count = 0;
    for (int64_t k = start[0]; k < start[1] && c.count < MAX_CLUSTERS; k++)
        if (a->column[k + 1] != a->column[k] + 1)
            c.ahead[c.count++] = a->column[k] - RUE_TILE / 2 + 3 * LINE_REALS;
    return c;
}

RUE_INLINE native_reals load_offset(const void *offset, int64_t lane, int64_t row)
{
    if (!HAS_OFFSETS) return (native_reals){0};
    return *(const native_reals *)((const real *)offset + lane * RUE_TILE + row);
}

/* A register of rows, from place `part` on, of the slice that begins with row `first`. */
RUE_INLINE void banded_ladder_rows(const rue_ladder *l, int count, const int32_t *column,
                                   const int64_t *start, int64_t first, int part)
{
    const int64_t row = first + part;
    const real *values = (const real *)l->values + start[0] * RUE_BAND_HEIGHT + part;
    const real *kick = (const real *)l->kick + start[0] * RUE_BAND_HEIGHT + part;
    const real *x[RUE_LADDER_LANES];
    native_reals moved[RUE_LADDER_LANES];
    native_reals kicked[RUE_LADDER_LANES]; /* by the lane that gets it */
    RUE_UNROLL
    for (int w = 0; w < count; w++) {
        x[w] = (const real *)l->x + w * l->x_plane + part;
        moved[w] = load_offset(l->offset, w, row);
        kicked[w] = w > 0 ? load_offset(l->kick_offset, w - 1, row)
                          : *(const native_reals *)((const real *)l->source + row);
    }
    RUE_UNROLL
    for (int w = 1; w < count; w++)
        if (l->diagonal)
            kicked[w] += *(const native_reals *)((const real *)l->diagonal + row) *
                         *(const native_reals *)((const real *)l->own + (w - 1) * l->x_plane + row);
    column += start[0];
    for (int64_t k = 0; k < start[1] - start[0]; k++) {
        const native_reals of_m = *(const native_reals *)(values + k * RUE_BAND_HEIGHT);
        const native_reals of_kick = *(const native_reals *)(kick + k * RUE_BAND_HEIGHT);
        /* Two parts of a slice share the asking. */
        if (part == 0) __builtin_prefetch(values + k * RUE_BAND_HEIGHT + VALUES_AHEAD);
        if (part + NATIVE_REALS == RUE_BAND_HEIGHT)
            __builtin_prefetch(kick + k * RUE_BAND_HEIGHT + VALUES_AHEAD);
        RUE_UNROLL
        for (int w = 0; w < count; w++) {
            native_reals from = *(const native_reals *)(x[w] + column[k]);
            if (w + 1 < count) RUE_IN_REGISTER(from);
            moved[w] += of_m * from;
            if (w + 1 < count) kicked[w + 1] += of_kick * from;
        }
    }
    RUE_UNROLL
    for (int w = 0; w < count; w++)
        *(native_reals *)((real *)l->y + w * l->y_plane + row) =
            moved[w] + (real)l->gains[w] * kicked[w];
}

RUE_INLINE void prefetch_planes(const rue_ladder *l, int count, const clusters *c, int64_t row)
{
    for (int n = 0; n < c->count; n++) {
        RUE_UNROLL
        for (int w = 0; w < count; w++)
            __builtin_prefetch((const real *)l->x + w * l->x_plane + c->ahead[n] + row);
    }
    RUE_UNROLL
    for (int w = 0; w < count; w++)
        __builtin_prefetch((real *)l->y + w * l->y_plane + row + 3 * (int64_t)LINE_REALS, 1);
}

RUE_INLINE void banded_ladder(const rue_slices *a, int64_t tile, const rue_ladder *l, int count)
{
    const clusters c = find_clusters(a, tile);
    const int64_t *start = a->start + tile * (RUE_TILE / RUE_BAND_HEIGHT);
    for (int64_t s = 0; s < RUE_TILE / RUE_BAND_HEIGHT; s++) {
        const int64_t row = s * RUE_BAND_HEIGHT;
        prefetch_share(l->wanted, l->wanted_bytes, s, RUE_TILE / RUE_BAND_HEIGHT);
        if (row % LINE_REALS == 0) prefetch_planes(l, count, &c, row);
        RUE_UNROLL
        for (int part = 0; part < RUE_BAND_HEIGHT; part += NATIVE_REALS)
            banded_ladder_rows(l, count, a->column, start + s, row, part);
    }
}

/* The lanes of each row of a sorted slice under M, and under the kick. */
typedef struct slice_sums {
    lanes moved[RUE_SORTED_HEIGHT];
    lanes kicked[RUE_SORTED_HEIGHT];
} slice_sums;

RUE_INLINE void prefetch_entries(const rue_ladder *l, const int32_t *column, bool is_far, int64_t k)
{
    if (!is_far) return;
    __builtin_prefetch((const real *)l->values + k + ENTRIES_AHEAD);
    __builtin_prefetch((const real *)l->kick + k + ENTRIES_AHEAD);
    __builtin_prefetch(column + k + 2 * (int64_t)ENTRIES_AHEAD);
    RUE_UNROLL
    for (int r = 0; r < RUE_SORTED_HEIGHT; r++)
        __builtin_prefetch((const real *)l->x + column[k + r + ENTRIES_AHEAD]);
}

RUE_INLINE void sum_slice(const rue_ladder *l, int width, bool is_far, const int32_t *column,
                          const int64_t *start, slice_sums *sums)
{
    const int64_t end = start[1] * RUE_SORTED_HEIGHT;
    for (int64_t k = start[0] * RUE_SORTED_HEIGHT; k < end; k += RUE_SORTED_HEIGHT) {
        prefetch_entries(l, column, is_far, k);
        RUE_UNROLL
        for (int r = 0; r < RUE_SORTED_HEIGHT; r++) {
            const real *from = (const real *)l->x + column[k + r];
            lanes_add(&sums->moved[r], width, ((const real *)l->values)[k + r], from);
            lanes_add(&sums->kicked[r], width, ((const real *)l->kick)[k + r], from);
        }
    }
}

#if defined(RUE_SINGLE) && defined(__AVX2__)
/* Four lanes fill only half a register, so M takes one half and the kick the other. */
RUE_INLINE void sum_slice_of_four(const rue_ladder *l, bool is_far, const int32_t *column,
                                  const int64_t *start, slice_sums *sums)
{
    __m256 both[RUE_SORTED_HEIGHT] = {{0}};
    const int64_t end = start[1] * RUE_SORTED_HEIGHT;
    for (int64_t k = start[0] * RUE_SORTED_HEIGHT; k < end; k += RUE_SORTED_HEIGHT) {
        prefetch_entries(l, column, is_far, k);
        const __m256 v = _mm256_set_m128(_mm_loadu_ps((const real *)l->kick + k),
                                         _mm_loadu_ps((const real *)l->values + k));
        const __m256 of_row[] = {_mm256_permute_ps(v, 0x00), _mm256_permute_ps(v, 0x55),
                                 _mm256_permute_ps(v, 0xaa), _mm256_permute_ps(v, 0xff)};
        RUE_UNROLL
        for (int r = 0; r < RUE_SORTED_HEIGHT; r++)
            both[r] += of_row[r] *
                       _mm256_broadcast_ps((const __m128 *)((const real *)l->x + column[k + r]));
    }
    RUE_UNROLL
    for (int r = 0; r < RUE_SORTED_HEIGHT; r++) {
        sums->moved[r].four = _mm256_castps256_ps128(both[r]);
        sums->kicked[r].four = _mm256_extractf128_ps(both[r], 1);
    }
}
#else
RUE_INLINE void sum_slice_of_four(const rue_ladder *l, bool is_far, const int32_t *column,
                                  const int64_t *start, slice_sums *sums)
{
    sum_slice(l, 4, is_far, column, start, sums);
}
#endif

/* Each lane gets what the kick made of the one below it, and the first gets the source. */
RUE_INLINE void finish_row(const rue_ladder *l, int width, const real *gains, lanes *moved,
                           lanes *kicked, int64_t row)
{
    real below[RUE_LADDER_LANES];
    real *y = (real *)l->y + row * width;
    if (HAS_OFFSETS) {
        lanes_add(moved, width, 1, (const real *)l->offset + row * width);
        lanes_add(kicked, width, 1, (const real *)l->kick_offset + row * width);
    }
    if (l->diagonal)
        lanes_add(kicked, width, ((const real *)l->diagonal)[row],
                  (const real *)l->own + row * width);
    lanes_store(kicked, width, below);
    const real source = ((const real *)l->source)[row];
    real sums[RUE_LADDER_LANES];
    lanes_store(moved, width, sums);
    if (width == 2) {
        *(two_reals *)y =
            *(two_reals *)sums + *(const two_reals *)gains * (two_reals){source, below[0]};
        return;
    }
    const four_reals k = *(four_reals *)below;
    four_reals raised = {k[0], k[0], k[1], k[2]};
    raised[0] = source;
    *(four_reals *)y = *(four_reals *)sums + *(const four_reals *)gains * raised;
}

RUE_INLINE void sorted_ladder(const rue_slices *a, int64_t tile, const rue_ladder *l, int width,
                              bool is_far)
{
    const int64_t slices = RUE_TILE / RUE_SORTED_HEIGHT;
    const int64_t *start = a->start + tile * slices;
    const uint8_t *rows = a->row + tile * RUE_TILE;
    const int32_t *column = a->column;
    const int64_t tile_bytes = (int64_t)sizeof(real) * RUE_TILE * width;
    real gains[RUE_LADDER_LANES];
    for (int w = 0; w < RUE_LADDER_LANES; w++) gains[w] = (real)l->gains[w];
    for (int64_t s = 0; s < slices; s++, rows += RUE_SORTED_HEIGHT) {
        if (is_far) {
            prefetch_share(l->wanted, l->wanted_bytes, s, slices);
            prefetch_share((const char *)l->y + tile_bytes, tile_bytes, s, slices);
            if (l->diagonal)
                prefetch_share((const char *)l->own + tile_bytes, tile_bytes, s, slices);
        }
        slice_sums sums = {0};
        if (width == 4)
            sum_slice_of_four(l, is_far, column, start + s, &sums);
        else
            sum_slice(l, width, is_far, column, start + s, &sums);
        RUE_UNROLL
        for (int r = 0; r < RUE_SORTED_HEIGHT; r++)
            finish_row(l, width, gains, &sums.moved[r], &sums.kicked[r], rows[r]);
    }
}

static void step_ladder(const rue_slices *a, int64_t tile, const rue_ladder *ladder)
{
    const rue_ladder l = *ladder;
    const bool is_far = rue_x_is_far(a, l.width * (int64_t)sizeof(real));
    if (a->banded && l.width == 2) banded_ladder(a, tile, &l, 2);
    if (a->banded && l.width == 3) banded_ladder(a, tile, &l, 3);
    if (a->banded && l.width == 4) banded_ladder(a, tile, &l, 4);
    if (a->banded) return;
    if (l.width == 2 && is_far) sorted_ladder(a, tile, &l, 2, true);
    if (l.width == 2 && !is_far) sorted_ladder(a, tile, &l, 2, false);
    if (l.width == 4 && is_far) sorted_ladder(a, tile, &l, 4, true);
    if (l.width == 4 && !is_far) sorted_ladder(a, tile, &l, 4, false);
}

#endif
