/* A small residual vouches for an eigenvalue only if that is well conditioned. Far from normality,
 * as under a one-way drift through rare states, whole regions of the plane pass for eigenvalues;
 * see L. N. Trefethen and M. Embree, "Spectra and Pseudospectra", Princeton (2005).
 *
 * 1. The search is repeated on the transpose. It meets other rounding errors, and so ends at other
 *    values wherever those decide.
 * 2. That doubles the cost, so a large chain must first give grounds: its eigenvectors nearly
 *    depend on each other, or its modes are fast and yet too crowded for a polynomial. */
#include "spectrum/conditioning.h"

#include "sparse/vector.h"
#include "spectrum/search.h"

#include <lapacke.h>

enum {
    FEW_ENTRIES = 1 << 16 /* with no more, a second search takes moments */
};

/* Unit vectors nearly depend on each other if a unit mixture of them is shorter than this. */
static const double min_singular_value = 1e-2;

/* A polynomial finds modes that decay by this much in a step, unless they crowd. */
static const double fast_decay = 0.01;

/* The two searches disagree if their eigenvalues differ by more than this, and than so many
 * tolerances. */
static const double min_mismatch = 1e-6;
static const double mismatch_tolerances = 100;

/* Cholesky's method succeeds just if the Gram matrix, less a square, stays positive definite. */
static ruelle_status find_dependence(const rue_koopman *k, const rue_ritz *ritz, bool *is_dependent)
{
    const int count = ritz->count;
    rue_pool pool = rue_pool_make(k->pool.ctx);
    double *gram = RUE_TAKE(&pool, double, ((int64_t)count * count));
    const ruelle_status status = rue_pool_agree(&pool);
    if (!status) {
        rue_global_gram(pool.ctx, k->rows, count, ritz->vectors, count, ritz->vectors, gram);
        for (int64_t j = 0; j < count; j++)
            gram[j * count + j] -= min_singular_value * min_singular_value;
        *is_dependent = rue_allreduce_any(
            pool.ctx, LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', count, gram, count) != 0);
    }
    rue_pool_free(&pool);
    return status;
}

/* By what ranks them, since values that tie in that may come in any order. */
static double mismatch(const rue_koopman *k, rue_ritz_value a, rue_ritz_value b)
{
    if (k->by_real_part) return fabs(a.real - b.real);
    return fabs(hypot(1 - a.real, a.imag) - hypot(1 - b.real, b.imag));
}

static void warn_of_mismatch(const rue_koopman *k, const rue_ritz *right, const rue_ritz *left)
{
    const ruelle_context *ctx = k->pool.ctx;
    const double allowed = fmax(min_mismatch, mismatch_tolerances * ctx->solver.tolerance);
    for (int j = 0; j < rue_min(right->count, left->count); j++) {
        const double difference = mismatch(k, right->values[j], left->values[j]);
        if (difference <= allowed) continue;
        rue_log(ctx, RUELLE_WARNING,
                "from mode %d on, the eigenvalues are so sensitive to rounding that they may be "
                "wrong, whatever their residuals: on the transpose, that one differs by %.1e",
                j + 1 + (k->deflation != NULL), difference);
        return;
    }
}

static ruelle_status compare_with_transpose(const rue_koopman *k, const rue_ritz *right)
{
    ruelle_context *ctx = k->pool.ctx;
    rue_ritz left = {.pool = rue_pool_make(ctx)};
    rue_koopman *transposed = NULL;
    rue_log(ctx, RUELLE_DETAIL, "checking the eigenvalues on the transpose");
    ruelle_status status = rue_koopman_create(k->model, true, &transposed);
    if (!status) transposed->by_real_part = k->by_real_part;
    if (!status) status = rue_find_modes(transposed, right->count, &left);
    if (!status) warn_of_mismatch(k, right, &left);
    rue_koopman_destroy(transposed);
    rue_pool_free(&left.pool);
    return status;
}

ruelle_status rue_check_conditioning(const rue_koopman *k, const rue_ritz *ritz)
{
    if (k->symmetric || ritz->count == 0) return RUELLE_OK;
    bool is_suspect = k->is_factored && rue_ritz_decay(ritz->values[ritz->count - 1]) > fast_decay;
    ruelle_status status = is_suspect ? RUELLE_OK : find_dependence(k, ritz, &is_suspect);
    if (!status && (is_suspect || k->model->info.entries <= FEW_ENTRIES))
        status = compare_with_transpose(k, ritz);
    if (status != RUELLE_ERR_SOLVER) return status;
    if (is_suspect)
        rue_log(k->pool.ctx, RUELLE_WARNING,
                "the eigenvalues may be sensitive to rounding, and could not be checked on the "
                "transpose");
    return RUELLE_OK;
}
