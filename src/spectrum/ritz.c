/* The Rayleigh-Ritz procedure; see Y. Saad, "Numerical Methods for Large Eigenvalue Problems",
 * SIAM (2011).
 *
 * 1. I - S is projected on an orthonormal basis V. Its eigenvalues are the rates 1 - lambda.
 * 2. LAPACK solves the small eigenproblem on rank 0, and the pairs are sorted.
 * 3. V times the small eigenvectors gives the Ritz vectors.
 * 4. Rates far below the largest have lost digits, so steps 1 to 3 are repeated in their own
 *    span.
 * 5. Each pair gets its residual, from one more product with the operator. */
#include "spectrum/ritz.h"

#include "sparse/vector.h"

#include <lapacke.h>

/* LAPACK resolves rates to 1e-16 of the largest; those this much smaller are solved for again. */
static const double slow_share = 1e-5;

/* Up to this rate, forming 1 - rate would lose digits of the logarithm. */
static const double max_small_rate = 0.1;

/* Moduli that differ by less than this share of the rates are equal but for rounding. */
static const double tie_share = 1e-11;

/* Rates that agree to this share are copies, as far as their vectors can be told apart. */
static const double copy_share = 1e-7;

/* Rounding can turn a repeated real eigenvalue into a pair, with imaginary parts up to this
 * share of the rate. */
static const double max_spurious_imag = 1e-12;

/* A Ritz vector with less than this share outside those before depends on them. */
static const double min_new_share = 1e-8;

/* The projected problem. */
typedef struct small_problem {
    int size;
    double *matrix;
    double *real;
    double *imag;
    double *vectors;
    int *order;
} small_problem;

double rue_ritz_decay(rue_ritz_value value)
{
    const double rate = hypot(value.real, value.imag);
    if (rate > max_small_rate) return -log(hypot(1 - value.real, value.imag));
    return -0.5 * log1p(rate * rate - 2 * value.real);
}

double rue_ritz_rank(const rue_koopman *k, rue_ritz_value value)
{
    return k->by_real_part ? value.real : rue_ritz_decay(value);
}

bool rue_ritz_precedes(const rue_koopman *k, rue_ritz_value a, rue_ritz_value b)
{
    const double tie = tie_share * fmax(hypot(a.real, a.imag), hypot(b.real, b.imag));
    const double lead = -expm1(-rue_ritz_decay(b)) + expm1(-rue_ritz_decay(a));
    return !k->by_real_part && fabs(lead) > tie ? lead > 0 : a.real < b.real - tie;
}

bool rue_ritz_are_copies(rue_ritz_value a, rue_ritz_value b)
{
    return hypot(a.real - b.real, fabs(a.imag) - fabs(b.imag)) <=
           copy_share * hypot(a.real, a.imag);
}

static ruelle_status call_lapack(ruelle_context *ctx, bool symmetric, const small_problem *p)
{
    const int64_t n = p->size;
    lapack_int info = 0;
    if (symmetric) {
        for (int64_t i = 0; i < n; i++)
            for (int64_t j = 0; j < n; j++)
                p->vectors[i * n + j] = (p->matrix[i * n + j] + p->matrix[j * n + i]) / 2;
        info = LAPACKE_dsyevd(LAPACK_COL_MAJOR, 'V', 'U', p->size, p->vectors, p->size, p->real);
    } else {
        /* No balancing: the basis is orthonormal, and scaling it would magnify rounding. */
        lapack_int low = 0;
        lapack_int high = 0;
        double norm = 0;
        double *unused = p->vectors + n * n;
        info = LAPACKE_dgeevx(LAPACK_COL_MAJOR, 'N', 'N', 'V', 'N', p->size, p->matrix, p->size,
                              p->real, p->imag, NULL, 1, p->vectors, p->size, &low, &high, unused,
                              &norm, unused, unused);
    }
    if (info == 0) return RUELLE_OK;
    return rue_fail(ctx, info == LAPACK_WORK_MEMORY_ERROR ? RUELLE_ERR_MEMORY : RUELLE_ERR_SOLVER,
                    "LAPACK could not solve an eigenproblem of size %d (code %d)", p->size,
                    (int)info);
}

