/* Green's functions of any chain, by the Arnoldi process on a power of P: Y. Saad, "Analysis of
 * some Krylov subspace approximations to the matrix exponential operator", SIAM J. Numer. Anal. 29
 * (1992).
 *
 * 1. Each vector of the basis takes a stride of many steps, and is read at every one of them. With
 *    j vectors, the projection gives G exactly over j strides, so no pass is spent in vain.
 * 2. Beyond that it predicts. What it loses in each stride is known, and never grows since P is a
 *    contraction. If the sum is small enough, the prediction is the rest of G.
 * 3. Otherwise, once the basis is full, a new round starts where that one ended, with twice the
 *    stride. Ever fewer modes outlast a stride, until the basis can hold them.
 *
 * It is the change over a stride that is summed and projected, so slow rates keep their digits.
 * Their amplitudes may be as small as the rates, and are then what is left of a reading in which
 * nearly all cancels. Where that matters the vectors are "anchored": each is read once, exactly,
 * and only its change is stepped. Rounds then predict only so far that the next starts without the
 * modes that change much. */
#include "response/convolution/search.h"

#include "sparse/vector.h"

#include <cblas.h>
#include <float.h>

enum {
    MAX_SIZE = 48,      /* vectors: room for some dozens of metastable sets */
    FIRST_STRIDE = 32,  /* steps, beside which the orthogonalisation costs little */
    ANCHORED_REACH = 16 /* how many times as far as it has come an anchored round predicts */
};

/* Roundings that reach an amplitude, as measured against extended precision. */
static const double rounding = 4 * DBL_EPSILON;

/* Rounding itself excites every mode by about this share of a vector, over a round. */
static const double max_stray_share = 1000 * DBL_EPSILON;

typedef struct arnoldi {
    rue_green_search *search;
    rue_pool pool;
    double *x;
    double *product;
    double *basis; /* MAX_SIZE + 1 vectors */
    bool is_anchored;
    double *pull; /* A times the anchor */
    double *anchor_readings;
    double passes;
    double truncation;  /* of the rounds so far */
    double *noise_sums; /* by reader: its noise, summed over the steps */

    /* For the current round. */
    int64_t first; /* step */
    int64_t stride;
    double length; /* of the vector at that step */
    int size;
    double change[MAX_SIZE][MAX_SIZE + 1]; /* the columns of the projection of I - P^stride */
    double activity[MAX_SIZE];             /* the rounding in each of those, over DBL_EPSILON */
    double *spreads;                       /* by vector and reader */
    double *readings;                      /* by reader, vector and step of the stride */
} arnoldi;

typedef struct forecast {
    bool holds;
    bool is_last; /* it reaches the last step, or one at which G has faded */
    int64_t strides;
    double truncation;
    double stray; /* what it has lost without counting that as truncation */
} forecast;

static double *vector_at(const arnoldi *a, int index)
{
    return a->basis + index * a->search->side->places;
}

static int64_t steps_left(const arnoldi *a)
{
    return a->search->steps - a->first;
}

static int64_t strides_left(const arnoldi *a)
{
    return (steps_left(a) + a->stride - 1) / a->stride;
}

static void raise_spreads(const arnoldi *a)
{
    const rue_chain_side *side = a->search->side;
    double *spreads = a->spreads + (int64_t)a->size * side->reader_count;
    for (int r = 0; r < side->reader_count; r++)
        spreads[r] = fmax(spreads[r], rue_chain_side_spread(side, r, a->x));
}

/* Leaves x at 0, to follow the change from there. */
static void anchor(const arnoldi *a)
{
    const rue_chain_side *side = a->search->side;
    for (int r = 0; r < side->reader_count; r++)
        a->anchor_readings[r] = rue_chain_side_read_exactly(side, r, a->x);
    rue_chain_side_apply(side, a->x, a->pull);
    rue_fill(side->places, 0, a->x);
}

