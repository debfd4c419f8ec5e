/* Saving and opening models. */
#include "model/model.h"
#include "io/store/matrix.h"
#include "io/store/words.h"
#include "sparse/transform.h"

#include <ruelle/io.h>

#include <math.h>
#include <string.h>

/* Far more than rounding can add up to in a row that was normalised before it was saved. */
static const double row_sum_tolerance = 1e-6;

/* These words are part of the format. Each list follows its enum, and ends in NULL. */
static const char *const estimators[] = {"plain", "reversible", "balanced", "symmetrized", NULL};
static const char *const count_modes[] = {"sliding", "strided", NULL};
static const char *const directions[] = {"auto", "rows", "columns", NULL};

/* The functions named `move` write to a store that is being written, and read from any other, so
 * that one list of attributes serves both. */
static void move_number(rue_store *store, const char *name, hid_t type, void *value)
{
    if (store->writing)
        rue_store_put(store, name, type, value);
    else
        rue_store_get(store, name, type, value);
}

static void move_count(rue_store *store, const char *name, int64_t *value)
{
    move_number(store, name, H5T_NATIVE_INT64, value);
    rue_store_require(store, *value >= 0, name);
}

static bool move_flag(rue_store *store, const char *name, bool flag)
{
    int64_t value = flag;
    move_count(store, name, &value);
    return value != 0;
}

static unsigned move_choice(rue_store *store, const char *name, const char *const *words,
                            unsigned choice)
{
    if (store->writing) {
        rue_store_put_text(store, name, words[choice]);
        return choice;
    }
    const char *word = rue_store_get_text(store, name, &store->pool);
    choice = 0;
    while (words[choice] && strcmp(words[choice], word) != 0) choice++;
    return rue_store_require(store, words[choice] != NULL, name) ? 0 : choice;
}

void rue_store_move_resampling(rue_store *store, ruelle_resampling *resampling)
{
    if (store->writing ? resampling->replicas == 0 : !rue_store_has_attribute(store, "replicas"))
        return;
    move_count(store, "replicas", &resampling->replicas);
    move_count(store, "seed", &resampling->seed);
    move_count(store, "block", &resampling->block);
}

rue_group rue_replica_group(int64_t index)
{
    rue_group group;
    snprintf(group.name, sizeof group.name, "replica%" PRId64, index);
    return group;
}

static void move_info(rue_store *store, ruelle_model_info *info, ruelle_direction *from)
{
    move_count(store, "states", &info->states);
    move_count(store, "entries", &info->entries);
    move_count(store, "dropped_states", &info->dropped_states);
    move_count(store, "components", &info->components);
    move_count(store, "closed_classes", &info->closed_classes);
    move_count(store, "transient_states", &info->transient_states);
    move_count(store, "period", &info->period);
    move_count(store, "lag", &info->lag);
    move_count(store, "trajectories", &info->trajectories);
    move_count(store, "short_trajectories", &info->short_trajectories);
    move_count(store, "frames", &info->frames);
    move_count(store, "unassigned_frames", &info->unassigned_frames);
    move_number(store, "kept_counts", H5T_NATIVE_DOUBLE, &info->kept_counts);
    move_number(store, "dropped_counts", H5T_NATIVE_DOUBLE, &info->dropped_counts);
    info->reversible = move_flag(store, "reversible", info->reversible);
    info->counted = move_flag(store, "counted", info->counted);
    if (store->writing ? info->mapped : rue_store_has_attribute(store, "mapped"))
        info->mapped = move_flag(store, "mapped", info->mapped);
    rue_store_move_resampling(store, &info->resampling);
    info->estimator = move_choice(store, "estimator", estimators, info->estimator);
    info->count_mode = move_choice(store, "count_mode", count_modes, info->count_mode);
    *from = move_choice(store, "from", directions, *from);
}

static void put_replicas(rue_store *store, int64_t count, ruelle_replica_fn make, void *user)
{
    for (int64_t index = 0; !store->status && index < count; index++) {
        ruelle_model *replica = NULL;
        store->status = make(user, index, &replica);
        if (!store->status) rue_store_put_matrix(store, rue_replica_group(index).name, replica->p);
        ruelle_model_destroy(replica);
    }
}

ruelle_status ruelle_model_save(const ruelle_model *model, const char *path)
{
    return ruelle_model_save_resampled(model, &(ruelle_resampling){0}, NULL, NULL, path);
}

