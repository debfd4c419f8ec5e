#include "response/reduced/shifts.h"

#include "sparse/vector.h"

#include <math.h>

/* What decays faster than the largest shift is left to the powers of M. */
static const double largest_shift = 0.3;

/* The smallest shift of any draw, times the steps of the run. */
static const double smallest_decay = 0.2;

/* Steps of this part of a spacing fill its gaps evenly. */
static const double golden_fraction = 0.618;

void rue_choose_shifts(int64_t horizon, int draw, double *shifts)
{
    const double smallest = fmin(largest_shift / 2, smallest_decay / (double)rue_max(1, horizon));
    const double offset = fmod((draw + 1) * golden_fraction, 1);
    for (int k = 0; k < RUE_SHIFTS; k++)
        shifts[k] = largest_shift * pow(smallest / largest_shift, (k + offset) / RUE_SHIFTS);
}

ruelle_status rue_resolvents_make(const ruelle_reduced *model, const double *shifts, rue_pool *pool,
                                  rue_resolvents *resolvents)
{
    const int64_t size = model->size;
    *resolvents = (rue_resolvents){.model = model, .shifts = shifts};
    for (int k = pool->ctx->rank; k < RUE_SHIFTS; k += pool->ctx->ranks) {
        double *factor = resolvents->factors[k] = RUE_TAKE(pool, double, (size * size));
        resolvents->pivots[k] = RUE_TAKE(pool, lapack_int, size);
        if (pool->status) break;
        for (int64_t j = 0; j < size; j++) {
            rue_copy(size, model->operators + j * model->capacity, factor + j * size);
            factor[j * size + j] += shifts[k];
        }
        /* Its symmetric part is positive definite, so it is not singular. */
        LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, model->size, model->size, factor, model->size,
                            resolvents->pivots[k]);
    }
    return rue_pool_agree(pool);
}

void rue_resolvents_apply(const rue_resolvents *resolvents, bool adjoint, int first, int count,
                          double *c)
{
    const int size = resolvents->model->size;
    for (int64_t j = 0; j < count; j++) {
        const int64_t k = (first + j) % RUE_SHIFTS;
        if (resolvents->factors[k])
            LAPACKE_dgetrs_work(LAPACK_COL_MAJOR, adjoint ? 'T' : 'N', size, 1,
                                resolvents->factors[k], size, resolvents->pivots[k], c + j * size,
                                size);
        else
            rue_fill(size, 0, c + j * size);
    }
    rue_allreduce_sums(resolvents->model->pool.ctx, c, (int64_t)count * size);
}
