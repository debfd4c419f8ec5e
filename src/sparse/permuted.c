/* SELL-C-sigma (see sliced.c) under a symmetric permutation.
 *
 * 1. The rows of each window are sorted by length, and cut into slices.
 * 2. The rows of a slice are updated together, so neighbours are dealt to successive slices: a
 *    sweep then still carries a value along a grid line.
 * 3. A long row, as of a hub, is folded into a slice of its own, so that no other is padded to its
 *    length. */
#include "sparse/permuted.h"

#include "kernels/subnormals.h"

#include <float.h>
#include <math.h>

enum {
    HEIGHT = RUE_PERMUTED_HEIGHT,
    WINDOW = 1024, /* rows: enough that slices are even, and few enough to keep the locality */
    LONG_ROW = 64  /* entries, from which folding wastes under an eighth */
};

typedef struct plan {
    const rue_matrix *a;
    int32_t *length; /* by row, without the diagonal */
    int32_t *place;
    int64_t *start;
    bool *is_folded;
    int64_t slices;
} plan;

/* Returns how many rows are long. */
static int64_t measure_rows(const plan *p)
{
    const rue_matrix *a = p->a;
    int64_t long_rows = 0;
    for (int32_t i = 0; i < a->rows; i++) {
        p->length[i] = (int32_t)(a->start[i + 1] - a->start[i]) - (rue_matrix_find(a, i, i) >= 0);
        long_rows += p->length[i] >= LONG_ROW;
    }
    return long_rows;
}

static void add_slice(plan *p, int64_t columns, bool is_folded)
{
    p->is_folded[p->slices] = is_folded;
    p->start[p->slices + 1] = p->start[p->slices] + HEIGHT * columns;
    p->slices++;
}

/* A stable counting sort of the short rows, by falling length. Returns how many there are. */
static int sort_short_rows(const plan *p, int32_t begin, int32_t end, int32_t *sorted)
{
    int next[LONG_ROW + 1] = {0};
    for (int32_t i = begin; i < end; i++)
        if (p->length[i] < LONG_ROW) next[LONG_ROW - p->length[i]]++;
    for (int c = 0; c < LONG_ROW; c++) next[c + 1] += next[c];
    for (int32_t i = begin; i < end; i++)
        if (p->length[i] < LONG_ROW) sorted[next[LONG_ROW - 1 - p->length[i]]++] = i;
    return next[LONG_ROW];
}

static void plan_window(plan *p, int32_t begin, int32_t end)
{
    int32_t sorted[WINDOW];
    const int count = sort_short_rows(p, begin, end, sorted);
    for (int first = 0; first < count;) {
        const int32_t length = p->length[sorted[first]];
        int alike = 1;
        while (first + alike < count && p->length[sorted[first + alike]] == length) alike++;
        const int slices = alike < HEIGHT ? 1 : alike / HEIGHT;
        for (int lane = 0; lane < HEIGHT; lane++)
            for (int s = 0; s < slices && first < count; s++)
                p->place[sorted[first++]] = (int32_t)(HEIGHT * (p->slices + s) + lane);
        for (int s = 0; s < slices; s++) add_slice(p, length, false);
    }
    for (int32_t i = begin; i < end; i++) {
        if (p->length[i] < LONG_ROW) continue;
        p->place[i] = (int32_t)(HEIGHT * p->slices);
        add_slice(p, (p->length[i] + HEIGHT - 1) / HEIGHT, true);
    }
}

/* Where the first entry of a row lies, and how far apart the others follow. */
typedef struct cursor {
    int64_t slot;
    int64_t stride;
} cursor;

static cursor cursor_of(const rue_permuted *p, int32_t row)
{
    const int32_t slice = p->place[row] / HEIGHT;
    return (cursor){p->slices.start[slice] + p->place[row] % HEIGHT,
                    p->slices.is_folded[slice] ? 1 : HEIGHT};
}

