/* A model from counts: trim them to a connected set, then estimate P. */
#include "model/classes.h"
#include "model/counts.h"
#include "model/estimators/estimate.h"
#include "model/states.h"
#include "sparse/transform.h"
#include "sparse/vector.h"

static double total_counts(const rue_matrix *counts)
{
    return rue_global_sum(counts->pool.ctx, rue_matrix_local_entries(counts), counts->value);
}

static void record_tally(ruelle_model *model, const ruelle_counts *counts, const rue_tally *tally)
{
    const ruelle_context *ctx = model->pool.ctx;
    ruelle_model_info *info = &model->info;
    info->counted = true;
    info->mapped = counts->mapped;
    info->lag = counts->lag;
    info->count_mode = counts->mode;
    info->trajectories = rue_allreduce_sum_int(ctx, tally->trajectories);
    info->short_trajectories = rue_allreduce_sum_int(ctx, tally->short_trajectories);
    info->frames = rue_allreduce_sum_int(ctx, tally->frames);
    info->unassigned_frames = rue_allreduce_sum_int(ctx, tally->unassigned_frames);
    if (info->unassigned_frames > 0)
        rue_log(ctx, RUELLE_NOTE,
                "%" PRId64 " unassigned frames of %" PRId64 " start and end no pair",
                info->unassigned_frames, info->frames);
    const bool most_are_short =
        rue_is_most((double)info->short_trajectories, (double)info->trajectories);
    if (info->short_trajectories > 0)
        rue_log(ctx, most_are_short ? RUELLE_WARNING : RUELLE_NOTE,
                "skipped %" PRId64 " of %" PRId64
                " trajectories as too short for a lag of %" PRId64,
                info->short_trajectories, info->trajectories, info->lag);
}

static ruelle_status check_total(const ruelle_model *model, double total)
{
    ruelle_context *ctx = model->pool.ctx;
    if (total > 0 && isfinite(4 * total)) return RUELLE_OK;
    if (total != 0)
        return rue_fail(ctx, RUELLE_ERR_INPUT, "the counts overflow when summed; scale them down");
    if (model->info.trajectories == 0) return rue_fail(ctx, RUELLE_ERR_INPUT, "every count is 0");
    return rue_fail(ctx, RUELLE_ERR_INPUT,
                    "no two assigned frames lie %" PRId64 " apart, so nothing was counted; use a "
                    "shorter lag",
                    model->info.lag);
}

/* Removes the links that were seen too rarely to trust. A state's steps to itself are no link. */
static ruelle_status prune(ruelle_model *model, double min_count)
{
    ruelle_context *ctx = model->pool.ctx;
    if (min_count == 0) return RUELLE_OK;
    if (!(min_count > 0 && isfinite(min_count)))
        return rue_fail(ctx, RUELLE_ERR_INPUT, "the least count cannot be %g", min_count);
    rue_matrix *a = model->p;
    int64_t links = 0;
    double lost = 0;
    for (int32_t i = 0; i < a->rows; i++) {
        for (int64_t k = a->start[i]; k < a->start[i + 1]; k++) {
            if (a->column[k] == i || a->value[k] >= min_count) continue;
            links++;
            lost += a->value[k];
            a->value[k] = 0;
        }
    }
    links = rue_allreduce_sum_int(ctx, links);
    model->info.dropped_counts = rue_allreduce_sum(ctx, lost);
    if (links == rue_matrix_global_entries(a))
        return rue_fail(ctx, RUELLE_ERR_INPUT,
                        "no link was counted %g times; lower the minimum count%s", min_count,
                        RUE_HINT(ctx, "min_count", NULL));
    rue_log(ctx, RUELLE_NOTE, "pruned %" PRId64 " links of fewer than %g counts each, %.6g in all",
            links, min_count, model->info.dropped_counts);
    rue_matrix *pruned = NULL; /* a copy leaves out the zeros */
    const ruelle_status status = rue_matrix_copy(a, &pruned);
    rue_matrix_replace(&model->p, pruned);
    return status;
}

/* The replicas of trajectories are counted again, not redrawn, so their model rarely needs the
 * order of release 1.0. It can be found later if P is going to have the pattern of these counts. */
