/* The estimators of a Markov state model. The plain, symmetrized and balanced ones have closed
 * forms; the reversible one is in estimate_reversible.c. */
#include "model/estimators/estimate.h"

#include "core/underflow.h"
#include "model/sums.h"
#include "solve/stationary.h"
#include "sparse/transform.h"

static ruelle_status add_time_reversal(const rue_matrix *plain, rue_pool *pool, rue_matrix **rows)
{
    double *nu = RUE_TAKE(pool, double, plain->rows);
    ruelle_status status = rue_pool_agree(pool);
    if (!status) status = rue_stationary(plain, plain->pool.ctx->solver.tolerance, NULL, nu);
    if (status) return status;
    bool underflow = false;
    for (int32_t i = 0; i < plain->rows; i++) underflow |= nu[i] < RUE_MIN_PROBABILITY;
    if (rue_allreduce_any(pool->ctx, underflow))
        return rue_fail(pool->ctx, RUELLE_ERR_INPUT,
                        "the stationary distribution spans over 300 decades, too many for the "
                        "balanced estimator; use the reversible one");
    rue_matrix *reversed = NULL;
    status = rue_reversed_rates(plain, nu, &reversed);
    if (!status)
        status = rue_matrix_add(
            &(rue_matrix_sum){.alpha = 0.5, .a = plain, .beta = 0.5, .b = reversed}, rows);
    rue_matrix_destroy(reversed);
    return status;
}

static ruelle_status balance(const rue_matrix *counts, rue_matrix **rows)
{
    rue_pool pool = rue_pool_make(counts->pool.ctx);
    rue_matrix *plain = NULL;
    ruelle_status status = rue_matrix_copy(counts, &plain);
    if (!status) status = rue_normalise_rows(&plain, NULL);
    if (!status) status = add_time_reversal(plain, &pool, rows);
    rue_matrix_destroy(plain);
    rue_pool_free(&pool);
    return status;
}

ruelle_status rue_estimate(const rue_matrix *counts, ruelle_estimator estimator, rue_matrix **p)
{
    static ruelle_status (*const make_rows[])(const rue_matrix *, rue_matrix **) = {
        [RUELLE_ESTIMATOR_PLAIN] = rue_matrix_copy,
        [RUELLE_ESTIMATOR_REVERSIBLE] = rue_estimate_reversible,
        [RUELLE_ESTIMATOR_BALANCED] = balance,
        [RUELLE_ESTIMATOR_SYMMETRIZED] = rue_matrix_add_transpose};
    int64_t absorbing = 0;
    *p = NULL;
    ruelle_status status = make_rows[estimator](counts, p);
    if (!status) status = rue_normalise_rows(p, &absorbing);
    if (!status && absorbing > 0)
        rue_log(counts->pool.ctx, RUELLE_NOTE,
                "%" PRId64 " states were never seen to leave, and are now absorbing", absorbing);
    return status;
}