/* Solves on one rank, so that all ranks get the very same vectors. */
static ruelle_status solve_small(const rue_koopman *k, const double *basis, rue_pool *pool,
                                 small_problem *p)
{
    const int64_t n = p->size;
    p->matrix = RUE_TAKE(pool, double, (n * n));
    p->real = RUE_TAKE(pool, double, (n + 3) * n);
    p->order = RUE_TAKE(pool, int, n);
    double *images = RUE_TAKE(pool, double, (n * k->rows));
    double *room = RUE_TAKE(pool, double, rue_koopman_rates_room(k));
    ruelle_status status = rue_pool_agree(pool);
    if (!status) status = rue_agree_on_cancel(pool->ctx);
    if (status) return status;
    p->imag = p->real + n;
    p->vectors = p->imag + n;
    rue_koopman_rates(k, p->size, basis, images, room);
    rue_drop(pool, room);
    rue_global_gram(pool->ctx, k->rows, p->size, basis, p->size, images, p->matrix);
    rue_drop(pool, images);
    if (pool->ctx->rank == 0) status = call_lapack(pool->ctx, k->symmetric, p);
    status = rue_agree(pool->ctx, status);
    rue_broadcast(pool->ctx, 0, p->real, (size_t)((n + 2) * n) * sizeof *p->real);
    return status;
}

static rue_ritz_value value_at(const small_problem *p, int j)
{
    return (rue_ritz_value){p->real[j], p->imag[j], 0};
}

/* Insertion is stable, so the members of a pair, which tie, stay together and in order. */
static void sort_small(const rue_koopman *k, const small_problem *p)
{
    for (int j = 0; j < p->size; j++) {
        int at = j;
        for (; at > 0 && rue_ritz_precedes(k, value_at(p, j), value_at(p, p->order[at - 1])); at--)
            p->order[at] = p->order[at - 1];
        p->order[at] = j;
    }
}

/* Takes the leading pairs. LAPACK lists first the rate with a positive imaginary part, which is the
 * lambda with a negative one, so each pair is conjugated. */
static int take_leading(const small_problem *p, int max_pairs, rue_ritz_value *values,
                        double *columns)
{
    const int64_t n = p->size;
    int count = 0;
    for (; count < n && (count < max_pairs || p->imag[p->order[count]] < 0); count++) {
        const int j = p->order[count];
        const bool is_real = fabs(p->imag[j]) <= max_spurious_imag * fabs(p->real[j]);
        if (is_real && count >= max_pairs) break;
        values[count] = (rue_ritz_value){p->real[j], is_real ? 0 : -p->imag[j], 0};
        for (int64_t i = 0; i < n; i++)
            columns[count * n + i] =
                p->imag[j] < 0 ? -p->vectors[j * n + i] : p->vectors[j * n + i];
    }
    return count;
}

static int count_slow(const small_problem *p)
{
    double fastest = 0;
    for (int j = 0; j < p->size; j++) fastest = fmax(fastest, hypot(p->real[j], p->imag[j]));
    int slow = 0;
    while (slow < p->size &&
           hypot(p->real[p->order[slow]], p->imag[p->order[slow]]) < slow_share * fastest)
        slow++;
    return slow;
}

static ruelle_status find_ritz_pairs(const rue_koopman *k, int count, const double *basis,
                                     int max_pairs, rue_ritz *ritz);

/* Solves again in the span of the slowest vectors, where their rates are no longer small. */
static ruelle_status resolve_slow(const rue_koopman *k, int slow, rue_pool *pool, rue_ritz *ritz)
{
    rue_basis span = rue_basis_make(pool, k->rows);
    const ruelle_status status = rue_basis_reserve(&span, slow);
    for (int64_t j = 0; !status && j < slow; j++) {
        rue_copy(k->rows, ritz->vectors + j * k->rows, rue_basis_at(&span, span.count));
        rue_basis_admit(&span, min_new_share);
    }
    if (status || span.count < slow) return status;
    rue_ritz leading = *ritz;
    return find_ritz_pairs(k, slow, span.vectors, slow, &leading);
}

