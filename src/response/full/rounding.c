/* The error e of one step is measured in each stretch, and taken for that of all its steps. On a
 * slow chain an error never fades, so they are added up as if all had one sign. A reading gets
 *
 * 1. what its observable sees of them at once: |<psi, e>|, and what the terms of that sum
 *    could have come to, had they not cancelled by chance;
 * 2. what reaches it later, from other states or through a parent: the 2-norms of e, as shares of
 *    their lanes, times <|psi|, |x|>;
 * 3. all that lies below the range of a float, which a comparison misses if it has not arrived;
 * 4. two roundings of its peak for each step of one stretch, for bursts that no comparison has met;
 * 5. from a start, what it sees of the mass that is put back, which lands where none was lost.
 *
 * This is an estimate, not a bound. On a chain that mixes fast it is far too large. */
#include "response/full/rounding.h"

#include "sparse/vector.h"

#include <float.h>
#include <math.h>

/* In a scaled lane, numbers below this may be made of terms that have underflowed. */
static const double min_resolved = FLT_MIN / FLT_EPSILON;

/* The 2-norm of terms with random signs is the standard deviation of their sum. */
static const double deviations = 3;

/* What is summed over the states, for each observable and lane. The terms of SQUARES are relative
 * to a unit, lest they underflow. */
enum {
    GROSS,
    NET,
    SQUARES,
    SCALE, /* <|psi|, s>, for the states' scales s */
    SUMS
};

rue_rounding rue_rounding_make(const rue_stepper *stepper, rue_pool *pool)
{
    const int64_t lanes = stepper->wiring->lanes;
    const int64_t readings = lanes * stepper->setup->observables;
    rue_rounding r = {.ctx = pool->ctx,
                      .wiring = stepper->wiring,
                      .reading_rows = stepper->reading_rows,
                      .observables = stepper->setup->observables,
                      .is_periodic = stepper->setup->model->info.period > 1,
                      .count = 1 + 2 * lanes + 3 * readings};
    r.numbers = RUE_TAKE(pool, double, r.count);
    r.sums = RUE_TAKE(pool, double, (SUMS * (readings + lanes)));
    if (pool->status) return r;
    r.longest = r.numbers;
    r.norms = r.longest + 1;
    r.drifts = r.norms + lanes;
    r.peaks = r.drifts + lanes;
    r.grosses = r.peaks + readings;
    r.errors = r.grosses + readings;
    return r;
}

void rue_rounding_note_global_peaks(const rue_rounding *rounding, int64_t steps, double *readings)
{
    const rue_rounding *r = rounding;
    const int64_t lanes = r->wiring->lanes;
    const int64_t count = steps * r->reading_rows * lanes;
    rue_allreduce_sums(r->ctx, readings, count);
    for (int64_t first = 0; first < count; first += r->reading_rows * lanes)
        for (int64_t at = 0; at < r->observables * lanes; at++)
            r->peaks[at] = fmax(r->peaks[at], fabs(readings[first + at]));
    if (r->ctx->rank > 0) rue_fill(count, 0, readings);
}

/* A lane on one tile, and the error of its last step. */
typedef struct sample {
    int64_t rows;
    const double *state_scale;
    double x[RUE_TILE];
    double e[RUE_TILE];
} sample;

static void take_sample(const rue_tiles *t, int64_t tile, int lane, sample *s)
{
    const int64_t first = rue_tiles_index(t, tile * RUE_TILE, lane);
    const double *now = (const double *)t->base->x[0] + first;
    const double *before = (const double *)t->base->x[1] + first;
    const float *narrow_now = (const float *)t->x[0] + first;
    const float *narrow_before = (const float *)t->x[1] + first;
    s->state_scale = t->state_scale + tile * RUE_TILE;
    s->rows = rue_tile_rows(t, tile);
    for (int64_t i = 0, at = 0; i < s->rows; i++, at += t->row_stride) {
        const double change = (double)narrow_now[at] - narrow_before[at];
        s->x[i] = now[at];
        s->e[i] = change * t->lane_scale[lane] * s->state_scale[i] - (now[at] - before[at]);
    }
}

/* A NULL psi is 1 everywhere. */
static void add_sample(const sample *s, const double *psi, double unit, double *sums)
{
    const double inverse_unit = 1 / unit;
    double gross = 0;
    double net = 0;
    double squares = 0;
    double scale = 0;
    for (int64_t i = 0; i < s->rows; i++) {
        const double weight = psi ? psi[i] : 1;
        const double term = weight * s->e[i];
        gross += fabs(weight * s->x[i]);
        net += term;
        scale += fabs(weight) * s->state_scale[i];
        squares += (term * inverse_unit) * (term * inverse_unit);
    }
    sums[GROSS] += gross;
    sums[NET] += net;
    sums[SQUARES] += squares;
    sums[SCALE] += scale;
}