ruelle_status ruelle_model_save_resampled(const ruelle_model *model,
                                          const ruelle_resampling *resampling,
                                          ruelle_replica_fn make, void *user, const char *path)
{
    ruelle_model_info info = model->info;
    info.resampling = *resampling;
    const int64_t stored = info.trajectories > 0 ? resampling->replicas : 0;
    ruelle_direction from = model->from;
    const char *inputs = info.inputs ? info.inputs : "";
    const int64_t rows = model->p->rows;
    const int64_t bytes = (1 + stored) * (rue_store_matrix_bytes(model->p) + RUE_GROUP_BYTES) +
                          (model->counts ? rue_store_matrix_bytes(model->counts) : 0) +
                          8 * (6 * info.states + info.dropped_states) + (int64_t)strlen(inputs);
    rue_store store;
    const bool has_moved = model->first_position || model->defers_first_order;
    const int64_t version = has_moved ? RUE_FORMAT_IN_BLOCKS : RUE_FORMAT_FIRST;
    rue_store_create_with_words(model->pool.ctx, path, "model", version, bytes, &model->dictionary,
                                &store);
    const hid_t integer = H5T_NATIVE_INT64;
    move_info(&store, &info, &from);
    rue_store_put_text(&store, "inputs", inputs);
    rue_store_put_vector(&store, "ids", integer, rows, model->ids);
    rue_store_put_vector(&store, "kept_position", integer, rows, model->kept_position);
    rue_store_put_vector(&store, "seen_position", integer, rows, model->seen_position);
    if (model->first_position)
        rue_store_put_vector(&store, "first_position", integer, rows, model->first_position);
    rue_store_put_vector(&store, "closed_class", integer, rows, model->closed_class);
    rue_store_put_vector(&store, "dropped_ids", integer, model->dropped_count, model->dropped_ids);
    if (rue_allreduce_any(model->pool.ctx, model->stationary != NULL))
        rue_store_put_vector(&store, "stationary", H5T_NATIVE_DOUBLE, rows, model->stationary);
    rue_store_put_matrix(&store, "transitions", model->p);
    if (model->counts)
        rue_store_put_matrix_beside(&store, "counts", model->counts, "transitions", model->p);
    put_replicas(&store, stored, make, user);
    return rue_store_close(&store);
}

/* A vector of integers from `least` to `most`. */
static int64_t *get_integers(rue_store *store, const char *name, int64_t count, int64_t least,
                             int64_t most, rue_pool *pool)
{
    int64_t *values = rue_store_get_vector(store, name, H5T_NATIVE_INT64, count, pool);
    bool sound = true;
    for (int64_t k = 0; values && k < count; k++) sound &= values[k] >= least && values[k] <= most;
    rue_store_require(store, sound, name);
    return values;
}

static bool none_is_negative(const double *values, int64_t count)
{
    bool sound = true;
    for (int64_t k = 0; k < count; k++) sound &= values[k] >= 0 && values[k] < INFINITY;
    return sound;
}

static bool is_stochastic(const rue_matrix *p)
{
    bool sound = true;
    for (int32_t i = 0; i < p->rows; i++) {
        double sum = 0;
        for (int64_t k = p->start[i]; k < p->start[i + 1]; k++) {
            sum += p->value[k];
            sound &= p->value[k] > 0;
        }
        sound &= fabs(sum - 1) <= row_sum_tolerance;
    }
    return sound;
}

static void get_states(rue_store *store, ruelle_model *model)
{
    rue_pool *pool = &model->pool;
    const ruelle_context *ctx = pool->ctx;
    const int64_t rows = model->p->rows;
    const int64_t kept = model->info.states;
    const int64_t dropped = rue_store_length(store, "dropped_ids");
    rue_store_require(store, dropped == model->info.dropped_states, "dropped_ids");
    rue_store_get_words(store, pool, &model->dictionary);
    const bool has_words = rue_has_words(&model->dictionary);
    const int64_t last_id = has_words ? model->dictionary.layout.total - 1 : INT64_MAX;
    model->ids = get_integers(store, "ids", rows, 0, last_id, pool);
    model->kept_position = get_integers(store, "kept_position", rows, 0, kept - 1, pool);
    model->seen_position = get_integers(store, "seen_position", rows, 0, kept + dropped - 1, pool);
    const bool has_moved = store->version >= RUE_FORMAT_IN_BLOCKS;
    const bool may_defer = model->info.trajectories > 0 && dropped == 0;
    model->defers_first_order = has_moved && may_defer && !rue_store_holds(store, "first_position");
    if (has_moved && !model->defers_first_order)
        model->first_position = get_integers(store, "first_position", rows, 0, kept - 1, pool);
    model->closed_class = get_integers(store, "closed_class", rows, -1, INT64_MAX, pool);
    model->dropped_count = rue_share_start(dropped, ctx->rank + 1, ctx->ranks) -
                           rue_share_start(dropped, ctx->rank, ctx->ranks);
    model->dropped_ids = get_integers(store, "dropped_ids", model->dropped_count, 0, last_id, pool);
    if (!store->status) store->status = rue_model_look_up_words(model);

    if (!model->info.reversible && !rue_store_holds(store, "stationary")) return;
    model->stationary = rue_store_get_vector(store, "stationary", H5T_NATIVE_DOUBLE, rows, pool);
    if (model->stationary)
        rue_store_require(store, none_is_negative(model->stationary, rows), "stationary");
}

