/* Replicas of a model: the same states and links, estimated from other weights. */
#include <ruelle/resample.h>

#include "core/hash.h"
#include "model/classes.h"
#include "model/counts.h"
#include "model/estimators/estimate.h"
#include "model/states.h"
#include "sparse/transform.h"

#include <math.h>

enum {
    BLOCKS = 100,
    LAGS_IN_BLOCK = 10,
    ENOUGH_TRAJECTORIES = 30,
    FEW_BLOCKS = 20,
    MIN_REPLICAS = 39 /* whose range is a 95 % interval */
};

static ruelle_status require_counts(const ruelle_model *model)
{
    if (model->counts) return RUELLE_OK;
    return rue_fail(model->pool.ctx, RUELLE_ERR_INPUT, "a model without counts has no replicas");
}

static ruelle_status require_whole_counts(const ruelle_model *model)
{
    const ruelle_status status = require_counts(model);
    if (status) return status;
    bool is_broken = false;
    for (int64_t k = 0; k < rue_matrix_local_entries(model->counts); k++)
        is_broken |= model->counts->value[k] != floor(model->counts->value[k]);
    if (!rue_allreduce_any(model->pool.ctx, is_broken)) return RUELLE_OK;
    return rue_fail(model->pool.ctx, RUELLE_ERR_INPUT,
                    "the counts are not whole numbers, so they do not tell how many samples there "
                    "were, and cannot be resampled");
}

/* Many trajectories stay whole, unless one of them holds much of the data. */
static int64_t default_block(const ruelle_model_info *info)
{
    const int64_t parts =
        info->trajectories >= ENOUGH_TRAJECTORIES ? ENOUGH_TRAJECTORIES / 2 : BLOCKS;
    return rue_max((info->frames + parts - 1) / parts,
                   LAGS_IN_BLOCK * rue_min(info->lag, info->frames));
}

ruelle_status ruelle_resampling_complete(const ruelle_model *model, ruelle_resampling *resampling)
{
    ruelle_context *ctx = model->pool.ctx;
    const ruelle_model_info *info = &model->info;
    if (resampling->replicas < 2 || resampling->seed < 0 || resampling->block < 0)
        return rue_fail(ctx, RUELLE_ERR_INPUT,
                        "resampling needs 2 replicas or more, and no negative seed or block");
    if (resampling->replicas < MIN_REPLICAS)
        rue_log(ctx, RUELLE_WARNING,
                "the range of %" PRId64 " replicas is only a %.0f %% interval; 95 %% takes %d",
                resampling->replicas, 100 - 200 / (double)(resampling->replicas + 1), MIN_REPLICAS);
    if (info->trajectories == 0) return require_whole_counts(model);

    if (resampling->block == 0) resampling->block = default_block(info);
    const int64_t blocks = rue_max(info->trajectories - info->short_trajectories,
                                   (info->frames - 1) / resampling->block + 1);
    if (blocks < 2)
        return rue_fail(ctx, RUELLE_ERR_INPUT,
                        "the data fill one block of %" PRId64 " frames, which cannot be resampled",
                        resampling->block);
    if (blocks < FEW_BLOCKS)
        rue_log(ctx, RUELLE_WARNING,
                "the data fill only %" PRId64 " blocks of up to %" PRId64
                " frames, so the intervals will be too narrow",
                blocks, resampling->block);
    return RUELLE_OK;
}

ruelle_status rue_replica_adopt(const ruelle_model *model, ruelle_status status, rue_matrix *p,
                                ruelle_model **replica)
{
    ruelle_model *made = *replica = status ? NULL : RUE_NEW(model->pool.ctx, ruelle_model);
    if (!made) {
        rue_matrix_destroy(p);
        return status ? status : RUELLE_ERR_MEMORY;
    }
    *made = (ruelle_model){.pool = made->pool,
                           .info = model->info,
                           .from = model->from,
                           .p = p,
                           .ids = model->ids,
                           .kept_position = model->kept_position,
                           .seen_position = model->seen_position,
                           .first_position = model->first_position,
                           .defers_first_order = model->defers_first_order,
                           .closed_class = model->closed_class,
                           .dropped_count = model->dropped_count,
                           .dropped_ids = model->dropped_ids,
                           .keys = model->keys,
                           .dropped_keys = model->dropped_keys,
                           .words = model->words,
                           .dictionary = model->dictionary,
                           .rough_stationary = model->stationary};
    made->info.reversible = false;
    made->info.resampling = (ruelle_resampling){0};
    status = rue_model_finish(made);
    if (status) ruelle_model_destroy(made);
    *replica = status ? NULL : made;
    return status;
}

