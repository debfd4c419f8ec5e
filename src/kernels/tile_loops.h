/* The product of a tile of a sliced matrix, in either precision. Each kind of slice has one loop,
 * specialised by constants when it is inlined. */
#ifndef RUE_KERNELS_TILE_LOOPS_H
#define RUE_KERNELS_TILE_LOOPS_H

#include "kernels/kernels.h"
#include "kernels/lanes.h"

enum {
    CACHE_LINE = 64, /* bytes */
    VALUES_AHEAD = 2 * RUE_LOOK_AHEAD,
    ROWS_AHEAD = 24,
    BAND_LANES = 4,                      /* that a banded slice takes at once */
    MAX_SUMS = RUE_NATIVE == 8 ? 24 : 12 /* registers; the rest are for the operands */
};

typedef struct tile_product {
    const real *values;
    real *y;
    int64_t y_plane;
} tile_product;

typedef struct tile_operands {
    rue_slices a;
    int64_t tile;
    int width;
    const real *x;
    int64_t x_plane;
    tile_product products[RUE_MAX_PRODUCTS];
    const char *wanted;
    int64_t wanted_bytes;
} tile_operands;

/* Each of a tile's slices asks for its share, so that memory is never idle and never flooded. */
RUE_INLINE void prefetch_share(const void *bytes, int64_t count, int64_t s, int64_t slices)
{
    const int64_t share = count / slices;
    for (int64_t at = 0; at < share; at += CACHE_LINE)
        __builtin_prefetch((const char *)bytes + s * share + at);
}

RUE_INLINE void prefetch_band(const tile_operands *o, int products, int count, const real *x,
                              int64_t k)
{
    /* Each cluster of diagonals is a stream through x: too many for the hardware to follow. */
    const bool ends_cluster = o->a.column[k + 1] != o->a.column[k] + 1;
    for (int w = 0; ends_cluster && w < count; w++)
        __builtin_prefetch(x + w * o->x_plane + o->a.column[k] + ROWS_AHEAD);
    for (int p = 0; p < products; p++)
        __builtin_prefetch(o->products[p].values + k * RUE_BAND_HEIGHT + VALUES_AHEAD);
}

/* `count` lanes of slice s, from `lane` on, with `parts` vectors across its rows from `row` on. */
RUE_INLINE void banded_rows(const tile_operands *o, int products, int count, int parts,
                            int64_t lane, int64_t s, int row)
{
    const int64_t *start = o->a.start + o->tile * (RUE_TILE / RUE_BAND_HEIGHT) + s;
    const tile_product *out = o->products;
    const real *x = o->x + lane * o->x_plane + row;
    native_reals y[RUE_MAX_PRODUCTS][BAND_LANES][RUE_BAND_HEIGHT / NATIVE_REALS] = {{{{0}}}};
    for (int64_t k = start[0]; k < start[1]; k++) {
        if (row == 0) prefetch_band(o, products, count, x, k);
        const int64_t at = k * RUE_BAND_HEIGHT + row;
        RUE_UNROLL
        for (int n = 0; n < count * parts; n++) {
            const int w = n % count;
            const int part = n / count;
            const native_reals from =
                ((const native_reals *)(x + w * o->x_plane + o->a.column[k]))[part];
            RUE_UNROLL
            for (int p = 0; p < products; p++)
                y[p][w][part] += ((const native_reals *)(out[p].values + at))[part] * from;
        }
    }
    RUE_UNROLL
    for (int n = 0; n < products * count * parts; n++) {
        const int p = n / parts / count;
        const int w = n / parts % count;
        real *to = out[p].y + (lane + w) * out[p].y_plane + s * RUE_BAND_HEIGHT + row;
        ((native_reals *)to)[n % parts] = y[p][w][n % parts];
    }
}

