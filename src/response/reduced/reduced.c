/* A reduced model as an object. build.c makes it, estimate.c judges it, and run.c steps it. */
#include "response/reduced/reduced.h"

/* Two bases can agree more closely than the solves and the rounding behind both allow. */
static const double min_error = 1e-10;

int64_t rue_reduced_numbers(const ruelle_reduced *reduced)
{
    const int64_t capacity = reduced->capacity;
    return capacity * ((1 + reduced->kicks.count) * capacity + reduced->kicks.count +
                       reduced->observables) +
           reduced->observables;
}

ruelle_status rue_reduced_create(const rue_setup *setup, int order, int capacity,
                                 ruelle_reduced **reduced)
{
    ruelle_reduced *r = *reduced = RUE_NEW(setup->model->pool.ctx, ruelle_reduced);
    if (!r) return RUELLE_ERR_MEMORY;
    r->capacity = (int)rue_max(1, capacity);
    r->order = order;
    r->has_start = setup->start != NULL;
    r->tolerance = RUE_REDUCED_TOLERANCE;
    r->margin = 1;
    r->min_error = min_error;
    r->kicks = rue_kicks_up_to(setup->kicks, order);
    r->kicks.labels = RUE_TAKE(&r->pool, rue_kick_label, r->kicks.count);
    r->observables = setup->observables;
    r->operators = RUE_TAKE(&r->pool, double, rue_reduced_numbers(r));
    const ruelle_status status = rue_pool_agree(&r->pool);
    if (status) return status;
    for (int k = 0; k < r->kicks.count; k++) r->kicks.labels[k] = setup->kicks.labels[k];
    r->sources = rue_reduced_operator(r, r->kicks.count);
    r->outputs = r->sources + (int64_t)r->kicks.count * r->capacity;
    r->reach = r->outputs + (int64_t)r->observables * r->capacity;
    return RUELLE_OK;
}

void ruelle_reduced_destroy(ruelle_reduced *reduced)
{
    if (reduced) rue_pool_free(&reduced->pool);
}

int ruelle_reduced_size(const ruelle_reduced *reduced)
{
    return reduced->size;
}

ruelle_status rue_reduced_check(const ruelle_reduced *reduced, const rue_setup *setup,
                                const ruelle_response_options *options)
{
    double prints[RUE_FINGERPRINTS];
    const ruelle_status status = rue_fingerprint(setup, prints);
    if (status) return status;
    const char *differs = rue_fingerprint_mismatch(setup, prints, reduced->prints);
    if (reduced->kicks.count != rue_kicks_up_to(setup->kicks, reduced->order).count ||
        reduced->observables != setup->observables)
        differs = "experiment";
    if (differs)
        return rue_fail(
            reduced->pool.ctx, RUELLE_ERR_INPUT,
            "the reduced model was made for other inputs: its %s would have to be the same",
            differs);
    if (options && options->order > reduced->order)
        return rue_fail(reduced->pool.ctx, RUELLE_ERR_INPUT,
                        "the reduced model was made for orders up to %d", reduced->order);
    if (options && options->exact)
        return rue_fail(reduced->pool.ctx, RUELLE_ERR_INPUT,
                        "only the full engine can give the exact response");
    return RUELLE_OK;
}

ruelle_status rue_reduced_advise(ruelle_context *ctx, ruelle_status status)
{
    if (status != RUELLE_ERR_SOLVER) return status;
    return rue_fail(ctx, status,
                    "%s; loosen the tolerance%s, lower the order, or use the full engine%s",
                    ruelle_context_message(ctx), RUE_HINT(ctx, "tolerance", NULL),
                    RUE_HINT(ctx, "engine", "full"));
}