static void take_step(const arnoldi *a, double *readings, double *restrict change)
{
    const rue_chain_side *side = a->search->side;
    double *restrict x = a->x;
    rue_chain_side_read(side, x, MAX_SIZE * a->stride, readings);
    for (int64_t r = 0; r < side->reader_count; r++)
        readings[r * MAX_SIZE * a->stride] += a->anchor_readings[r];
    rue_chain_side_apply(side, x, a->product);
    if (a->is_anchored) rue_add_scaled(side->places, 1, a->pull, a->product);
    for (int64_t i = 0; i < side->places; i++) {
        x[i] -= a->product[i];
        change[i] += a->product[i];
    }
}

/* Puts the change of the newest vector after it. */
static ruelle_status take_stride(arnoldi *a)
{
    rue_green_search *s = a->search;
    const rue_chain_side *side = s->side;
    double *change = vector_at(a, a->size + 1);
    rue_copy(side->places, vector_at(a, a->size), a->x);
    rue_fill(side->places, 0, change);
    if (a->is_anchored) anchor(a);
    raise_spreads(a);

    const int64_t begin = a->first + a->size * a->stride;
    ruelle_status status = RUELLE_OK;
    for (int64_t k = begin; !status && k < rue_min(begin + a->stride, s->steps); k++) {
        if (a->passes++ >= s->allowance) return rue_search_give_up(s);
        take_step(a, a->readings + k - a->first, change);
        status = rue_search_count_pass(s, (double)k / (double)s->steps);
    }
    raise_spreads(a);
    /* Each step rounds what it changes, at random; but the pull has the same error in all. */
    a->activity[a->size] = sqrt((double)a->stride) * rue_chain_side_norm(side, a->product);
    if (a->is_anchored)
        a->activity[a->size] += (double)a->stride * rue_chain_side_norm(side, a->pull);
    return status;
}

/* x += factor times the combination of the vectors with these coordinates. */
static void add_combination(const arnoldi *a, double factor, const double *coordinates, int count,
                            double *x)
{
    const int n = (int)a->search->side->places;
    if (n > 0)
        cblas_dgemv(CblasColMajor, CblasNoTrans, n, count, factor, a->basis, n, coordinates, 1, 1,
                    x, 1);
}

/* One pass of Gram-Schmidt, which adds what it removes to `parts`. Returns the length left. */
static double deflate(const arnoldi *a, double *x, double *parts)
{
    const rue_chain_side *side = a->search->side;
    const int n = (int)side->places;
    double overlaps[MAX_SIZE] = {0};
    for (int i = 0; i < n; i++) a->product[i] = side->weight[i] * x[i];
    if (n > 0)
        cblas_dgemv(CblasColMajor, CblasTrans, n, a->size, 1, a->basis, n, a->product, 1, 0,
                    overlaps, 1);
    rue_allreduce_sums(a->pool.ctx, overlaps, a->size);
    add_combination(a, -1, overlaps, a->size, x);
    rue_add_scaled(a->size, 1, overlaps, parts);
    rue_chain_side_centre(side, x);
    return rue_chain_side_norm(side, x);
}

/* Returns whether the change holds anything new. What halves in the second pass was rounding. */
static bool admit_change(arnoldi *a)
{
    double *column = a->change[a->size++];
    double *x = vector_at(a, a->size);
    rue_fill(MAX_SIZE + 1, 0, column);
    const double once = deflate(a, x, column);
    const double twice = deflate(a, x, column);
    if (twice <= once / 2) return false;
    column[a->size] = twice;
    rue_scale(a->search->side->places, 1 / twice, x);
    return true;
}

/* Takes the coordinates through a stride. y[size] gets what leaves the basis. */
static void project_stride(const arnoldi *a, double *y)
{
    double change[MAX_SIZE + 1] = {0};
    for (int j = 0; j < a->size; j++) rue_add_scaled(j + 2, y[j], a->change[j], change);
    y[a->size] = 0;
    rue_add_scaled(a->size + 1, -1, change, y);
}