/* Keeps only the links that the model kept, all of which must be there. */
static ruelle_status fit_pattern(const rue_matrix *counted, rue_matrix *fitted)
{
    bool is_missing = false;
    for (int32_t i = 0; i < fitted->rows; i++) {
        for (int64_t k = fitted->start[i]; k < fitted->start[i + 1]; k++) {
            const int64_t at = rue_matrix_match(counted, i, fitted, k);
            is_missing |= at < 0;
            if (at >= 0) fitted->value[k] = counted->value[at];
        }
    }
    if (!rue_allreduce_any(fitted->pool.ctx, is_missing)) return RUELLE_OK;
    return rue_fail(fitted->pool.ctx, RUELLE_ERR_INPUT,
                    "the data lack a transition of the model, so they have changed since it was "
                    "counted");
}

/* Uses up the counts. */
static ruelle_status estimate(const ruelle_model *model, ruelle_status status, rue_matrix *counts,
                              ruelle_model **replica)
{
    rue_matrix *p = NULL;
    if (!status) status = rue_estimate(counts, model->info.estimator, &p);
    rue_matrix_destroy(counts);
    return rue_replica_adopt(model, status, p, replica);
}

ruelle_status ruelle_model_recount(const ruelle_model *model, ruelle_counts *counts,
                                   ruelle_model **replica)
{
    rue_matrix *counted = NULL;
    rue_matrix *fitted = NULL;
    ruelle_status status = require_counts(model);
    if (!status) status = rue_counts_on_model(counts, model, &counted, NULL);
    if (!status) status = rue_matrix_copy(model->counts, &fitted);
    if (!status) status = fit_pattern(counted, fitted);
    rue_matrix_destroy(counted);
    return estimate(model, status, fitted, replica);
}

/* Marsaglia and Tsang's method, for a shape of 1 or more. */
static double draw_gamma(double shape, uint64_t key)
{
    const double d = shape - 1.0 / 3;
    for (uint64_t n = 0;; n += 3) {
        const double normal =
            sqrt(-2 * log(rue_hash_uniform(key, n))) * cos(2 * M_PI * rue_hash_uniform(key, n + 1));
        const double root = 1 + normal / sqrt(9 * d);
        const double v = root * root * root;
        if (v > 0 && log(rue_hash_uniform(key, n + 2)) < normal * normal / 2 + d * (1 - v + log(v)))
            return d * v;
    }
}

static uint64_t place_of(const rue_matrix *a, const int64_t *label, int32_t i, int64_t k)
{
    return rue_hash_pair((uint64_t)label[i], (uint64_t)label[a->column[k]]);
}

/* Runs that share a seed must not share their draws, or their difference would seem too sure. */
static uint64_t fingerprint(const rue_matrix *a, const int64_t *label)
{
    uint64_t sum = 0;
    for (int32_t i = 0; i < a->rows; i++)
        for (int64_t k = a->start[i]; k < a->start[i + 1]; k++)
            sum += rue_hash_pair(place_of(a, label, i, k), (uint64_t)fmin(a->value[k], 0x1p63));
    MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_UINT64_T, MPI_SUM, a->pool.ctx->comm);
    return sum;
}

/* A saved perturbation has replicas that pair with these draws, so they are part of the format. */
static void redraw_rows(rue_matrix *a, const int64_t *label, uint64_t stream)
{
    for (int32_t i = 0; i < a->rows; i++) {
        double samples = 0;
        double drawn = 0;
        for (int64_t k = a->start[i]; k < a->start[i + 1]; k++) {
            samples += a->value[k];
            a->value[k] = draw_gamma(a->value[k], rue_hash_pair(stream, place_of(a, label, i, k)));
            drawn += a->value[k];
        }
        for (int64_t k = a->start[i]; k < a->start[i + 1]; k++) a->value[k] *= samples / drawn;
    }
}

/* The index in release 1.0 of each column of the counts, in `pool`. */
static ruelle_status label_as_first_release(const ruelle_model *model, const rue_matrix *counts,
                                            rue_pool *pool, const int64_t **label)
{
    int64_t *position = model->first_position;
    if (model->defers_first_order) {
        position = RUE_TAKE(pool, int64_t, counts->rows);
        ruelle_status status = rue_pool_agree(pool);
        if (!status) status = rue_model_first_order(model, position);
        if (status) return status;
    }
    *label = rue_label_columns(counts, position, pool);
    return *label ? RUELLE_OK : RUELLE_ERR_MEMORY;
}

ruelle_status ruelle_model_redraw(const ruelle_model *model, int64_t seed, int64_t index,
                                  ruelle_model **replica)
{
    rue_pool pool = rue_pool_make(model->pool.ctx);
    rue_matrix *drawn = NULL;
    ruelle_status status = require_whole_counts(model);
    if (!status) status = rue_matrix_copy(model->counts, &drawn);
    const int64_t *label = NULL;
    if (!status) status = label_as_first_release(model, drawn, &pool, &label);
    const uint64_t stream = rue_hash_pair((uint64_t)seed, (uint64_t)index);
    if (!status) redraw_rows(drawn, label, rue_hash_pair(stream, fingerprint(drawn, label)));
    rue_pool_free(&pool);
    return estimate(model, status, drawn, replica);
}
