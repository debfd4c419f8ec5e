/* The SELL-C-sigma format (sliced ELLPACK): M. Kreutzer, G. Hager, G. Wellein, H. Fehske and A.
 * R. Bishop, "A unified sparse matrix data format for efficient general sparse matrix-vector
 * multiplication on modern processors with wide SIMD units", SIAM J. Sci. Comput. 36 (2014).
 *
 * 1. Within each tile of sigma = RUE_TILE rows, the rows are sorted by length.
 * 2. Each slice of C = RUE_SORTED_HEIGHT rows is padded to its longest and laid out a column at
 *    a time, so that its rows advance together.
 * 3. A banded pattern, as on a grid, has a variant without sorting: the RUE_BAND_HEIGHT rows of
 *    a slice are aligned by their diagonals, so one index serves a whole column. */
#include "sparse/sliced.h"

enum {
    TILES_BETWEEN_RELEASES = 1024,
    MAX_SLICES_INSPECTED = 10000, /* of more, a sample is enough */
    SAMPLE_SPACING = 37           /* a prime, so as not to fall in step with a grid */
};

/* A banded slot costs half of what a sorted one does, or less. */
static const double max_band_padding = 1.5;

typedef struct span {
    int64_t begin;
    int64_t end;
} span;

static span row_span(const rue_matrix *a, int64_t row)
{
    return row < a->rows ? (span){a->start[row], a->start[row + 1]} : (span){0, 0};
}

/* Merges the rows of a banded slice. For each diagonal that they touch, `bases` gets its column in
 * the slice's first row; it may be NULL. Returns how many there are. */
static int64_t merge_diagonals(const rue_matrix *a, int64_t slice, int32_t *bases)
{
    span rows[RUE_BAND_HEIGHT];
    for (int r = 0; r < RUE_BAND_HEIGHT; r++) rows[r] = row_span(a, slice * RUE_BAND_HEIGHT + r);
    for (int64_t count = 0;; count++) {
        int32_t lowest = INT32_MAX;
        for (int r = 0; r < RUE_BAND_HEIGHT; r++)
            if (rows[r].begin < rows[r].end && a->column[rows[r].begin] - r < lowest)
                lowest = a->column[rows[r].begin] - r;
        if (lowest == INT32_MAX) return count;
        if (bases) bases[count] = lowest;
        for (int r = 0; r < RUE_BAND_HEIGHT; r++)
            rows[r].begin += rows[r].begin < rows[r].end && a->column[rows[r].begin] - r == lowest;
    }
}

bool rue_pattern_is_banded(const rue_matrix *a)
{
    const int64_t slices = (a->rows + RUE_BAND_HEIGHT - 1) / RUE_BAND_HEIGHT;
    const int64_t spacing = slices > MAX_SLICES_INSPECTED ? SAMPLE_SPACING : 1;
    int64_t slots = 0;
    int64_t entries = 0;
    for (int64_t s = 0; s < slices; s += spacing) {
        slots += RUE_BAND_HEIGHT * merge_diagonals(a, s, NULL);
        entries +=
            a->start[rue_min((s + 1) * RUE_BAND_HEIGHT, a->rows)] - a->start[s * RUE_BAND_HEIGHT];
    }
    return (double)slots <= max_band_padding * (double)entries;
}

static void slice_banded(const rue_matrix *a, rue_pool *pool, rue_sliced *sliced)
{
    const int64_t slices = sliced->tiles * (RUE_TILE / RUE_BAND_HEIGHT);
    int64_t *start = RUE_TAKE(pool, int64_t, slices + 1);
    /* An upper bound, of which only the part in use is ever touched. */
    int32_t *bases = RUE_TAKE(pool, int32_t, rue_matrix_local_entries(a) + RUE_LOOK_AHEAD);
    if (pool->status) return;
    for (int64_t s = 0; s < slices; s++)
        start[s + 1] = start[s] + merge_diagonals(a, s, bases + start[s]);
    sliced->slices = (rue_slices){true, start, bases, NULL, a->columns, 0};
    sliced->slots = start[slices] * RUE_BAND_HEIGHT;
}