/* A prediction repeats the errors of one stride. */
static double drift_in_stride(const arnoldi *a, const double *y)
{
    double activity = 0;
    for (int j = 0; j < a->size; j++) activity += a->activity[j] * fabs(y[j]);
    return DBL_EPSILON * activity / a->length;
}

/* Losses are truncation, unless they may be `stray` up to so much. */
static forecast predict(const arnoldi *a, double max_stray)
{
    const int64_t come = rue_max(a->size, a->first / a->stride);
    const int64_t reach =
        rue_min(strides_left(a), a->is_anchored ? ANCHORED_REACH * come : INT64_MAX);
    const double goal = (a->search->goal - a->truncation) / 2;
    forecast f = {.is_last = reach == strides_left(a)};
    double y[MAX_SIZE + 1] = {a->length};
    double drift = 0;
    for (; f.strides < reach; f.strides++) {
        const double later = (double)(steps_left(a) - f.strides * a->stride);
        double square = 0;
        for (int j = 0; j < a->size; j++) square += y[j] * y[j];
        if (f.truncation + sqrt(square) * later <= goal) {
            f.is_last = true;
            f.truncation += sqrt(square) * later;
            break;
        }
        if (f.strides >= a->size) drift += drift_in_stride(a, y);
        project_stride(a, y);
        if (max_stray > 0)
            f.stray += fabs(y[a->size]);
        else
            f.truncation += fabs(y[a->size]) * fmax(0, later - (double)a->stride);
        if (!(f.truncation <= goal && f.stray <= max_stray && drift <= a->search->max_rounding))
            return f;
    }
    f.holds = true;
    return f;
}

/* What a reader makes of a unit of stray loss, going by the last vector, which is mostly such. */
static double feel_of_stray(const arnoldi *a, int64_t reader)
{
    const double *readings = a->readings + (reader * MAX_SIZE + a->size - 1) * a->stride;
    double feel = a->spreads[(int64_t)(a->size - 1) * a->search->side->reader_count + reader];
    for (int64_t k = 0; k < a->stride; k++) feel = fmax(feel, fabs(readings[k]));
    return feel;
}

/* Where slow modes crowd, no basis holds all that rounding has excited. A loss of that size is
 * counted as noise, as long as it stays small beside G even when summed over all steps. */
static forecast predict_despite_rounding(const arnoldi *a)
{
    const rue_green_search *s = a->search;
    double max_stray = max_stray_share * a->length;
    for (int r = 0; r < s->side->reader_count; r++)
        if (s->greens[r].scale > 0)
            max_stray = fmin(max_stray, s->max_rounding * s->greens[r].scale /
                                            (feel_of_stray(a, r) * (double)steps_left(a)));
    const forecast f = predict(a, max_stray);
    for (int r = 0; f.holds && r < s->side->reader_count; r++)
        s->greens[r].noise += f.stray * feel_of_stray(a, r);
    return f;
}

static void write_stride(const arnoldi *a, int64_t stride, const double *y)
{
    const rue_green_search *s = a->search;
    const int readers = s->side->reader_count;
    const int64_t begin = a->first + stride * a->stride;
    for (int64_t r = 0; r < readers; r++) {
        rue_green_function *g = &s->greens[r];
        const int64_t count = rue_min(a->stride, g->length - begin);
        rue_fill(count, 0, g->head + begin);
        double noise = 0;
        for (int j = 0; j < a->size; j++) {
            rue_add_scaled(count, y[j], a->readings + (r * MAX_SIZE + j) * a->stride,
                           g->head + begin);
            noise = fmax(noise, rounding * fabs(y[j]) * a->spreads[j * readers + r]);
        }
        g->noise = fmax(g->noise, noise);
        a->noise_sums[r] += noise * (double)count;
        g->drift += drift_in_stride(a, y);
    }
}