/* If the sums of a whole slice do not fit in the registers, its rows take turns. */
RUE_INLINE void banded_slice(const tile_operands *o, int products, int count, int64_t lane,
                             int64_t s)
{
    const int all_parts = RUE_BAND_HEIGHT / NATIVE_REALS;
    const int parts = products * count * all_parts <= MAX_SUMS ? all_parts : 1;
    const tile_product *first = o->products;
    for (int w = 0; w < count; w++)
        __builtin_prefetch(
            first->y + (lane + w) * first->y_plane + s * RUE_BAND_HEIGHT + ROWS_AHEAD, 1);
    banded_rows(o, products, count, parts, lane, s, 0);
    for (int row = parts * NATIVE_REALS; row < RUE_BAND_HEIGHT; row += parts * NATIVE_REALS)
        banded_rows(o, products, count, parts, lane, s, row);
}

RUE_INLINE void banded_tile(const tile_operands *o, int products)
{
    const int width = o->width;
    for (int64_t s = 0; s < RUE_TILE / RUE_BAND_HEIGHT; s++) {
        prefetch_share(o->wanted, o->wanted_bytes, s, RUE_TILE / RUE_BAND_HEIGHT);
        int64_t lane = 0;
        for (; lane + BAND_LANES <= width; lane += BAND_LANES)
            banded_slice(o, products, BAND_LANES, lane, s);
        if (width & 2) banded_slice(o, products, 2, lane, s);
        if (width & 1) banded_slice(o, products, 1, width - 1, s);
    }
}

/* `count` lanes, from `lane` on, of `rows` rows of a slice from `row` on. Each row has a vector
 * across its lanes. */
RUE_INLINE void sorted_rows(const tile_operands *o, int products, int count, int rows,
                            int64_t width, int64_t lane, int64_t slice, int row)
{
    const int64_t end = o->a.start[slice + 1] * RUE_SORTED_HEIGHT;
    const tile_product *out = o->products;
    const real *x = o->x + lane;
    const bool asks_for_x = count > 1 && rue_x_is_far(&o->a, width * (int64_t)sizeof *x);
    const int64_t x_step = width > RUE_LADDER_LANES ? width : width >> o->a.column_shift;
    lanes y[RUE_MAX_PRODUCTS][RUE_SORTED_HEIGHT] = {{{0}}};
    for (int64_t k = o->a.start[slice] * RUE_SORTED_HEIGHT + row; k < end; k += RUE_SORTED_HEIGHT) {
        if (row == 0) __builtin_prefetch(o->a.column + k + VALUES_AHEAD);
        for (int p = 0; row == 0 && p < products; p++)
            __builtin_prefetch(out[p].values + k + VALUES_AHEAD);
        for (int r = 0; asks_for_x && r < rows; r++)
            __builtin_prefetch(x + o->a.column[k + r + RUE_LOOK_AHEAD] * x_step);
        RUE_UNROLL
        for (int r = 0; r < rows; r++) {
            const real *from = x + o->a.column[k + r] * x_step;
            RUE_UNROLL
            for (int p = 0; p < products; p++)
                lanes_add(&y[p][r], count, out[p].values[k + r], from);
        }
    }
    RUE_UNROLL
    for (int r = 0; r < rows; r++) {
        const int64_t at = o->a.row[slice * RUE_SORTED_HEIGHT + row + r] * width + lane;
        RUE_UNROLL
        for (int p = 0; p < products; p++) lanes_store(&y[p][r], count, out[p].y + at);
    }
}

/* Here too the rows take turns if need be. */
RUE_INLINE void sorted_slice(const tile_operands *o, int products, int count, int64_t width,
                             int64_t lane, int64_t s)
{
    const int64_t slice = o->tile * (RUE_TILE / RUE_SORTED_HEIGHT) + s;
    const int sums_in_row = products * ((count + NATIVE_REALS - 1) / NATIVE_REALS);
    const int rows = 4 * sums_in_row <= MAX_SUMS ? 4 : 2 * sums_in_row <= MAX_SUMS ? 2 : 1;
    sorted_rows(o, products, count, rows, width, lane, slice, 0);
    for (int row = rows; row < RUE_SORTED_HEIGHT; row += rows)
        sorted_rows(o, products, count, rows, width, lane, slice, row);
}

