/* Green's functions of a reversible chain, by the Lanczos process without reorthogonalisation: V.
 * Druskin, A. Greenbaum and L. Knizhnerman, "Using nonorthogonal Lanczos vectors in the computation
 * of matrix functions", SIAM J. Sci. Comput. 19 (1998).
 *
 * 1. The process runs as conjugate gradients on A + 1 / steps. Their coefficients are a bidiagonal
 *    factor of the tridiagonal matrix, and so fix a small rate to all its digits.
 * 2. What the projection loses at step k is a coefficient of the residual of (z - P)^-1, as a
 *    series in 1 / z. Cauchy's estimate bounds it from that residual on a circle around the
 *    spectrum. The residual is largest where the circle meets the real axis, and is known there
 *    from the pivots of the shifted matrix.
 * 3. The singular values of the factor are the rates of a sum of exponentials. The few that last
 *    are the tail, and the others are summed into the head.
 *
 * It does at least as well as Chebyshev polynomials, and far better if few modes are slow. */
#include "response/convolution/search.h"

#include "sparse/vector.h"

#include <float.h>
#include <lapacke.h>

enum {
    CIRCLES = 16,       /* of radius 1 + 2^(j / 2) / steps; the best has about 1 + 40 / steps */
    HEAD_LENGTH = 4096, /* at least; it leaves a twentieth of the exponentials to the tail */
    STEPS_BETWEEN_EXACT_POWERS = 64
};

/* Roundings that reach an amplitude or a rate, as measured against extended precision. */
static const double rounding = 4 * DBL_EPSILON;

/* A rate so close to 2, on a chain of period 2, is 2. */
static const double alternation_rounding = 1e-13;

/* The residual of the projected solve with A + 1 / steps + shift. */
typedef struct residual {
    double shift;
    double excess; /* of the next pivot over the unshifted one */
    double log_size;
} residual;

typedef struct lanczos {
    rue_green_search *search;
    rue_pool pool;
    double shift;
    double length; /* of the start */
    double *v;     /* the latest vector */
    double *direction;
    double *product;
    residual residuals[CIRCLES][2]; /* on the right and on the left */

    int size;
    int capacity;
    double *diagonal; /* of the factor; later its singular values, and then the rates */
    double *above;
    double *columns; /* the first unit vector, then each reader's readings of the vectors */
    double *work;
} lanczos;

double rue_lanczos_passes(int64_t steps, double reduction)
{
    const double t = (double)steps;
    const double e_folds = fmax(1, -log(reduction));
    return fmin(t, sqrt(2 * t * (e_folds + 2 * log1p(t / e_folds))));
}

static double circle_margin(const lanczos *l, int circle)
{
    return l->shift * exp2(circle / 2.0);
}

static void start_residuals(lanczos *l)
{
    for (int j = 0; j < CIRCLES; j++) {
        const double right = circle_margin(l, j) - l->shift;
        const double left = -2 - circle_margin(l, j) - l->shift;
        l->residuals[j][0] = (residual){right, right, 0};
        l->residuals[j][1] = (residual){left, left, 0};
    }
}

/* The differential stationary qd transform, which subtracts nothing on the right. */
static void update_residual(residual *r, double pivot, double ratio)
{
    const double shifted = pivot + r->excess;
    r->log_size += log(ratio * pivot / fabs(shifted));
    r->excess = r->shift + ratio * ratio * pivot * r->excess / shifted;
}

/* The logarithm of a bound on what `goal` is for. */
static double log_truncation(const lanczos *l)
{
    if (l->size >= l->search->steps) return -INFINITY;
    double best = INFINITY;
    for (int j = 0; j < CIRCLES; j++) {
        const double margin = circle_margin(l, j);
        const double size = fmax(l->residuals[j][0].log_size, l->residuals[j][1].log_size);
        best = fmin(best, size + (double)(l->search->steps + 1) * log1p(margin) - 2 * log(margin));
    }
    return best + log(l->length);
}