/* A stable counting sort by falling length; rows beyond the longest class keep their order. */
static void sort_tile(const rue_matrix *a, int64_t first, uint8_t *order)
{
    enum {
        CLASSES = 1024
    };
    int place[CLASSES + 1] = {0};
    int64_t class_of[RUE_TILE];
    for (int r = 0; r < RUE_TILE; r++) {
        const span row = row_span(a, first + r);
        class_of[r] = CLASSES - 1 - rue_min(row.end - row.begin, CLASSES - 1);
        place[class_of[r] + 1]++;
    }
    for (int c = 0; c < CLASSES; c++) place[c + 1] += place[c];
    for (int r = 0; r < RUE_TILE; r++) order[place[class_of[r]]++] = (uint8_t)r;
}

static span sorted_row(const rue_matrix *a, const uint8_t *order, int64_t place)
{
    return row_span(a, place / RUE_TILE * RUE_TILE + order[place]);
}

static void slice_sorted(const rue_matrix *a, rue_pool *pool, rue_sliced *sliced)
{
    const int64_t places = sliced->tiles * RUE_TILE;
    int64_t *start = RUE_TAKE(pool, int64_t, places / RUE_SORTED_HEIGHT + 1);
    uint8_t *order = RUE_TAKE(pool, uint8_t, places);
    if (pool->status) return;
    for (int64_t first = 0; first < places; first += RUE_TILE) sort_tile(a, first, order + first);
    for (int64_t place = 0; place < places; place++) {
        const span row = sorted_row(a, order, place);
        const int64_t s = place / RUE_SORTED_HEIGHT;
        start[s + 1] = rue_max(start[s + 1], start[s] + row.end - row.begin);
    }
    sliced->slots = start[places / RUE_SORTED_HEIGHT] * RUE_SORTED_HEIGHT;

    /* Padding points at column 0, which every vector has and which stays in cache. */
    int32_t *column = RUE_TAKE(pool, int32_t, sliced->slots + RUE_LOOK_AHEAD);
    for (int64_t place = 0; column && place < places; place++) {
        const span row = sorted_row(a, order, place);
        int32_t *slot = column + start[place / RUE_SORTED_HEIGHT] * RUE_SORTED_HEIGHT +
                        place % RUE_SORTED_HEIGHT;
        for (int64_t k = row.begin; k < row.end; k++)
            slot[(k - row.begin) * RUE_SORTED_HEIGHT] = a->column[k];
    }
    sliced->slices = (rue_slices){false, start, column, order, a->columns, 0};
}

rue_sliced rue_slice_sorted(const rue_matrix *a, rue_pool *pool)
{
    rue_sliced sliced = {.tiles = (a->rows + RUE_TILE - 1) / RUE_TILE};
    slice_sorted(a, pool, &sliced);
    return sliced;
}

rue_sliced rue_slice_pattern(const rue_matrix *a, rue_pool *pool)
{
    if (!rue_pattern_is_banded(a)) return rue_slice_sorted(a, pool);
    rue_sliced sliced = {.tiles = (a->rows + RUE_TILE - 1) / RUE_TILE};
    slice_banded(a, pool, &sliced);
    return sliced;
}

void rue_shift_columns(rue_sliced *sliced, int bits)
{
    int32_t *column = (int32_t *)sliced->slices.column;
    for (int64_t k = 0; k < sliced->slots; k++) column[k] <<= bits;
    sliced->slices.column_shift = bits;
}

static void pack_place(const rue_slices *slices, const rue_matrix *a, int64_t place,
                       const double *values, double *packed)
{
    const int64_t height = slices->banded ? RUE_BAND_HEIGHT : RUE_SORTED_HEIGHT;
    const span row = slices->banded ? row_span(a, place) : sorted_row(a, slices->row, place);
    const int64_t r = place % height;
    int64_t column = slices->start[place / height];
    for (int64_t k = row.begin; k < row.end; k++, column++) {
        while (slices->banded && slices->column[column] + r != a->column[k]) column++;
        packed[column * height + r] = values[k];
    }
}

double *rue_slice_values(const rue_sliced *sliced, const rue_matrix *a, double *values,
                         rue_pool *pool)
{
    double *packed = RUE_TAKE(pool, double, sliced->slots);
    for (int64_t tile = 0; !pool->status && tile < sliced->tiles; tile++) {
        if (tile % TILES_BETWEEN_RELEASES == 0)
            rue_forget(values, (size_t)a->start[tile * RUE_TILE] * sizeof *values);
        for (int64_t place = tile * RUE_TILE; place < (tile + 1) * RUE_TILE; place++)
            pack_place(&sliced->slices, a, place, values, packed);
    }
    return packed;
}