/* A slice times a single vector, with a vector across its rows. */
RUE_INLINE void sorted_products(const rue_slices *a, const real *values, int64_t slice,
                                int64_t direction, const real *x, real *products)
{
    const bool asks_for_x = rue_x_is_far(a, sizeof *x);
    four_reals sums = {0};
    const int64_t end = a->start[slice + 1] * RUE_SORTED_HEIGHT;
    for (int64_t k = a->start[slice] * RUE_SORTED_HEIGHT; k < end; k += RUE_SORTED_HEIGHT) {
        const int32_t *column = a->column + k;
        __builtin_prefetch(values + k + direction * VALUES_AHEAD);
        __builtin_prefetch(column + direction * 2 * VALUES_AHEAD);
        const int64_t ahead = k + direction * RUE_LOOK_AHEAD;
        for (int r = 0; asks_for_x && ahead >= 0 && r < RUE_SORTED_HEIGHT; r++)
            __builtin_prefetch(x + a->column[ahead + r]);
        sums += *(const four_reals *)(values + k) *
                (four_reals){x[column[0]], x[column[1]], x[column[2]], x[column[3]]};
    }
    *(four_reals *)products = sums;
}

RUE_INLINE void sorted_tile_of_one(const tile_operands *o, const tile_product *out)
{
    const int64_t slices = RUE_TILE / RUE_SORTED_HEIGHT;
    for (int64_t s = 0; s < slices; s++) {
        const int64_t place = o->tile * RUE_TILE + s * RUE_SORTED_HEIGHT;
        prefetch_share(o->wanted, o->wanted_bytes, s, slices);
        real products[RUE_SORTED_HEIGHT];
        sorted_products(&o->a, out->values, place / RUE_SORTED_HEIGHT, 1, o->x, products);
        for (int r = 0; r < RUE_SORTED_HEIGHT; r++) out->y[o->a.row[place + r]] = products[r];
    }
}

RUE_INLINE void sorted_tile(const tile_operands *o, int products, int64_t width)
{
    for (int64_t s = 0; s < RUE_TILE / RUE_SORTED_HEIGHT; s++) {
        prefetch_share(o->wanted, o->wanted_bytes, s, RUE_TILE / RUE_SORTED_HEIGHT);
        int64_t lane = 0;
        for (; lane + MAX_LANES <= width; lane += MAX_LANES)
            sorted_slice(o, products, 8, width, lane, s);
        if (width & 4) sorted_slice(o, products, 4, width, lane, s);
        if (width & 2) sorted_slice(o, products, 2, width, lane + (width & 4), s);
        if (width & 1) sorted_slice(o, products, 1, width, width - 1, s);
    }
}

RUE_INLINE void any_tile(const tile_operands *o, int products)
{
    if (o->a.banded)
        banded_tile(o, products);
    else if (o->width == 1 && products == 1)
        sorted_tile_of_one(o, o->products);
    else if (o->width == 2 && products == 1)
        sorted_tile(o, products, 2);
    else if (o->width == 4)
        sorted_tile(o, products, 4);
    else if (o->width == 8)
        sorted_tile(o, products, 8);
    else
        sorted_tile(o, products, o->width);
}

static void multiply_tile(const rue_slices *a, int64_t tile, const rue_tile_pass *pass)
{
    tile_operands o = {.a = *a,
                       .tile = tile,
                       .width = pass->width,
                       .x = pass->x,
                       .x_plane = pass->x_plane,
                       .wanted = pass->wanted,
                       .wanted_bytes = pass->wanted_bytes};
    for (int p = 0; p < RUE_MAX_PRODUCTS; p++) {
        const rue_tile_product *product = &pass->products[p];
        o.products[p] = (tile_product){product->values, product->y, product->y_plane};
    }
    if (pass->count == 1)
        any_tile(&o, 1);
    else if (pass->count == 2)
        any_tile(&o, 2);
    else
        any_tile(&o, RUE_MAX_PRODUCTS);
}

#endif
