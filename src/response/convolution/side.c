#include "response/convolution/side.h"

#include "solve/generator.h"
#include "sparse/vector.h"

#include <float.h>
#include <math.h>

enum {
    LANES = RUE_PERMUTED_HEIGHT, /* independent sums; the places are a multiple of it */
    CHUNK = 16 * LANES           /* places, after which plain sums pass to a double-double one */
};

/* States rarer than this are left out under the weights nu. An entry of a unit vector is then at
 * most 1e100, and its square is finite. */
static const double min_weight = 1e-200;

/* The share of a source that may lie on those states. */
static const double max_stray_share = 1e-50;

/* The most by which a source's length under 1 / nu may exceed the sum of its sizes. One state among
 * 1e8 equal ones has this ratio. Beyond it, the weighted norm says too little about the readings.
 */
static const double max_concentration = 1e4;

/* The sources m nu and the centred observables over states, each in its own unit. */
typedef struct factors {
    int count;
    double *vectors;
    double *lows; /* NULL, or what rounding has left out of them */
    double *units;
} factors;

static factors take_factors(int count, int64_t rows, bool with_lows, rue_pool *pool)
{
    return (factors){count, RUE_TAKE(pool, double, (count * rows)),
                     with_lows ? RUE_TAKE(pool, double, (count * rows)) : NULL,
                     RUE_TAKE(pool, double, count)};
}

/* A power of 2 changes no digit, and keeps squares in range. */
static void choose_units(const ruelle_context *ctx, int64_t rows, const factors *f)
{
    for (int v = 0; v < f->count; v++) {
        double *x = f->vectors + v * rows;
        const double largest = rue_global_max_abs(ctx, rows, x);
        f->units[v] = isnormal(largest) ? ldexp(1, ilogb(largest)) : 1;
        rue_scale(rows, 1 / f->units[v], x);
        if (f->lows) rue_scale(rows, 1 / f->units[v], f->lows + v * rows);
    }
}

static bool nu_covers(const rue_setup *setup, const double *source)
{
    double total = 0;
    double stray = 0;
    double square = 0;
    for (int32_t i = 0; i < setup->rows; i++) {
        total += fabs(source[i]);
        if (setup->nu[i] < min_weight)
            stray += fabs(source[i]);
        else
            square += source[i] * source[i] / setup->nu[i];
    }
    const ruelle_context *ctx = setup->model->pool.ctx;
    total = rue_allreduce_sum(ctx, total);
    stray = rue_allreduce_sum(ctx, stray);
    square = rue_allreduce_sum(ctx, square);
    return stray <= max_stray_share * total && sqrt(square) <= max_concentration * total;
}

static ruelle_status slice(const rue_matrix *rates, rue_chain_side *side)
{
    rue_pool *pool = &side->pool;
    side->slices = rue_permute(rates, pool);
    const int64_t n = side->places = side->slices.places;
    side->rates = RUE_TAKE(pool, double, side->slices.slots);
    side->leak = side->reversed ? RUE_TAKE(pool, double, n) : NULL;
    side->nu = RUE_TAKE(pool, double, n);
    side->weight = RUE_TAKE(pool, double, n);
    side->idle = RUE_TAKE(pool, int32_t, n);
    side->starts = RUE_TAKE(pool, double, (side->start_count * n));
    side->readers = RUE_TAKE(pool, double, (side->reader_count * n));
    side->units = RUE_TAKE(pool, double, side->start_count + side->reader_count);
    side->reach = RUE_TAKE(pool, double, side->reader_count);
    side->partial = RUE_TAKE(pool, double, 2 * (int64_t)side->reader_count);
    const ruelle_status status = rue_pool_agree(pool);
    if (!status) rue_permuted_fill(&side->slices, side->rates);
    return status;
}

/* With the leak, this is the exact transpose of I - P, however well nu is known. */
static ruelle_status slice_reversed(const rue_setup *setup, rue_chain_side *side, rue_pool *scratch)
{
    const rue_matrix *p = setup->model->p;
    double *weight = RUE_TAKE(scratch, double, p->rows);
    rue_double_double *gain = RUE_TAKE(scratch, rue_double_double, p->columns);
    ruelle_status status = rue_pool_agree(scratch);
    if (status) return status;
    for (int32_t i = 0; i < p->rows; i++) weight[i] = fmax(setup->nu[i], min_weight);
    status = rue_reversed_rates(p, weight, &side->reversed);
    if (!status) status = slice(side->reversed, side);
    if (status) return status;
    rue_matrix_net_flow(p, weight, 1, gain);
    for (int32_t i = 0; i < p->rows; i++)
        side->leak[side->slices.place[i]] = -rue_double_double_value(gain[i]) / weight[i];
    return RUELLE_OK;
}