static ruelle_status extend(lanczos *l)
{
    const rue_chain_side *side = l->search->side;
    const int64_t n = side->places;
    double *restrict v = l->v;
    double *restrict direction = l->direction;
    double *restrict product = l->product;
    rue_chain_side_read(side, v, l->capacity, l->columns + l->capacity + l->size);
    rue_chain_side_apply(side, direction, product);
    rue_add_scaled(n, l->shift, direction, product);
    const double pivot = rue_chain_side_dot(side, direction, product);
    if (!(pivot > 0 && isfinite(pivot)))
        return rue_fail(l->pool.ctx, RUELLE_ERR_SOLVER, "the Lanczos process broke down");
    rue_add_scaled(n, -1 / pivot, product, v);
    const double ratio = rue_chain_side_norm(side, v);
    const double normaliser = ratio > 0 ? 1 / ratio : 0;
    for (int64_t i = 0; i < n; i++) {
        v[i] *= normaliser;
        direction[i] = v[i] + ratio * direction[i];
    }
    l->diagonal[l->size] = sqrt(pivot);
    l->above[l->size++] = -ratio * sqrt(pivot);
    for (int j = 0; j < CIRCLES; j++)
        for (int end = 0; end < 2; end++) update_residual(&l->residuals[j][end], pivot, ratio);
    return RUELLE_OK;
}

/* The logarithm of the bound falls with the square of the passes, at worst. Early on that says
 * nothing, since the bound stalls while slow modes are being told apart. */
static bool is_hopeless(const lanczos *l, double gained, double needed)
{
    const double spent = l->size / l->search->allowance;
    if (l->size == l->capacity) return true;
    return l->capacity < l->search->steps && spent > 1.0 / 3 && gained < needed * spent * spent / 2;
}

static ruelle_status iterate(lanczos *l, double expected_passes)
{
    const double first = log_truncation(l);
    const double last = log(l->search->goal / 2);
    ruelle_status status = RUELLE_OK;
    do {
        if (is_hopeless(l, first - log_truncation(l), first - last))
            return rue_search_give_up(l->search);
        status = extend(l);
        if (!status) status = rue_search_count_pass(l->search, l->size / expected_passes);
    } while (!status && log_truncation(l) > last);
    return status;
}

/* Turns the columns into the eigenvectors' coordinates, and the diagonal into their rates. */
static ruelle_status diagonalise(const lanczos *l)
{
    double unused = 0;
    l->columns[0] = 1;
    const lapack_int info = LAPACKE_dbdsqr_work(
        LAPACK_COL_MAJOR, 'U', l->size, 1 + l->search->side->reader_count, 0, 0, l->diagonal,
        l->above, l->columns, l->capacity, &unused, 1, &unused, 1, l->work);
    if (rue_allreduce_any(l->pool.ctx, info != 0))
        return rue_fail(l->pool.ctx, RUELLE_ERR_SOLVER, "LAPACK found no rates for the chain");
    const double highest = l->search->period == 2 ? 2 - alternation_rounding : 2;
    for (int j = 0; j < l->size; j++) {
        const double rate = l->diagonal[j] * l->diagonal[j] - l->shift;
        l->diagonal[j] = rate > highest ? 2 : fmax(rate, 0);
    }
    return RUELLE_OK;
}

/* Adds an exponential to the head until it is negligible, and returns how far it got. */
static int64_t add_to_head(double amplitude, double rate, double negligible, int64_t length,
                           double *head)
{
    int64_t k = 0;
    while (k < length) {
        double value = amplitude * rue_power_of_rate(rate, k);
        if (fabs(value) <= negligible) break;
        for (const int64_t end = rue_min(k + STEPS_BETWEEN_EXACT_POWERS, length); k < end; k++) {
            head[k] += value;
            value -= rate * value;
        }
    }
    return k;
}