/* Appends so many strides to each G, and puts the vector that follows them in x. */
static ruelle_status write_strides(const arnoldi *a, int64_t strides)
{
    const rue_green_search *s = a->search;
    for (int r = 0; r < s->side->reader_count; r++) {
        rue_green_function *g = &s->greens[r];
        g->length = rue_min(a->first + strides * a->stride, s->steps);
        double *head = rue_retake(s->pool, g->head, g->length, sizeof *head);
        if (head) g->head = head;
    }
    const ruelle_status status = rue_pool_agree(s->pool);
    if (status) return status;
    double y[MAX_SIZE + 1] = {a->length};
    for (int64_t stride = 0; stride < strides; stride++) {
        write_stride(a, stride, y);
        project_stride(a, y);
    }
    rue_fill(s->side->places, 0, a->x);
    add_combination(a, 1, y, a->size + 1, a->x);
    return RUELLE_OK;
}

/* Starts from x, and leaves the start of the next round there. */
static ruelle_status take_round(arnoldi *a, bool *is_last)
{
    const rue_chain_side *side = a->search->side;
    rue_drop(&a->pool, a->readings);
    a->readings = RUE_TAKE(&a->pool, double, (a->stride * MAX_SIZE * side->reader_count));
    ruelle_status status = rue_pool_agree(&a->pool);
    if (status) return status;
    rue_chain_side_centre(side, a->x);
    a->length = rue_chain_side_norm(side, a->x);
    const double later = (double)rue_max(0, steps_left(a));
    *is_last = a->truncation + a->length * later <= a->search->goal;
    if (*is_last) {
        a->truncation += a->length * later;
        return RUELLE_OK;
    }

    for (int64_t i = 0; i < side->places; i++) a->basis[i] = a->x[i] / a->length;
    rue_fill((int64_t)MAX_SIZE * side->reader_count, 0, a->spreads);
    a->size = 0;
    forecast f = {0};
    for (bool grows = true; grows && !f.holds && a->size < MAX_SIZE;) {
        status = take_stride(a);
        if (status) return status;
        grows = admit_change(a);
        f = predict(a, 0);
    }
    if (!f.holds && !a->is_anchored) f = predict_despite_rounding(a);
    const int64_t strides = f.holds ? f.strides : rue_min(MAX_SIZE, strides_left(a));
    status = write_strides(a, strides);
    a->first += strides * a->stride;
    *is_last = f.holds && f.is_last;
    if (f.holds)
        a->truncation += f.truncation;
    else
        a->stride *= 2;
    return status;
}

ruelle_status rue_green_by_arnoldi(rue_green_search *search)
{
    const rue_chain_side *side = search->side;
    arnoldi a = {search, rue_pool_make(search->pool->ctx), .is_anchored = side->reader_lows != NULL,
                 .stride = FIRST_STRIDE};
    a.pull = RUE_TAKE(&a.pool, double, side->places);
    a.anchor_readings = RUE_TAKE(&a.pool, double, side->reader_count);
    a.noise_sums = RUE_TAKE(&a.pool, double, side->reader_count);
    a.x = RUE_TAKE(&a.pool, double, side->slices.length);
    a.product = RUE_TAKE(&a.pool, double, side->places);
    a.basis = RUE_TAKE(&a.pool, double, (MAX_SIZE + 1) * side->places);
    a.spreads = RUE_TAKE(&a.pool, double, (int64_t)MAX_SIZE * side->reader_count);
    ruelle_status status = rue_pool_agree(&a.pool);
    if (!status) rue_copy(side->places, rue_search_start(search), a.x);
    for (bool is_last = false; !status && !is_last;) status = take_round(&a, &is_last);
    for (int r = 0; !status && r < side->reader_count; r++) {
        rue_green_function *g = &search->greens[r];
        g->truncation = a.truncation * side->reach[r];
        g->lifetime =
            a.is_anchored && g->noise > 0 ? a.noise_sums[r] / g->noise : (double)g->length;
    }
    rue_pool_free(&a.pool);
    return status;
}