static void place_weights(const rue_setup *setup, rue_chain_side *side)
{
    for (int32_t i = 0; i < setup->rows; i++) {
        const int32_t at = side->slices.place[i];
        side->nu[at] = setup->nu[i] < min_weight ? 0 : setup->nu[i];
        side->weight[at] = side->is_weighted ? side->nu[at] : 1;
    }
    for (int32_t at = 0; at < side->places; at++)
        if (side->weight[at] == 0) side->idle[side->idle_count++] = at;
}

static void place_vectors(const rue_chain_side *side, int64_t rows, const factors *starts,
                          const factors *readers)
{
    for (int64_t i = 0; i < rows; i++) {
        const int32_t at = side->slices.place[i];
        if (side->weight[at] == 0) continue;
        const double density = side->reversed ? side->nu[at] : 1;
        for (int v = 0; v < starts->count; v++)
            side->starts[v * side->places + at] = starts->vectors[v * rows + i] / density;
        for (int v = 0; v < readers->count; v++)
            side->readers[v * side->places + at] = readers->vectors[v * rows + i] * density;
        for (int v = 0; readers->lows && v < readers->count; v++)
            side->reader_lows[v * side->places + at] = readers->lows[v * rows + i];
    }
    rue_copy(starts->count, starts->units, side->units);
    rue_copy(readers->count, readers->units, side->units + starts->count);
}

static double reach_of(const rue_chain_side *side, const double *reader)
{
    double sum = 0;
    for (int64_t i = 0; i < side->places; i++)
        if (side->weight[i] > 0)
            sum += side->is_weighted ? reader[i] / side->weight[i] * reader[i] : fabs(reader[i]);
    sum = rue_allreduce_sum(side->pool.ctx, sum);
    return side->is_weighted ? sqrt(sum) : sum;
}

static ruelle_status make(const rue_setup *setup, bool exact_readings, rue_chain_side *side,
                          rue_pool *scratch)
{
    const int64_t rows = setup->rows;
    const factors sources = take_factors(setup->perturbations, rows, exact_readings, scratch);
    const factors observables = take_factors(setup->observables, rows, false, scratch);
    ruelle_status status = rue_pool_agree(scratch);
    for (int a = 0; !status && a < sources.count; a++)
        status = rue_kick(setup->steps[a], setup->nu, sources.vectors + a * rows,
                          sources.lows ? sources.lows + a * rows : NULL);
    if (status) return status;
    rue_copy(observables.count * rows, setup->centred, observables.vectors);
    choose_units(scratch->ctx, rows, &sources);
    choose_units(scratch->ctx, rows, &observables);

    side->is_weighted = true;
    for (int a = 0; a < sources.count; a++)
        side->is_weighted &= nu_covers(setup, sources.vectors + a * rows);
    const bool reverses = side->is_weighted && !exact_readings && sources.count < observables.count;
    const factors *starts = reverses ? &sources : &observables;
    const factors *readers = reverses ? &observables : &sources;
    side->start_count = starts->count;
    side->reader_count = readers->count;
    status = reverses ? slice_reversed(setup, side, scratch) : slice(setup->model->p, side);
    if (status) return status;
    if (exact_readings)
        side->reader_lows = RUE_TAKE(&side->pool, double, (side->reader_count * side->places));
    status = rue_pool_agree(&side->pool);
    if (status) return status;
    place_weights(setup, side);
    place_vectors(side, rows, starts, readers);
    for (int r = 0; r < side->reader_count; r++)
        side->reach[r] = reach_of(side, side->readers + r * side->places);
    return RUELLE_OK;
}

ruelle_status rue_chain_side_make(const rue_setup *setup, bool exact_readings, rue_chain_side *side)
{
    rue_pool scratch = rue_pool_make(setup->model->pool.ctx);
    *side = (rue_chain_side){.pool = rue_pool_make(scratch.ctx)};
    const ruelle_status status = make(setup, exact_readings, side, &scratch);
    rue_pool_free(&scratch);
    return status;
}

