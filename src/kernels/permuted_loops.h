/* The kernels on permuted slices. A register lies across the rows of a slice. */
#ifndef RUE_KERNELS_PERMUTED_LOOPS_H
#define RUE_KERNELS_PERMUTED_LOOPS_H

#include "kernels/single_loops.h"

#include <string.h>

enum {
    PERMUTED_AHEAD = 512, /* entries */
    FLOAT_PARTS = RUE_PERMUTED_HEIGHT / NATIVE_FLOATS,
    DOUBLE_PARTS = RUE_PERMUTED_HEIGHT / 4
};

/* The loads are what limits these loops, so two indices share one. */
RUE_INLINE void load_columns(const int32_t *column, uint64_t *indices)
{
    RUE_UNROLL
    for (int r = 0; r < RUE_PERMUTED_HEIGHT; r += 2) {
        uint64_t pair = 0;
        memcpy(&pair, column + r, sizeof pair);
        const int low = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;
        indices[r + low] = (uint32_t)pair;
        indices[r + 1 - low] = pair >> 32;
    }
}

RUE_INLINE native_floats gather_floats(const float *x, const uint64_t *j)
{
#if RUE_NATIVE < 4
    return (native_floats){x[j[0]], x[j[1]], x[j[2]], x[j[3]]};
#else
    return (native_floats){x[j[0]], x[j[1]], x[j[2]], x[j[3]], x[j[4]], x[j[5]], x[j[6]], x[j[7]]};
#endif
}

static void sweep_permuted(const rue_permuted_slices *a, const float *values, bool backward,
                           const float *b, float *x)
{
    const rue_permuted_slices s = *a;
    const int64_t ahead = backward ? -PERMUTED_AHEAD : PERMUTED_AHEAD;
    for (int64_t n = 0; n < s.count; n++) {
        const int64_t slice = backward ? s.count - 1 - n : n;
        float *own = x + slice * RUE_PERMUTED_HEIGHT;
        native_floats sums[FLOAT_PARTS];
        for (int part = 0; part < FLOAT_PARTS; part++)
            sums[part] = ((const native_floats *)b)[slice * FLOAT_PARTS + part];
        for (int64_t k = s.start[slice]; k < s.start[slice + 1]; k += RUE_PERMUTED_HEIGHT) {
            uint64_t j[RUE_PERMUTED_HEIGHT];
            load_columns(s.column + k, j);
            __builtin_prefetch(s.column + k + ahead);
            __builtin_prefetch(values + k + ahead);
            for (int64_t part = 0; part < FLOAT_PARTS; part++)
                sums[part] += ((const native_floats *)(values + k))[part] *
                              gather_floats(x, j + part * NATIVE_FLOATS);
        }
        for (int part = 0; part < FLOAT_PARTS; part++) ((native_floats *)own)[part] = sums[part];
        for (int r = 1; s.is_folded[slice] && r < RUE_PERMUTED_HEIGHT; r++) own[0] += own[r];
    }
}

static void laplacian_permuted(const rue_permuted_slices *a, const double *values, const double *x,
                               double *y)
{
    const rue_permuted_slices s = *a;
    for (int64_t slice = 0; slice < s.count; slice++, y += RUE_PERMUTED_HEIGHT) {
        const double *first = x + slice * RUE_PERMUTED_HEIGHT;
        four_doubles own[DOUBLE_PARTS];
        four_doubles sums[DOUBLE_PARTS] = {{0}};
        for (int part = 0; part < DOUBLE_PARTS; part++)
            own[part] = s.is_folded[slice] ? (four_doubles){*first, *first, *first, *first}
                                           : ((const four_doubles *)first)[part];
        for (int64_t k = s.start[slice]; k < s.start[slice + 1]; k += RUE_PERMUTED_HEIGHT) {
            uint64_t indices[RUE_PERMUTED_HEIGHT];
            load_columns(s.column + k, indices);
            __builtin_prefetch(s.column + k + PERMUTED_AHEAD);
            __builtin_prefetch(values + k + PERMUTED_AHEAD);
            for (int64_t part = 0; part < DOUBLE_PARTS; part++) {
                const uint64_t *j = indices + 4 * part;
                sums[part] += ((const four_doubles *)(values + k))[part] *
                              (own[part] - (four_doubles){x[j[0]], x[j[1]], x[j[2]], x[j[3]]});
            }
        }
        for (int part = 0; part < DOUBLE_PARTS; part++) ((four_doubles *)y)[part] = sums[part];
        for (int r = 1; s.is_folded[slice] && r < RUE_PERMUTED_HEIGHT; r++) y[0] += y[r];
    }
}

#endif