/* Fills the arrays of `ritz`, whose capacity is `count` pairs. */
static ruelle_status find_ritz_pairs(const rue_koopman *k, int count, const double *basis,
                                     int max_pairs, rue_ritz *ritz)
{
    rue_pool pool = rue_pool_make(k->pool.ctx);
    small_problem p = {.size = count};
    ruelle_status status = solve_small(k, basis, &pool, &p);
    if (!status) {
        sort_small(k, &p);
        const int slow = count_slow(&p);
        ritz->count = take_leading(&p, (int)rue_max(max_pairs, slow), ritz->values, p.matrix);
        rue_combine(k->rows, count, basis, ritz->count, p.matrix, ritz->vectors);
        if (slow > 0) status = resolve_slow(k, slow, &pool, ritz);
    }
    rue_pool_free(&pool);
    return status;
}

static int places_of(rue_ritz_value rate)
{
    return rate.imag != 0 ? 2 : 1;
}

/* Finds the residual of the vector at j, given its image, which it overwrites. */
static void find_global_residual(const rue_koopman *k, rue_ritz *ritz, int j, double *defect)
{
    const int64_t n = k->rows;
    const rue_ritz_value rate = ritz->values[j];
    const int places = places_of(rate);
    const double *x = ritz->vectors + j * n;
    rue_add_scaled(places * n, -rate.real, x, defect);
    if (places == 2) {
        rue_add_scaled(n, rate.imag, x + n, defect);
        rue_add_scaled(n, -rate.imag, x, defect + n);
    }
    ritz->values[j].residual = ritz->values[j + places - 1].residual =
        rue_global_norm(k->pool.ctx, places * n, defect);
}

/* Scales as many vectors from `first` on as share a pass to length 1, and finds their residuals.
 * Returns the index after them. */
static int measure_batch(const rue_koopman *k, rue_ritz *ritz, int first, int max_pairs,
                         double *images, double *room)
{
    const int64_t n = k->rows;
    int end = first;
    while (end < rue_min(max_pairs, ritz->count) &&
           end + places_of(ritz->values[end]) <= first + RUE_RATES_TOGETHER) {
        const int places = places_of(ritz->values[end]);
        double *x = ritz->vectors + end * n;
        rue_scale(places * n, 1 / rue_global_norm(k->pool.ctx, places * n, x), x);
        end += places;
    }
    rue_koopman_rates(k, end - first, ritz->vectors + first * n, images, room);
    for (int j = first; j < end; j += places_of(ritz->values[j]))
        find_global_residual(k, ritz, j, images + (j - first) * n);
    return end;
}

ruelle_status rue_rayleigh_ritz(const rue_koopman *k, int count, const double *vectors,
                                int max_pairs, rue_ritz *ritz)
{
    rue_pool_free(&ritz->pool);
    ritz->count = 0;
    ritz->values = RUE_TAKE(&ritz->pool, rue_ritz_value, count);
    ritz->vectors = rue_take(&ritz->pool, (int64_t)count * k->rows, sizeof(double));
    double *images = RUE_TAKE(&ritz->pool, double, RUE_RATES_TOGETHER *(int64_t)k->rows);
    double *room = RUE_TAKE(&ritz->pool, double, rue_koopman_rates_room(k));
    ruelle_status status = rue_pool_agree(&ritz->pool);
    if (!status && count > 0) status = find_ritz_pairs(k, count, vectors, max_pairs, ritz);
    int measured = 0;
    while (!status && measured < rue_min(max_pairs, ritz->count))
        measured = measure_batch(k, ritz, measured, max_pairs, images, room);
    ritz->count = measured;
    rue_drop(&ritz->pool, images);
    rue_drop(&ritz->pool, room);
    return status;
}