void rue_chain_side_destroy(rue_chain_side *side)
{
    rue_matrix_destroy(side->reversed);
    rue_pool_free(&side->pool);
}

static void clear_idle(const rue_chain_side *side, double *x)
{
    for (int32_t k = 0; k < side->idle_count; k++) x[side->idle[k]] = 0;
}

void rue_chain_side_apply(const rue_chain_side *side, double *x, double *y)
{
    rue_permuted_laplacian(&side->slices, side->rates, x, y);
    if (side->leak)
        for (int64_t i = 0; i < side->places; i++) y[i] += side->leak[i] * x[i];
    clear_idle(side, y);
}

/* The terms of a reading cancel to the size of a gap, so long plain sums will not do. */
static rue_double_double careful_dot(int64_t n, const double *x, const double *y)
{
    rue_double_double total = {0, 0};
    for (int64_t begin = 0; begin < n; begin += CHUNK) {
        const int64_t end = rue_min(begin + CHUNK, n);
        double sums[LANES] = {0};
        for (int64_t i = begin; i < end; i += LANES)
            for (int lane = 0; lane < LANES; lane++) sums[lane] += x[i + lane] * y[i + lane];
        for (int lane = 0; lane < LANES; lane++) rue_double_double_add(&total, sums[lane]);
    }
    return total;
}

void rue_chain_side_centre(const rue_chain_side *side, double *x)
{
    const double mean = rue_allreduce_sum(
        side->pool.ctx, rue_double_double_value(careful_dot(side->places, side->nu, x)));
    for (int64_t i = 0; i < side->places; i++) x[i] -= mean;
    clear_idle(side, x);
}

double rue_chain_side_dot(const rue_chain_side *side, const double *x, const double *y)
{
    double sums[LANES] = {0};
    for (int64_t i = 0; i < side->places; i += LANES)
        for (int lane = 0; lane < LANES; lane++)
            sums[lane] += side->weight[i + lane] * x[i + lane] * y[i + lane];
    double sum = 0;
    for (int lane = 0; lane < LANES; lane++) sum += sums[lane];
    return rue_allreduce_sum(side->pool.ctx, sum);
}

double rue_chain_side_norm(const rue_chain_side *side, const double *x)
{
    return sqrt(rue_chain_side_dot(side, x, x));
}

void rue_chain_side_read(const rue_chain_side *side, const double *x, int64_t stride,
                         double *readings)
{
    const int64_t count = side->reader_count;
    double *high = side->partial;
    double *low = side->partial + count;
    for (int64_t r = 0; r < count; r++) {
        const rue_double_double sum =
            careful_dot(side->places, side->readers + r * side->places, x);
        high[r] = sum.high;
        low[r] = sum.low;
    }
    rue_allreduce_sums(side->pool.ctx, side->partial, 2 * count);
    for (int64_t r = 0; r < count; r++) readings[r * stride] = high[r] + low[r];
}

double rue_chain_side_read_exactly(const rue_chain_side *side, int reader, const double *x)
{
    const double *high = side->readers + reader * side->places;
    const double *low = side->reader_lows + reader * side->places;
    rue_double_double sum = {0, 0};
    for (int64_t i = 0; i < side->places; i++) {
        const double product = high[i] * x[i];
        rue_double_double_add(&sum, product);
        sum.low += fma(high[i], x[i], -product) + low[i] * x[i];
    }
    /* The ranks' parts cancel too. Their leading digits lie on one grid, and add without error. */
    const double offset = ldexp(side->reach[reader], DBL_MANT_DIG / 2);
    const double leading = (sum.high + offset) - offset;
    double parts[2] = {leading, (sum.high - leading) + sum.low};
    rue_allreduce_sums(side->pool.ctx, parts, 2);
    return parts[0] + parts[1];
}

double rue_chain_side_spread(const rue_chain_side *side, int reader, const double *x)
{
    const double *weights = side->readers + reader * side->places;
    double sum = 0;
    for (int64_t i = 0; i < side->places; i++) sum += (weights[i] * x[i]) * (weights[i] * x[i]);
    return sqrt(rue_allreduce_sum(side->pool.ctx, sum));
}
