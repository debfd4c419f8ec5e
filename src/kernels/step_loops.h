/* What a step of the full engine does to a tile besides its product, in either precision. */
#ifndef RUE_KERNELS_STEP_LOOPS_H
#define RUE_KERNELS_STEP_LOOPS_H

#include "kernels/ladder_loops.h"

enum {
    PARTIAL_SUMS = 4 /* enough to hide how long an addition takes */
};

static void add_tile(double factor, const void *from, int64_t x_stride, void *to, int64_t y_stride)
{
    const real *restrict x = from;
    real *restrict y = to;
    const real gain = (real)factor;
    if (x_stride == 1 && y_stride == 1)
        for (int64_t i = 0; i < RUE_TILE; i++) y[i] += gain * x[i];
    else
        for (int64_t i = 0; i < RUE_TILE; i++) y[i * y_stride] += gain * x[i * x_stride];
}

static void add_listed(const rue_listed_entry *entries, int64_t count, const rue_tile_pass *pass)
{
    const int64_t row_stride = pass->x_plane ? 1 : pass->width;
    const int64_t x_stride = pass->x_plane ? pass->x_plane : 1;
    const int64_t y_stride = pass->x_plane ? pass->products->y_plane : 1;
    for (const rue_listed_entry *e = entries; e < entries + count; e++) {
        const real *x = (const real *)pass->x + e->column * row_stride;
        real *y = (real *)pass->products->y + e->row * row_stride;
        for (int w = 0; w < pass->width; w++) y[w * y_stride] += (real)e->value * x[w * x_stride];
    }
}

static void add_diagonal(int width, int64_t x_plane, const void *diagonal, const void *from,
                         void *to)
{
    const real *restrict d = diagonal;
    const real *restrict x = from;
    real *restrict y = to;
    if (x_plane > 0 || width == 1) {
        for (int64_t w = 0; w < width; w++)
            for (int64_t i = 0; i < RUE_TILE; i++) y[w * RUE_TILE + i] += d[i] * x[w * x_plane + i];
        return;
    }
    int64_t w = 0;
    for (; w + 4 <= width; w += 4)
        for (int64_t i = 0; i < RUE_TILE; i++)
            *(four_reals *)(y + i * width + w) += d[i] * *(const four_reals *)(x + i * width + w);
    for (; w < width; w++)
        for (int64_t i = 0; i < RUE_TILE; i++) y[i * width + w] += d[i] * x[i * width + w];
}

/* A function could not return this without AVX. */
#define WIDEN(x) ((four_doubles){(x)[0], (x)[1], (x)[2], (x)[3]})

static double weigh_plane(const double *weight, const real *x)
{
    four_doubles parts[PARTIAL_SUMS] = {{0}};
    for (int64_t i = 0; i < RUE_TILE; i += (int64_t)4 * PARTIAL_SUMS)
        for (int64_t part = 0; part < PARTIAL_SUMS; part++)
            parts[part] += ((const four_doubles *)(weight + i))[part] * WIDEN(x + i + 4 * part);
    for (int part = 1; part < PARTIAL_SUMS; part++) parts[0] += parts[part];
    return (parts[0][0] + parts[0][1]) + (parts[0][2] + parts[0][3]);
}

static void weigh_four_lanes(int64_t width, const double *weight, const real *x, double *sums)
{
    four_doubles parts[PARTIAL_SUMS] = {{0}};
    for (int64_t i = 0; i < RUE_TILE; i += PARTIAL_SUMS)
        for (int part = 0; part < PARTIAL_SUMS; part++)
            parts[part] += weight[i + part] * WIDEN(x + (i + part) * width);
    for (int part = 0; part < PARTIAL_SUMS; part++) *(four_doubles *)sums += parts[part];
}

static double weigh_lane(int64_t width, const double *weight, const real *x)
{
    double parts[PARTIAL_SUMS] = {0};
    for (int64_t i = 0; i < RUE_TILE; i += PARTIAL_SUMS)
        for (int part = 0; part < PARTIAL_SUMS; part++)
            parts[part] += weight[i + part] * x[(i + part) * width];
    for (int part = 1; part < PARTIAL_SUMS; part++) parts[0] += parts[part];
    return parts[0];
}

static void weigh_tile(int width, int64_t planar_stride, const double *weight, const void *tile,
                       double *sums)
{
    const real *x = tile;
    if (planar_stride > 0 || width == 1) {
        for (int lane = 0; lane < width; lane++)
            sums[lane] += weigh_plane(weight, x + lane * planar_stride);
        return;
    }
    int lane = 0;
    for (; lane + 4 <= width; lane += 4) weigh_four_lanes(width, weight, x + lane, sums + lane);
    for (; lane < width; lane++) sums[lane] += weigh_lane(width, weight, x + lane);
}

#define RUE_STEP_KERNELS                                                                           \
    {                                                                                              \
        multiply_tile, step_ladder, add_listed, add_diagonal, add_tile, weigh_tile                 \
    }

#endif
