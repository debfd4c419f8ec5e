/* Each lane of a sketch (sketch.c) sums the whole stretch, for a seed of its own. */
#include "response/reduced/powers.h"

#include "sparse/single.h"
#include "sparse/vector.h"

#include <math.h>

enum {
    LANES = RUE_BLOCK_LANES
};

typedef struct bundle {
    const rue_space *space;
    rue_single m;
    float *x[2];
    float *sketch;
} bundle;

/* Returns the root of the mean squared length of the lanes, at the end. */
static double sketch_bundle(const rue_reduced_basis *basis, const bundle *b, int64_t step,
                            int64_t stretch, double *block)
{
    const int64_t size = (int64_t)b->space->rows * LANES;
    float *restrict sketch = b->sketch;
    for (int64_t n = step; n < step + stretch; n++) {
        float *restrict x = b->x[n % 2];
        const float sign = (float)rue_sketch_sign(basis, n);
        const float kept = n > step;
        for (int64_t at = 0; at < size; at++) sketch[at] = kept * sketch[at] + sign * x[at];
        rue_single_apply(&b->m, &(rue_single_pass){
                                    .width = LANES, .of_product = 1, .x = x, .y = b->x[1 - n % 2]});
    }
    const float *last = b->x[(step + stretch) % 2];
    double square = 0;
    for (int64_t at = 0; at < size; at++) {
        block[at] = sketch[at];
        square += (double)last[at] * last[at];
    }
    return sqrt(rue_allreduce_sum(basis->pool.ctx, square) / LANES);
}

static ruelle_status follow_bundle(rue_reduced_basis *basis, rue_family *f, const bundle *b,
                                   double *block)
{
    const double pass = 1.5 * rue_cost_of_pass(b->space->setup->model, 4 * LANES);
    rue_stretch s = {.steps = 1, .length = 1};
    for (;;) {
        const double length = sketch_bundle(basis, b, s.first, s.steps, block);
        s.scale = sqrt(pow(s.scale, 2) + pow(s.length, 2) + (double)(s.steps - 1) * pow(length, 2));
        s.length = length;
        ruelle_status status = rue_space_spend(b->space, (double)s.steps * pass);
        if (!status) status = rue_offer_sketch(basis, f, block, &s);
        if (status || rue_stretch_is_last(basis, f, &s)) return status;
        s.first += s.steps;
        if (s.joined <= RUE_CROWDED) s.steps = rue_min(3 * s.steps, 2 * s.first);
        s.steps = rue_min(s.steps, f->horizon - s.first);
    }
}

ruelle_status rue_sample_powers(rue_reduced_basis *basis, rue_family *family, const double *seeds,
                                double *block)
{
    const rue_space *space = basis->space;
    const rue_matrix *rates = space->operators[family->adjoint]->rates;
    const int64_t size = (int64_t)space->rows * LANES;
    rue_pool pool = rue_pool_make(basis->pool.ctx);
    bundle b = {space, rue_single_make(rates, &pool), .sketch = RUE_TAKE(&pool, float, size)};
    for (int k = 0; k < 2; k++) b.x[k] = RUE_TAKE(&pool, float, (int64_t)rates->columns *LANES);
    double *by_column = RUE_TAKE(&pool, double, rates->columns);
    ruelle_status status = rue_pool_agree(&pool);
    if (!status) {
        rue_copy(space->rows, space->inverse_root, by_column);
        rue_halo_update(&rates->halo, by_column, 1);
        rue_single_fill(&b.m, space->root, by_column, true);
        for (int64_t at = 0; at < size; at++) b.x[0][at] = (float)seeds[at];
        status = follow_bundle(basis, family, &b, block);
    }
    rue_pool_free(&pool);
    return status;
}