static ruelle_status arrange_and_classify(ruelle_model *model, const ruelle_model_options *options)
{
    const bool may_defer =
        model->info.trajectories > 0 && options->estimator == RUELLE_ESTIMATOR_PLAIN;
    ruelle_status status = may_defer ? rue_model_try_deferring(model) : RUELLE_OK;
    if (!status) status = rue_model_arrange(model, !model->defers_first_order);
    if (status) return status;
    return rue_model_classify(model, options->keep ? options->keep : RUELLE_KEEP_LARGEST);
}

static ruelle_status trim(ruelle_model *model, const ruelle_model_options *options)
{
    ruelle_model_info *info = &model->info;
    const double total = total_counts(model->p);
    ruelle_status status = check_total(model, total);
    if (!status) status = prune(model, options->min_count);
    if (!status) status = arrange_and_classify(model, options);
    if (status) return status;
    info->kept_counts = total_counts(model->p);
    if (info->dropped_states == 0) return RUELLE_OK;
    info->dropped_counts = fmax(0, total - info->kept_counts);
    rue_log(model->pool.ctx, RUELLE_NOTE, "dropped %" PRId64 " states and %.6g of %.6g counts",
            info->dropped_states, info->dropped_counts, total);
    return RUELLE_OK;
}

/* A map has already warned of what it lost alone. */
static void warn_of_loss(const ruelle_model *model, double unmapped)
{
    const ruelle_model_info *info = &model->info;
    const double lost = info->dropped_counts + unmapped;
    const double total = lost + info->kept_counts;
    if (!rue_is_most(lost, total) || info->dropped_counts == 0) return;
    rue_log(model->pool.ctx, RUELLE_WARNING,
            "dropped over half of the counts at lag %" PRId64 ", %.6g of %.6g; the model describes "
            "only the rest, on %" PRId64 " of %" PRId64 " states",
            info->lag, lost, total, model->p->layout.total,
            model->p->layout.total + info->dropped_states);
}

static ruelle_status estimate(ruelle_model *model, ruelle_estimator estimator)
{
    ruelle_model_info *info = &model->info;
    info->estimator = estimator;
    model->counts = model->p;
    model->p = NULL;
    const bool connected = rue_model_is_connected(model);
    const bool symmetrized = estimator == RUELLE_ESTIMATOR_SYMMETRIZED;
    if (!connected && estimator != RUELLE_ESTIMATOR_PLAIN && !symmetrized)
        return rue_fail(
            model->pool.ctx, RUELLE_ERR_INPUT,
            "this estimator needs strongly connected counts, and these fall into %" PRId64
            " sets; keep only the largest%s",
            info->components, RUE_HINT(model->pool.ctx, "keep", "largest"));
    const ruelle_status status = rue_estimate(model->counts, estimator, &model->p);
    if (status || connected || !symmetrized) return status;
    return rue_model_classify(model, RUELLE_KEEP_ALL); /* the reverse steps have joined some sets */
}

ruelle_status ruelle_model_from_counts(ruelle_counts *counts, const ruelle_model_options *options,
                                       ruelle_model **model)
{
    const ruelle_model_options chosen = options ? *options : (ruelle_model_options){0};
    const rue_tally tally = counts->tally;
    const double unmapped = counts->unmapped;
    rue_triplets list = rue_triplets_make(&counts->pool);
    rue_counts_drain(counts, &list);

    ruelle_model *made = NULL;
    const rue_id_entries given = {.list = &list, .words = &counts->words};
    ruelle_status status = rue_model_begin(&given, &chosen, &made);
    rue_triplets_clear(&list);
    if (!status) {
        record_tally(made, counts, &tally);
        made->from = chosen.from ? chosen.from : RUELLE_FROM_ROWS;
        status = rue_orient(&made->p, made->from);
    }
    if (!status) status = trim(made, &chosen);
    if (!status) warn_of_loss(made, unmapped);
    if (!status) status = estimate(made, chosen.estimator);
    if (!status) status = rue_model_look_up_words(made);
    if (!status) status = rue_model_finish(made);
    if (status) ruelle_model_destroy(made);
    *model = status ? NULL : made;
    return status;
}
