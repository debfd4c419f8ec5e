/* The kernel for a block of complex shifts, in single precision on sorted slices. */
#ifndef RUE_KERNELS_SHIFTED_LOOPS_H
#define RUE_KERNELS_SHIFTED_LOOPS_H

#include "kernels/single_loops.h"

enum {
    SHIFTED_PARTS = RUE_SHIFTED_LANES / NATIVE_FLOATS /* vectors in the real half of a row */
};

RUE_INLINE void finish_shifted_row(const rue_shifted_pass *p, bool is_sweep, int64_t i,
                                   single_lanes *sum)
{
    const int64_t at = i * RUE_SHIFTED_WIDTH;
    const native_floats *shift = (const native_floats *)p->shift;
    const native_floats *x = (const native_floats *)(p->x + at);
    native_floats *y = (native_floats *)((is_sweep ? p->x : p->y) + at);
    if (p->b) single_add(sum, RUE_SHIFTED_WIDTH, 1, p->b + at);
    for (int re = 0, im = SHIFTED_PARTS; re < SHIFTED_PARTS; re++, im++) {
        const native_floats t_re = 1 + p->scale[i] * shift[re];
        const native_floats t_im = p->scale[i] * shift[im];
        if (is_sweep) {
            const native_floats inverse_norm = 1 / (t_re * t_re + t_im * t_im);
            y[re] = (sum->native[re] * t_re + sum->native[im] * t_im) * inverse_norm;
            y[im] = (sum->native[im] * t_re - sum->native[re] * t_im) * inverse_norm;
        } else {
            y[re] = sum->native[re] - (t_re * x[re] - t_im * x[im]);
            y[im] = sum->native[im] - (t_re * x[im] + t_im * x[re]);
        }
    }
}

RUE_INLINE void shifted_slice(const rue_slices *a, const float *values, int32_t rows,
                              const rue_shifted_pass *p, bool is_sweep, int64_t slice)
{
    const int64_t direction = p->backward ? -1 : 1;
    const int64_t end = a->start[slice + 1] * RUE_SORTED_HEIGHT;
    single_lanes sums[RUE_SORTED_HEIGHT] = {{.two = {0}}};
    for (int64_t k = a->start[slice] * RUE_SORTED_HEIGHT; k < end; k += RUE_SORTED_HEIGHT) {
        const int64_t ahead = k + direction * RUE_LOOK_AHEAD;
        __builtin_prefetch(values + k + direction * SINGLE_STREAM_AHEAD);
        __builtin_prefetch(a->column + k + direction * SINGLE_STREAM_AHEAD);
        RUE_UNROLL
        for (int r = 0; r < RUE_SORTED_HEIGHT; r++) {
            if (ahead >= 0)
                __builtin_prefetch(p->x + (int64_t)a->column[ahead + r] * RUE_SHIFTED_WIDTH);
            single_add(&sums[r], RUE_SHIFTED_WIDTH, values[k + r],
                       p->x + (int64_t)a->column[k + r] * RUE_SHIFTED_WIDTH);
        }
    }
    const int64_t place = slice * RUE_SORTED_HEIGHT;
    RUE_UNROLL
    for (int r = 0; r < RUE_SORTED_HEIGHT; r++) {
        /* Rows are visited out of order within a tile, which the hardware cannot foresee. */
        const int64_t later = (place + r + direction * RUE_TILE) * RUE_SHIFTED_WIDTH;
        if (p->b && later >= 0) __builtin_prefetch(p->b + later);
        if (!is_sweep) __builtin_prefetch(p->y + later, 1);
        const int64_t i = (place & -(int64_t)RUE_TILE) + a->row[place + r];
        if (i < rows) finish_shifted_row(p, is_sweep, i, &sums[r]);
    }
}

static void pass_shifted(const rue_slices *a, const float *values, int32_t rows,
                         const rue_shifted_pass *pass)
{
    rue_shifted_pass p = *pass;
    p.backward &= p.is_sweep;
    const int64_t slices = ((int64_t)rows + RUE_SORTED_HEIGHT - 1) / RUE_SORTED_HEIGHT;
    for (int64_t n = 0; n < slices; n++) {
        if (p.is_sweep)
            shifted_slice(a, values, rows, &p, true, p.backward ? slices - 1 - n : n);
        else
            shifted_slice(a, values, rows, &p, false, n);
    }
}

#endif
