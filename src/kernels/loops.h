/* The bodies of the kernels. portable.c, avx2.c and avx512.c each compile them for their own
 * instruction set. Every kernel is one row loop, specialised by constants when it is inlined. */
#ifndef RUE_KERNELS_LOOPS_H
#define RUE_KERNELS_LOOPS_H

#include "kernels/kernels.h"
#include "kernels/lanes.h"

#include <stddef.h>

typedef enum row_job {
    JOB_PRODUCT,
    JOB_PAIR,
    JOB_LAPLACIAN,
    JOB_SWEEP
} row_job;

typedef struct row_operands {
    rue_csr a;
    const double *second;
    const double *x;
    double *y;
    double *z;
    int32_t begin;
    int32_t end;
    const double *leak;
    /* For sweeps, in which y is x. */
    bool backward;
    const double *gain;
    const double *b;
} row_operands;

RUE_INLINE void add_entry(const row_operands *o, row_job job, int count, int64_t width, int64_t k,
                          const double *x, const double *own, lanes *sum, lanes *second_sum)
{
    const double *other = x + o->a.column[k] * width;
    if (job == JOB_LAPLACIAN || job == JOB_SWEEP)
        lanes_add_difference(sum, count, o->a.value[k], own, other);
    else
        lanes_add(sum, count, o->a.value[k], other);
    if (job == JOB_PAIR) lanes_add(second_sum, count, o->second[k], other);
}

/* Lanes lane ... lane + count - 1 of row i. Two sets of sums hide the latency of the additions. */
RUE_INLINE void do_row(const row_operands *o, row_job job, int count, int64_t width, int lane,
                       int32_t i)
{
    const double *x = o->x + lane;
    const double *own = x + i * width;
    lanes even = {0};
    lanes odd = {0};
    lanes second_even = {0};
    lanes second_odd = {0};
    const int64_t end = o->a.start[i + 1];
    int64_t k = o->a.start[i];
    for (; k + 3 < end; k += 4) {
        add_entry(o, job, count, width, k, x, own, &even, &second_even);
        add_entry(o, job, count, width, k + 1, x, own, &odd, &second_odd);
        add_entry(o, job, count, width, k + 2, x, own, &even, &second_even);
        add_entry(o, job, count, width, k + 3, x, own, &odd, &second_odd);
    }
    for (; k < end; k++) add_entry(o, job, count, width, k, x, own, &even, &second_even);

    const int64_t at = (i - o->begin) * width + lane;
    if (job == JOB_PAIR) lanes_store_sum(&second_even, &second_odd, count, o->z + at);
    if (o->leak) lanes_add(&odd, count, o->leak[i], own);
    if (job != JOB_SWEEP) {
        lanes_store_sum(&even, &odd, count, o->y + at);
        return;
    }
    double applied[MOST_LANES];
    lanes kept = {0};
    lanes change = {0};
    lanes_store_sum(&even, &odd, count, applied);
    lanes_add(&kept, count, 1, own);
    lanes_add_difference(&change, count, o->gain[i], o->b + at, applied);
    lanes_store_sum(&kept, &change, count, o->y + at);
}

RUE_INLINE void do_rows(const row_operands *o, row_job job, int width)
{
    for (int32_t n = o->begin; n < o->end; n++) {
        const int32_t i = job == JOB_SWEEP && o->backward ? o->end - 1 - n : n;
        int lane = 0;
        for (; lane + MOST_LANES <= width; lane += MOST_LANES) do_row(o, job, 8, width, lane, i);
        if (width & 4) do_row(o, job, 4, width, lane, i);
        if (width & 2) do_row(o, job, 2, width, lane + (width & 4), i);
        if (width & 1) do_row(o, job, 1, width, width - 1, i);
    }
}

/* The common widths become constants. */
RUE_INLINE void do_job(const row_operands *o, row_job job, int width)
{
    if (width == 1)
        do_rows(o, job, 1);
    else if (width == 2)
        do_rows(o, job, 2);
    else if (width == 4)
        do_rows(o, job, 4);
    else if (width == 8)
        do_rows(o, job, 8);
    else
        do_rows(o, job, width);
}

static void multiply(const rue_csr *a, int32_t begin, int32_t end, int width, const double *x,
                     double *y)
{
    do_job(&(row_operands){.a = *a, .x = x, .y = y, .begin = begin, .end = end}, JOB_PRODUCT,
           width);
}

static void multiply_pair(const rue_csr *a, const double *second, int32_t begin, int32_t end,
                          int width, const double *x, double *y, double *z)
{
    const row_operands o = {
        .a = *a, .second = second, .x = x, .y = y, .z = z, .begin = begin, .end = end};
    do_job(&o, JOB_PAIR, width);
}

static void laplacian(const rue_csr *a, const double *leak, int32_t begin, int32_t end, int width,
                      const double *x, double *y)
{
    const row_operands o = {.a = *a, .leak = leak, .x = x, .y = y, .begin = begin, .end = end};
    do_job(&o, JOB_LAPLACIAN, width);
}

static void sweep(const rue_csr *a, const double *leak, const double *gain, int32_t rows,
                  bool backward, int width, const double *b, double *x)
{
    const row_operands o = {.a = *a,
                            .leak = leak,
                            .gain = gain,
                            .x = x,
                            .y = x,
                            .b = b,
                            .end = rows,
                            .backward = backward};
    do_job(&o, JOB_SWEEP, width);
}

RUE_INLINE void weigh_lanes(int32_t rows, int count, int64_t width, const double *weight,
                            const double *x, double *sums)
{
    lanes even = {0};
    lanes odd = {0};
    int64_t i = 0;
    for (; i + 1 < rows; i += 2) {
        lanes_add(&even, count, weight[i], x + i * width);
        lanes_add(&odd, count, weight[i + 1], x + (i + 1) * width);
    }
    if (i < rows) lanes_add(&even, count, weight[i], x + i * width);
    lanes_add(&odd, count, 1, sums);
    lanes_store_sum(&even, &odd, count, sums);
}

static void weigh(int32_t rows, int width, const double *weight, const double *x, double *sums)
{
    int lane = 0;
    for (; lane + 4 <= width; lane += 4) weigh_lanes(rows, 4, width, weight, x + lane, sums + lane);
    for (; lane < width; lane++) weigh_lanes(rows, 1, width, weight, x + lane, sums + lane);
}

#define RUE_KERNEL_TABLE(name)                                                                     \
    {                                                                                              \
        name, multiply, multiply_pair, laplacian, sweep, weigh                                     \
    }

#endif
