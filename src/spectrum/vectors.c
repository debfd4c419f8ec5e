/* From eigenvectors of S to the right and left eigenvectors of P. This is post-processing, with
 * no eigensolver of its own.
 *
 * 1. Each vector's phase is fixed.
 * 2. rare.c divides it by sqrt(nu), which makes it a right eigenvector of P.
 * 3. The left eigenvectors are spanned by nu times the right ones if the chain is reversible,
 *    and otherwise by a second search (search.c) on the transpose.
 * 4. The inverse of their Gram matrix with the right eigenvectors makes the two biorthonormal. */
#include "spectrum/modes.h"

#include "sparse/vector.h"
#include "spectrum/rare.h"
#include "spectrum/search.h"

#include <lapacke.h>

/* Entries above this share of the largest tie with it, whatever the rounding. */
static const double nearly_largest_share = 0.99;

/* A larger entry in the inverse Gram matrix means that the eigenvalue is defective, or nearly
 * so. */
static const double max_dual_entry = 1e9;

/* The left search has found other eigenvalues than the right one if they differ by this much. */
static const double max_rate_mismatch = 1e-6;

static int places(const ruelle_modes *modes, int j)
{
    return modes->values[j].imag != 0 ? 2 : 1;
}

static bool same_rate(rue_ritz_value a, rue_ritz_value b)
{
    return hypot(a.real - b.real, a.imag - b.imag) < max_rate_mismatch;
}

/* Makes the largest entry real and positive. Symmetry often makes several equal, so the lowest id
 * among the nearly largest decides, which does not depend on rounding. */
static void fix_phase(const rue_koopman *k, bool is_complex, double *real, double *imag)
{
    const ruelle_context *ctx = k->pool.ctx;
    const int64_t *ids = k->model->ids;
    double *size = k->work[0];
    for (int32_t i = 0; i < k->rows; i++)
        size[i] = is_complex ? hypot(real[i], imag[i]) : fabs(real[i]);
    const double nearly_largest = nearly_largest_share * rue_global_max_abs(ctx, k->rows, size);
    int64_t id = INT64_MAX;
    for (int32_t i = 0; i < k->rows; i++)
        if (size[i] >= nearly_largest) id = rue_min(id, ids[i]);
    id = rue_allreduce_min_int(ctx, id);
    double phase[2] = {0, 0};
    for (int32_t i = 0; i < k->rows; i++) {
        if (ids[i] != id) continue;
        phase[0] = real[i] / size[i];
        phase[1] = is_complex ? imag[i] / size[i] : 0;
    }
    rue_allreduce_sums(ctx, phase, 2);
    for (int32_t i = 0; i < k->rows; i++) {
        const double other = is_complex ? imag[i] : 0;
        if (is_complex) imag[i] = other * phase[0] - real[i] * phase[1];
        real[i] = real[i] * phase[0] + other * phase[1];
    }
}

ruelle_status rue_modes_finish_right(const rue_koopman *k, ruelle_modes *modes)
{
    const int64_t n = k->rows;
    rue_rare_states rare;
    ruelle_status status = rue_rare_states_create(k, &rare);
    if (k->deflation) rue_fill(n, 1, modes->right);
    for (int j = k->deflation != NULL; !status && j < modes->count; j += places(modes, j)) {
        double *r = modes->right + j * n;
        fix_phase(k, places(modes, j) == 2, r, r + n);
        status = rue_unbalance_mode(&rare, j, modes->rates[j], r);
    }
    rue_rare_states_destroy(&rare);
    return status;
}

ruelle_status rue_modes_unmatched(const ruelle_modes *modes)
{
    return rue_fail(modes->pool.ctx, RUELLE_ERR_SOLVER,
                    "the left and right vectors cannot be matched from mode %d on, as happens when "
                    "an eigenvalue has too few eigenvectors; ask for fewer modes",
                    modes->matched + 1);
}

/* Whether the Gram matrix of the first `count` modes has an inverse of moderate size. */
static bool invert_global_gram(const ruelle_modes *modes, int count, const double *spanning,
                               double *inverse, lapack_int *pivots)
{
    const ruelle_context *ctx = modes->pool.ctx;
    const int64_t size = (int64_t)count * count;
    rue_global_gram(ctx, modes->rows, count, modes->right, count, spanning, inverse);
    const bool singular = LAPACKE_dgetrf(LAPACK_COL_MAJOR, count, count, inverse, count, pivots) ||
                          LAPACKE_dgetri(LAPACK_COL_MAJOR, count, inverse, count, pivots);
    rue_broadcast(ctx, 0, inverse, (size_t)size * sizeof *inverse);
    return !rue_allreduce_any(ctx, singular) &&
           rue_global_max_abs(ctx, size, inverse) <= max_dual_entry;
}

