/* Saving and opening reduced models. */
#include "response/reduced/reduced.h"
#include "io/store/store.h"

#include <unistd.h>

enum {
    SIZE,
    CHECK_SIZE,
    CAPACITY,
    ORDER,
    KICKS,
    OBSERVABLES,
    HORIZON,
    DIMENSIONS
};

static const char *const kind = "reduced model";

/* Beyond any real model, and small enough that the products of dimensions cannot overflow. */
static const int64_t max_dimension = 1 << 20;

ruelle_status ruelle_reduced_save(const ruelle_reduced *reduced, const char *path)
{
    const ruelle_reduced *r = reduced;
    const int64_t dimensions[DIMENSIONS] = {r->size,        r->check_size,  r->capacity, r->order,
                                            r->kicks.count, r->observables, r->horizon};
    rue_store store;
    rue_store_create_version(r->pool.ctx, path, kind, RUE_FORMAT_IN_BLOCKS,
                             8 * (rue_reduced_numbers(r) + DIMENSIONS + RUE_FINGERPRINTS + 2),
                             &store);
    rue_store_put_shared(&store, "dimensions", H5T_NATIVE_INT64, DIMENSIONS, dimensions);
    rue_store_put_shared(&store, "fingerprints", H5T_NATIVE_DOUBLE, RUE_FINGERPRINTS, r->prints);
    rue_store_put_shared(&store, "numbers", H5T_NATIVE_DOUBLE, rue_reduced_numbers(r),
                         r->operators);
    rue_store_put_shared(&store, "margin", H5T_NATIVE_DOUBLE, 1, &r->margin);
    rue_store_put_shared(&store, "min_error", H5T_NATIVE_DOUBLE, 1, &r->min_error);
    return rue_store_close(&store);
}

static bool are_sound(const int64_t *d, int64_t numbers)
{
    for (int k = 0; k < HORIZON; k++)
        if (d[k] < 0 || d[k] > max_dimension) return false;
    return d[CHECK_SIZE] <= d[SIZE] && d[SIZE] <= d[CAPACITY] &&
           numbers == d[CAPACITY] * ((1 + d[KICKS]) * d[CAPACITY] + d[KICKS] + d[OBSERVABLES]) +
                          d[OBSERVABLES];
}

static void read_reduced(rue_store *store, const rue_setup *setup, ruelle_reduced **reduced)
{
    int64_t d[DIMENSIONS] = {0};
    rue_store_get_shared(store, "dimensions", H5T_NATIVE_INT64, DIMENSIONS, d);
    if (rue_store_require(store, are_sound(d, rue_store_length(store, "numbers")), "dimensions"))
        return;
    if (d[KICKS] != rue_kicks_up_to(setup->kicks, (int)d[ORDER]).count ||
        d[OBSERVABLES] != setup->observables) {
        store->status = rue_fail(store->pool.ctx, RUELLE_ERR_INPUT,
                                 "%s: the reduced model was made for other inputs: its experiment "
                                 "would have to be the same",
                                 store->path);
        return;
    }
    store->status = rue_reduced_create(setup, (int)d[ORDER], (int)d[CAPACITY], reduced);
    if (store->status) return;
    ruelle_reduced *r = *reduced;
    r->size = (int)d[SIZE];
    r->check_size = (int)d[CHECK_SIZE];
    r->horizon = d[HORIZON];
    rue_store_get_shared(store, "fingerprints", H5T_NATIVE_DOUBLE, RUE_FINGERPRINTS, r->prints);
    rue_store_get_shared(store, "numbers", H5T_NATIVE_DOUBLE, rue_reduced_numbers(r), r->operators);
    if (rue_store_holds(store, "margin")) { /* older files have the defaults */
        rue_store_get_shared(store, "margin", H5T_NATIVE_DOUBLE, 1, &r->margin);
        rue_store_get_shared(store, "min_error", H5T_NATIVE_DOUBLE, 1, &r->min_error);
        rue_store_require(store, r->margin >= 1 && r->min_error > 0, "margin");
    }
    if (!store->status && store->version < RUE_FORMAT_IN_BLOCKS)
        store->status = rue_fingerprint_migrate(setup, r->prints, NULL);
}

static ruelle_status open_from(ruelle_model *model, const ruelle_experiment *experiment,
                               const double *start, const char *path, ruelle_reduced **reduced)
{
    rue_pool pool = rue_pool_make(model->pool.ctx);
    rue_setup setup;
    ruelle_reduced *r = NULL;
    ruelle_status status = rue_setup_make_from(model, experiment, start, &pool, &setup);
    if (!status) {
        rue_store store;
        rue_store_open(pool.ctx, path, kind, &store);
        read_reduced(&store, &setup, &r);
        status = rue_store_close(&store);
    }
    if (!status) status = rue_blame_file(pool.ctx, path, rue_reduced_check(r, &setup, NULL));
    if (status) ruelle_reduced_destroy(r);
    *reduced = status ? NULL : r;
    rue_pool_free(&pool);
    return status;
}

ruelle_status ruelle_reduced_open(ruelle_model *model, const ruelle_experiment *experiment,
                                  const char *path, ruelle_reduced **reduced)
{
    return open_from(model, experiment, NULL, path, reduced);
}

ruelle_status ruelle_reduced_open_or_build(ruelle_model *model, const ruelle_experiment *experiment,
                                           const ruelle_response_options *options,
                                           const ruelle_forcing *forcing, double tolerance,
                                           const char *path, double *errors,
                                           ruelle_reduced **reduced)
{
    ruelle_context *ctx = model->pool.ctx;
    *reduced = NULL;
    if (!(tolerance >= 0 && tolerance < 1))
        return rue_fail(ctx, RUELLE_ERR_INPUT, "the tolerance must lie between 0 and 1, not %g",
                        tolerance);
    if (tolerance == 0) tolerance = RUE_REDUCED_TOLERANCE;
    ruelle_reduced *r = NULL;
    const bool exists = rue_allreduce_any(ctx, path && ctx->rank == 0 && access(path, F_OK) == 0);
    ruelle_status status =
        exists ? open_from(model, experiment, options ? options->start : NULL, path, &r)
               : RUELLE_OK;
    if (status) return status;

    if (exists) status = ruelle_reduced_estimate(r, options, forcing, tolerance, errors);
    const bool falls_short = status == RUELLE_ERR_SOLVER;
    if (falls_short)
        rue_log(ctx, RUELLE_NOTE, "%s is not good enough for this run, and will be replaced", path);
    if (!exists || falls_short) {
        ruelle_reduced_destroy(r);
        status = ruelle_reduced_build(model, experiment, options, forcing, tolerance, errors, &r);
        if (!status && path) status = ruelle_reduced_save(r, path);
    }
    if (status)
        ruelle_reduced_destroy(r);
    else
        r->tolerance = tolerance;
    *reduced = status ? NULL : r;
    return status;
}