/* No error is beyond 1e150 of this, and none that matters is below 1e-150. The row after the last
 * observable is that of the lane as a whole. */
static double unit_of(const rue_rounding *r, const rue_tiles *t, int64_t row, int lane)
{
    const double peak = row < r->observables ? r->peaks[row * r->wiring->lanes + lane] : 0;
    return fmax(DBL_MIN, fmax(peak, 1e-140 * t->lane_scale[lane]));
}

static void sum_globally(const rue_rounding *r, const rue_tiles *t)
{
    const int lanes = r->wiring->lanes;
    const int64_t count = (int64_t)SUMS * (r->observables + 1) * lanes;
    rue_fill(count, 0, r->sums);
    for (int64_t tile = 0; tile < t->sliced.tiles; tile++) {
        for (int lane = 0; lane < lanes; lane++) {
            sample s;
            take_sample(t, tile, lane, &s);
            for (int64_t o = 0; o <= r->observables; o++)
                add_sample(&s,
                           o < r->observables ? rue_recorded_observable(t->base, tile, o) : NULL,
                           unit_of(r, t, o, lane), r->sums + SUMS * (o * lanes + lane));
        }
    }
    rue_allreduce_sums(r->ctx, r->sums, count);
}

/* A lane inherits the worst drift of its parents, which come before it. */
static double inherited_drift(const rue_rounding *r, int lane)
{
    const rue_wiring *w = r->wiring;
    double drift = 0;
    while (lane != RUE_STATIONARY_PARENT) {
        int parent = RUE_STATIONARY_PARENT;
        for (const rue_term *t = w->terms; t < w->terms + w->term_count; t++) {
            if (t->lane != lane || t->parent >= lane || t->parent == RUE_STATIONARY_PARENT)
                continue;
            if (parent == RUE_STATIONARY_PARENT || r->drifts[t->parent] > r->drifts[parent])
                parent = t->parent;
        }
        drift += r->drifts[lane];
        lane = parent;
    }
    return drift;
}

/* An error that goes round with the period is kicked in time with it, and so grows in the next
 * order at every step, even where the response itself has no such part. */
static void add_resonance(const rue_rounding *r, int64_t steps)
{
    for (int lane = r->wiring->lanes - 1; lane >= 0; lane--)
        r->drifts[lane] += (double)steps * (inherited_drift(r, lane) - r->drifts[lane]);
}

void rue_rounding_compare(const rue_rounding *rounding, const rue_tiles *narrow, int64_t steps)
{
    const rue_rounding *r = rounding;
    const int lanes = r->wiring->lanes;
    sum_globally(r, narrow);
    *r->longest = fmax(*r->longest, (double)steps);
    for (int64_t at = 0; at < (int64_t)(r->observables + 1) * lanes; at++) {
        const double *sums = r->sums + SUMS * at;
        const int lane = (int)(at % lanes);
        const double noise = sqrt(sums[SQUARES]) * unit_of(r, narrow, at / lanes, lane);
        if (at / lanes < r->observables) {
            const double unresolved = sums[SCALE] * narrow->lane_scale[lane] * min_resolved;
            r->grosses[at] = fmax(r->grosses[at], sums[GROSS]);
            r->errors[at] += (double)steps * (fabs(sums[NET]) + deviations * noise + unresolved);
        } else {
            r->norms[lane] = fmax(r->norms[lane], sums[GROSS]);
            if (r->norms[lane] > 0) r->drifts[lane] += (double)steps * noise / r->norms[lane];
        }
    }
    if (r->is_periodic) add_resonance(r, steps);
}

void rue_rounding_note_masses(const rue_rounding *rounding, const double *masses)
{
    const rue_rounding *r = rounding;
    const rue_wiring *w = r->wiring;
    if (w->distributions == 0) return; /* it goes back along nu, where centred readings are 0 */
    for (int64_t first = 0; first < (int64_t)r->observables * w->lanes; first += w->lanes) {
        for (int lane = 0; lane < w->lanes; lane++) {
            const bool is_distribution = lane < w->distributions;
            const double missing = is_distribution ? 1 - masses[lane] : masses[lane];
            const int carrier = is_distribution ? lane : 0;
            r->errors[first + lane] += fabs(missing) * r->sums[SUMS * (first + carrier) + GROSS];
        }
    }
}

rue_lane_error rue_rounding_error(const rue_rounding *rounding, int observable, int lane)
{
    const rue_rounding *r = rounding;
    const int64_t at = (int64_t)observable * r->wiring->lanes + lane;
    const double gross = fmax(r->grosses[at], r->peaks[at]);
    const double unmet = (*r->longest + 1) * FLT_EPSILON * r->peaks[at];
    return (rue_lane_error){r->errors[at] + inherited_drift(r, lane) * gross + unmet, r->peaks[at]};
}