/* Whether the first `count` modes part neither a pair nor the copies of an eigenvalue. */
static bool is_clean_cut(const ruelle_modes *modes, int count)
{
    if (count == modes->count) return true;
    if (modes->values[count].imag < 0) return false;
    for (int kept = 0; kept < count; kept++)
        for (int left = count; left < modes->count; left++)
            if (same_rate(modes->rates[kept], modes->rates[left])) return false;
    return true;
}

/* The mixture of the spanning vectors that is dual to the right modes, for as many as have one.
 * Overlaps between different eigenvalues vanish, so this only mixes within a repeated one or a
 * pair. */
static ruelle_status biorthonormalise(ruelle_modes *modes, const double *spanning, rue_pool *pool)
{
    int count = modes->matched;
    double *inverse = RUE_TAKE(pool, double, ((int64_t)count * count));
    lapack_int *pivots = RUE_TAKE(pool, lapack_int, count);
    const ruelle_status status = rue_pool_agree(pool);
    if (status) return status;
    while (count > 0 && !(is_clean_cut(modes, count) &&
                          invert_global_gram(modes, count, spanning, inverse, pivots)))
        count--;
    modes->matched = count;
    if (count > 0) rue_combine(modes->rows, count, spanning, count, inverse, modes->left);

    /* If a and b are dual to the real and imaginary parts of r, then (a - ib) / 2 is dual to r. */
    for (int j = 0; j < count; j++)
        if (modes->values[j].imag != 0)
            rue_scale(modes->rows, modes->values[j].imag > 0 ? 0.5 : -0.5,
                      modes->left + (int64_t)j * modes->rows);
    return RUELLE_OK;
}

static int count_same_rates(const rue_ritz *left, int count, const rue_ritz_value *right)
{
    int same = 0;
    while (same < count && same < left->count && same_rate(left->values[same], right[same])) same++;
    /* One more on the left means that its last is half of a pair, and ours is not. */
    return same == count && left->count > count ? same - 1 : same;
}

static ruelle_status span_left(const rue_koopman *k, ruelle_modes *modes, double *spanning)
{
    const int64_t n = k->rows;
    const int first = k->deflation != NULL;
    rue_ritz ritz = {.pool = rue_pool_make(k->pool.ctx)};
    rue_koopman *transposed = NULL;
    ruelle_status status = rue_koopman_create(k->model, true, &transposed);
    if (!status) status = rue_find_modes(transposed, modes->count - first, &ritz);
    if (!status)
        modes->matched =
            first + count_same_rates(&ritz, modes->count - first, modes->rates + first);
    if (!status && first) rue_copy(n, k->model->stationary, spanning);
    for (int64_t at = 0; !status && at < (modes->matched - first) * n; at++)
        spanning[first * n + at] = ritz.vectors[at] * k->root[at % n];
    rue_koopman_destroy(transposed);
    rue_pool_free(&ritz.pool);
    return status;
}

/* Where nu underflows, `root` is only a floor. */
static double weight_at(const rue_koopman *k, int64_t i)
{
    return k->underflow ? k->model->stationary[i] : k->root[i] * k->root[i];
}

ruelle_status rue_modes_find_left(const rue_koopman *k, ruelle_modes *modes)
{
    const int64_t n = k->rows;
    const int64_t size = modes->count * n;
    rue_pool pool = rue_pool_make(k->pool.ctx);
    double *spanning = RUE_TAKE(&pool, double, size);
    ruelle_status status = rue_pool_agree(&pool);
    modes->matched = modes->count;
    if (!status && k->symmetric)
        for (int64_t at = 0; at < size; at++)
            spanning[at] = modes->right[at] * weight_at(k, at % n);
    else if (!status)
        status = span_left(k, modes, spanning);
    if (!status) status = biorthonormalise(modes, spanning, &pool);
    if (!status && k->deflation) rue_copy(n, k->model->stationary, modes->left);
    rue_pool_free(&pool);
    return status;
}