/* Padding points at place 0, which stays in cache. */
static void fill_columns(const rue_permuted *p, int32_t *column)
{
    const rue_matrix *a = p->a;
    for (int32_t i = 0; i < a->rows; i++) {
        cursor at = cursor_of(p, i);
        for (int64_t k = a->start[i]; k < a->start[i + 1]; k++) {
            if (a->column[k] == i) continue;
            column[at.slot] = p->place[a->column[k]];
            at.slot += at.stride;
        }
    }
}

static void place_ghosts(rue_permuted *p)
{
    const rue_matrix *a = p->a;
    p->length = p->places + a->columns - a->rows;
    for (int32_t j = a->rows; j < a->columns; j++) p->place[j] = p->places + j - a->rows;
    for (int64_t k = 0; k < a->halo.shared_count; k++)
        p->shared_places[k] = p->place[a->halo.shared_items[k]];
}

rue_permuted rue_permute(const rue_matrix *a, rue_pool *pool)
{
    rue_permuted made = {.a = a,
                         .place = RUE_TAKE(pool, int32_t, a->columns),
                         .shared_places = RUE_TAKE(pool, int32_t, a->halo.shared_count)};
    plan p = {a, RUE_TAKE(pool, int32_t, a->rows), .place = made.place};
    if (pool->status) return made;
    const int64_t max_slices = measure_rows(&p) + a->rows / HEIGHT + a->rows / WINDOW + 1;
    if (HEIGHT * max_slices + a->columns - a->rows > INT32_MAX)
        pool->status = rue_fail(pool->ctx, RUELLE_ERR_MEMORY,
                                "one rank has too many states for 32-bit indices; use more ranks");
    p.start = RUE_TAKE(pool, int64_t, max_slices + 1);
    p.is_folded = RUE_TAKE(pool, bool, max_slices);
    if (pool->status) return made;
    for (int64_t begin = 0; begin < a->rows; begin += WINDOW)
        plan_window(&p, (int32_t)begin, (int32_t)rue_min(begin + WINDOW, a->rows));
    rue_drop(pool, p.length);

    made.slots = p.start[p.slices];
    made.places = (int32_t)(HEIGHT * p.slices);
    int32_t *column = RUE_TAKE(pool, int32_t, made.slots);
    made.slices = (rue_permuted_slices){p.slices, p.start, p.is_folded, column};
    place_ghosts(&made);
    if (column) fill_columns(&made, column);
    return made;
}

void rue_permuted_fill(const rue_permuted *p, double *values)
{
    const rue_matrix *a = p->a;
    for (int32_t i = 0; i < a->rows; i++) {
        cursor at = cursor_of(p, i);
        for (int64_t k = a->start[i]; k < a->start[i + 1]; k++) {
            if (a->column[k] == i) continue;
            values[at.slot] = a->value[k];
            at.slot += at.stride;
        }
    }
}

void rue_permuted_narrow(const rue_permuted *p, const double *values, const double *row_scale,
                         float *scaled)
{
    for (int32_t i = 0; i < p->a->rows; i++) {
        const cursor at = cursor_of(p, i);
        const int64_t end = p->slices.start[p->place[i] / HEIGHT + 1];
        for (int64_t slot = at.slot; slot < end; slot += at.stride) {
            const double product = row_scale[i] * values[slot];
            scaled[slot] = fabs(product) >= FLT_MIN ? (float)product : 0;
        }
    }
}

/* It is made anew each time, since the matrix may have widened its buffer. */
static rue_halo halo_of(const rue_permuted *p)
{
    rue_halo halo = p->a->halo;
    halo.owned = p->places;
    halo.shared_items = p->shared_places;
    return halo;
}

void rue_permuted_sweep(const rue_permuted *p, const float *values, bool backward, const float *b,
                        float *x)
{
    const rue_halo halo = halo_of(p);
    rue_halo_update_single(&halo, x, 1);
    const unsigned mode = rue_begin_flushing();
    rue_kernels()->sweep_permuted(&p->slices, values, backward, b, x);
    rue_end_flushing(mode);
}

void rue_permuted_laplacian(const rue_permuted *p, const double *values, double *x, double *y)
{
    const rue_halo halo = halo_of(p);
    rue_halo_update(&halo, x, 1);
    rue_kernels()->laplacian_permuted(&p->slices, values, x, y);
}