static void get_model(rue_store *store, bool with_counts, ruelle_model *model)
{
    ruelle_model_info *info = &model->info;
    move_info(store, info, &model->from);
    rue_store_require(store, info->lag >= 1, "lag");
    info->inputs = rue_store_get_text(store, "inputs", &model->pool);
    if (rue_store_get_matrix(store, "transitions", NULL, &model->p)) return;
    const rue_matrix *p = model->p;
    const bool sized =
        rue_matrix_global_entries(p) == info->entries && p->layout.total == info->states;
    if (rue_store_require(store, sized && is_stochastic(p), "transitions")) return;
    get_states(store, model);

    if (!with_counts || !rue_store_holds(store, "counts")) return;
    if (rue_store_get_matrix(store, "counts", &p->layout, &model->counts)) return;
    const rue_matrix *counts = model->counts;
    rue_store_require(store, none_is_negative(counts->value, rue_matrix_local_entries(counts)),
                      "counts");
}

static ruelle_status open_store(ruelle_context *ctx, const char *path, bool with_counts,
                                ruelle_model **model)
{
    ruelle_model *made = RUE_NEW(ctx, ruelle_model);
    if (!made) return RUELLE_ERR_MEMORY;
    rue_store store;
    if (!rue_store_open(ctx, path, "model", &store)) get_model(&store, with_counts, made);
    const ruelle_status status = rue_store_close(&store);
    if (status)
        ruelle_model_destroy(made);
    else
        *model = made;
    return status;
}

static ruelle_status open_matrix(ruelle_context *ctx, const char *path,
                                 const ruelle_model_options *options, ruelle_model **model)
{
    ruelle_model_options chosen = options ? *options : (ruelle_model_options){0};
    if (!chosen.inputs) chosen.inputs = path;
    ruelle_entries *entries = NULL;
    ruelle_status status = ruelle_entries_read(ctx, path, &entries);
    if (status) return status;
    status = ruelle_model_from_matrix(entries, &chosen, model);
    ruelle_entries_destroy(entries);
    return rue_blame_file(ctx, path, status);
}

ruelle_status ruelle_model_open(ruelle_context *ctx, const char *path,
                                const ruelle_model_options *options, bool with_counts,
                                ruelle_model **model)
{
    *model = NULL;
    bool is_store = false;
    const ruelle_status status = rue_store_recognise(ctx, path, &is_store);
    if (status) return status;
    return is_store ? open_store(ctx, path, with_counts, model)
                    : open_matrix(ctx, path, options, model);
}

ruelle_status ruelle_model_open_replica(const ruelle_model *model, const char *path, int64_t index,
                                        ruelle_model **replica)
{
    const ruelle_resampling *resampling = &model->info.resampling;
    *replica = NULL;
    if (index < 0 || index >= resampling->replicas)
        return rue_fail(model->pool.ctx, RUELLE_ERR_INPUT, "%s: there is no replica %" PRId64, path,
                        index);
    if (model->info.trajectories == 0)
        return ruelle_model_redraw(model, resampling->seed, index, replica);

    const rue_group group = rue_replica_group(index);
    rue_store store;
    rue_matrix *p = NULL;
    rue_store_open(model->pool.ctx, path, "model", &store);
    if (!rue_store_get_matrix(&store, group.name, &model->p->layout, &p))
        rue_store_require(&store, rue_matrix_same_pattern(p, model->p) && is_stochastic(p),
                          group.name);
    return rue_replica_adopt(model, rue_store_close(&store), p, replica);
}
