/* BLAS 3 on panels of rows. Sums in single precision end with their panel, so their error does not
 * grow with the states. */
#include "response/reduced/columns.h"

#include "kernels/subnormals.h"
#include "sparse/vector.h"

#include <cblas.h>
#include <math.h>

enum {
    LANES = RUE_BLOCK_LANES,
    PANEL = 256,        /* rows that are widened at once, and stay in cache meanwhile */
    NARROW_PANEL = 2048 /* rows for one product in single precision */
};

/* A product of two smaller entries would be subnormal in single precision. */
static const double min_entry = 1e-19;

rue_columns rue_columns_make(int32_t rows, const double *first, int capacity, bool is_single,
                             rue_pool *pool)
{
    /* An odd number of cache lines keeps the columns of a panel from evicting each other. */
    const int64_t stride = (((int64_t)rows / LANES + 1) | 1) * LANES;
    rue_columns v = {rows, stride, 1, capacity, .first = first};
    if (is_single)
        v.narrow = RUE_TAKE(pool, float, (stride * capacity));
    else
        v.wide = RUE_TAKE(pool, double, (stride * capacity));
    v.panel = RUE_TAKE(pool, double, (int64_t)PANEL *capacity);
    v.gathered = RUE_TAKE(pool, double, (int64_t)PANEL *LANES *RUE_MAX_BLOCKS_AT_ONCE);
    v.narrow_block = RUE_TAKE(pool, float, (int64_t)NARROW_PANEL *LANES);
    v.narrow_small = RUE_TAKE(pool, float, (int64_t)capacity *LANES);
    if (pool->status) return v;
    for (int32_t i = 0; is_single && i < rows; i++)
        v.narrow[i] = first[i] < min_entry ? 0 : (float)first[i];
    if (!is_single) rue_copy(rows, first, v.wide);
    return v;
}

void rue_columns_widen(rue_columns *v, int capacity, rue_pool *pool)
{
    double *wide = RUE_TAKE(pool, double, (v->stride * capacity));
    if (!wide) return;
    rue_copy(v->rows, v->first, wide);
    for (int64_t j = 1; j < v->count; j++) {
        for (int64_t at = j * v->stride; at < j * v->stride + v->rows; at++)
            wide[at] = v->narrow[at];
        rue_forget(v->narrow, (size_t)(j * v->stride) * sizeof *v->narrow);
    }
    rue_drop(pool, v->narrow);
    v->narrow = NULL;
    v->wide = wide;
    v->capacity = capacity;
}

void rue_columns_append(rue_columns *v, int width, double *x)
{
    for (int64_t first = 0; first < v->rows; first += PANEL) {
        const int64_t end = rue_min(first + PANEL, v->rows);
        for (int64_t w = 0; w < width; w++) {
            const int64_t column = (v->count + w) * v->stride;
            for (int64_t i = first; v->wide && i < end; i++) v->wide[column + i] = x[i * width + w];
            for (int64_t i = first; v->narrow && i < end; i++) {
                double *entry = &x[i * width + w];
                *entry = v->narrow[column + i] = fabs(*entry) < min_entry ? 0 : (float)*entry;
            }
        }
    }
    v->count += width;
}

void rue_columns_overlap(const rue_columns *v, const double *block, double *c)
{
    if (v->wide) {
        rue_columns_project(v, 1, LANES, (double *[]){(double *)block}, c);
        return;
    }
    const int64_t size = (int64_t)v->count * LANES;
    const unsigned mode = rue_begin_flushing();
    rue_fill(size, 0, c);
    for (int64_t first = 0; first < v->rows; first += NARROW_PANEL) {
        const int64_t height = rue_min(NARROW_PANEL, v->rows - first);
        for (int64_t at = 0; at < height * LANES; at++)
            v->narrow_block[at] = (float)block[first * LANES + at];
        cblas_sgemm(CblasColMajor, CblasTrans, CblasTrans, v->count, LANES, (int)height, 1,
                    v->narrow + first, (int)v->stride, v->narrow_block, LANES, 0, v->narrow_small,
                    v->count);
        for (int64_t at = 0; at < size; at++) c[at] += v->narrow_small[at];
    }
    rue_end_flushing(mode);
}

void rue_columns_add(const rue_columns *v, double factor, const double *c, double *block)
{
    const unsigned mode = rue_begin_flushing();
    for (int64_t at = 0; v->narrow && at < (int64_t)v->count * LANES; at++)
        v->narrow_small[at] = (float)c[at];
    for (int64_t first = 0; first < v->rows; first += NARROW_PANEL) {
        const int height = (int)rue_min(NARROW_PANEL, v->rows - first);
        double *rows = block + first * LANES;
        if (v->wide) {
            cblas_dgemm(CblasColMajor, CblasTrans, CblasTrans, LANES, height, v->count, factor, c,
                        v->count, v->wide + first, (int)v->stride, 1, rows, LANES);
            continue;
        }
        cblas_sgemm(CblasColMajor, CblasTrans, CblasTrans, LANES, height, v->count, 1,
                    v->narrow_small, v->count, v->narrow + first, (int)v->stride, 0,
                    v->narrow_block, LANES);
        for (int at = 0; at < height * LANES; at++) rows[at] += factor * v->narrow_block[at];
    }
    rue_end_flushing(mode);
}

static void widen_panel(const rue_columns *v, int64_t first, int height)
{
    rue_copy(height, v->first + first, v->panel);
    for (int64_t j = 1; j < v->count; j++) {
        const float *restrict from = v->narrow + j * v->stride + first;
        double *restrict to = v->panel + j * PANEL;
        for (int i = 0; i < height; i += LANES) __builtin_prefetch(from + 2 * v->stride + i);
        for (int i = 0; i < height; i++) to[i] = from[i];
    }
}

void rue_columns_project(const rue_columns *v, int count, int width, double *const *x, double *c)
{
    const int64_t all = (int64_t)count * width;
    const unsigned mode = rue_begin_flushing();
    rue_fill(v->count * all, 0, c);
    for (int64_t first = 0; first < v->rows; first += PANEL) {
        const int height = (int)rue_min(PANEL, v->rows - first);
        for (int64_t b = 0; b < count; b++)
            for (int64_t i = 0; i < height; i++)
                for (int w = 0; w < width; w++)
                    v->gathered[i * all + b * width + w] = x[b][(first + i) * width + w];
        if (v->narrow) widen_panel(v, first, height);
        cblas_dgemm(CblasColMajor, CblasTrans, CblasTrans, v->count, (int)all, height, 1,
                    v->narrow ? v->panel : v->wide + first, v->narrow ? PANEL : (int)v->stride,
                    v->gathered, (int)all, 1, c, v->count);
    }
    rue_end_flushing(mode);
}