static void sum_exponentials(const lanczos *l, int reader, int64_t length, rue_green_function *g)
{
    const rue_green_search *s = l->search;
    const double *readings = l->columns + (int64_t)(1 + reader) * l->capacity;
    const double droppable = s->goal / 2 * s->side->reach[reader] / l->size;
    double wear = 0;
    for (int j = 0; j < l->size; j++) {
        const double amplitude = l->length * l->columns[j] * readings[j];
        const double rate = l->diagonal[j];
        const double lifetime = fmin((double)s->steps, 1 / rue_gap_of_rate(rate));
        const int64_t end = add_to_head(amplitude, rate, droppable / lifetime, length, g->head);
        const double rest = end < s->steps ? amplitude * rue_power_of_rate(rate, end) : 0;
        g->length = rue_max(g->length, end);
        if (end > 0) g->lifetime = fmax(g->lifetime, lifetime);
        wear += fabs(amplitude) * (rate < 2 ? 1 + rate * lifetime : 1);
        if (end < length || fabs(rest) * lifetime <= droppable) {
            g->truncation += fabs(rest) * lifetime;
            continue;
        }
        g->amplitude[g->terms] = rest;
        g->rate[g->terms++] = rate;
    }
    g->truncation += exp(log_truncation(l)) * s->side->reach[reader];
    g->drift = rounding * wear / fmax(g->scale, DBL_MIN);
}

static ruelle_status conclude(const lanczos *l)
{
    const rue_green_search *s = l->search;
    const int64_t length = rue_min(s->steps, rue_max(HEAD_LENGTH, l->size));
    for (int r = 0; r < s->side->reader_count; r++) {
        rue_green_function *g = &s->greens[r];
        const double *readings = l->columns + (int64_t)(1 + r) * l->capacity;
        double largest = l->length * rue_chain_side_spread(s->side, r, l->v);
        for (int k = 0; k < l->size; k++) largest = fmax(largest, l->length * fabs(readings[k]));
        g->noise = DBL_EPSILON * largest;
        g->head = RUE_TAKE(s->pool, double, length);
        g->amplitude = RUE_TAKE(s->pool, double, l->size);
        g->rate = RUE_TAKE(s->pool, double, l->size);
    }
    ruelle_status status = rue_pool_agree(s->pool);
    if (!status) status = diagonalise(l);
    for (int r = 0; !status && r < s->side->reader_count; r++)
        sum_exponentials(l, r, length, &s->greens[r]);
    return status;
}

ruelle_status rue_green_by_lanczos(rue_green_search *search)
{
    const rue_chain_side *side = search->side;
    lanczos l = {search, rue_pool_make(search->pool->ctx), .shift = 1 / (double)search->steps,
                 .length = rue_chain_side_norm(side, rue_search_start(search))};
    const double expected = rue_lanczos_passes(search->steps, search->goal / l.length);
    l.capacity = (int)fmin(fmin(2 * expected, (double)search->steps), search->allowance);
    l.v = RUE_TAKE(&l.pool, double, side->places);
    l.direction = RUE_TAKE(&l.pool, double, side->slices.length);
    l.product = RUE_TAKE(&l.pool, double, side->places);
    l.diagonal = RUE_TAKE(&l.pool, double, l.capacity);
    l.above = RUE_TAKE(&l.pool, double, l.capacity);
    l.columns = RUE_TAKE(&l.pool, double, (int64_t)(1 + side->reader_count) * l.capacity);
    l.work = RUE_TAKE(&l.pool, double, 4 * (int64_t)l.capacity);
    ruelle_status status = rue_pool_agree(&l.pool);
    if (!status) {
        rue_add_scaled(side->places, 1 / l.length, rue_search_start(search), l.v);
        rue_copy(side->places, l.v, l.direction);
        start_residuals(&l);
        status = iterate(&l, expected);
    }
    if (!status) status = conclude(&l);
    rue_pool_free(&l.pool);
    return status;
}
