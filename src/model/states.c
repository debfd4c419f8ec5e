#include "model/states.h"

#include "model/counts.h"
#include "sparse/directory.h"
#include "sparse/order/order.h"
#include "sparse/rows/numbering.h"
#include "sparse/transform.h"

/* A row costs about as much as this many of its entries. */
static const int64_t row_cost = 4;
static const double tolerated_imbalance = 1.05;

/* Less than this for each state cannot hold a model, however sparse. */
static const double min_bytes_per_state = 100;

static ruelle_status lay_out_ids(int64_t size, rue_pool *pool, rue_layout *layout)
{
    ruelle_context *ctx = pool->ctx;
    const ruelle_status status = rue_layout_even(pool, size, layout);
    if (status) return status;
    if (rue_allreduce_any(ctx, min_bytes_per_state * layout->count > rue_memory_available()))
        return rue_fail(ctx, RUELLE_ERR_MEMORY,
                        "a matrix of %" PRId64 " states does not fit in memory; use more nodes",
                        size);
    return RUELLE_OK;
}

static ruelle_status count_ids(const rue_layout *layout, rue_pool *pool, int64_t **ids)
{
    *ids = RUE_TAKE(pool, int64_t, layout->count);
    const ruelle_status status = rue_pool_agree(pool);
    for (int32_t i = 0; !status && i < layout->count; i++) (*ids)[i] = layout->first + i;
    return status;
}

static ruelle_status assemble_list(const rue_id_entries *entries, rue_pool *pool,
                                   rue_dictionary *dictionary, int64_t **ids, rue_matrix **a)
{
    rue_triplets *list = entries->list;
    rue_layout layout;
    if (entries->rows) rue_rows_spill(entries->rows, list);
    ruelle_status status = rue_pool_agree(list->pool);
    if (!status) status = rue_dictionary_make(entries->words, list, pool, dictionary);
    const int64_t size = rue_has_words(dictionary) ? dictionary->layout.total : entries->size;
    if (!status)
        status =
            size > 0 ? lay_out_ids(size, pool, &layout) : rue_number_ids(list, pool, &layout, ids);
    if (!status && size > 0) status = count_ids(&layout, pool, ids);
    if (!status) status = rue_assemble(list, &layout, a);
    rue_triplets_clear(list);
    return status;
}

ruelle_status rue_assemble_by_id(const rue_id_entries *entries, rue_pool *pool,
                                 rue_dictionary *dictionary, int64_t **ids, rue_matrix **a)
{
    *a = NULL;
    *dictionary = (rue_dictionary){0};
    const bool needs_list =
        !entries->rows || entries->list->first || entries->size == 0 || entries->words->keys.count;
    ruelle_status status = rue_pool_agree(entries->list->pool);
    if (!status && !rue_allreduce_any(pool->ctx, needs_list))
        status = rue_rows_assemble(entries->rows, entries->size, a);
    if (status) return status;
    return *a ? count_ids(&(*a)->layout, pool, ids)
              : assemble_list(entries, pool, dictionary, ids, a);
}

static double global_sum_of(const rue_triplets *list)
{
    double sum = 0;
    for (const rue_chunk *chunk = list->first; chunk; chunk = chunk->next)
        for (int64_t k = 0; k < chunk->count; k++) sum += chunk->items[k].value;
    return rue_allreduce_sum(list->pool->ctx, sum);
}

ruelle_status rue_counts_on_model(ruelle_counts *counts, const ruelle_model *model, rue_matrix **a,
                                  double *total)
{
    rue_pool pool = rue_pool_make(model->pool.ctx);
    rue_triplets list = rue_triplets_make(&pool);
    rue_map seen = rue_map_make(&pool);
    *a = NULL;
    const double unmapped = counts->unmapped;
    rue_counts_drain(counts, &list);
    if (total) *total = unmapped + global_sum_of(&list);
    rue_words_clear(&counts->words);
    rue_triplets_number(&list, &seen);
    int64_t *index = RUE_TAKE(&pool, int64_t, seen.count);
    ruelle_status status =
        rue_agree(pool.ctx, counts->pool.status ? counts->pool.status : pool.status);
    if (!status)
        status = rue_directory_find(pool.ctx, model->p->rows, rue_model_keys(model), seen.count,
                                    seen.keys, index);
    for (rue_chunk *chunk = list.first; !status && chunk; chunk = chunk->next) {
        int64_t kept = 0;
        for (const rue_triplet *t = chunk->items; t < chunk->items + chunk->count; t++)
            if (index[t->row] >= 0 && index[t->column] >= 0)
                chunk->items[kept++] = (rue_triplet){index[t->row], index[t->column], t->value};
        chunk->count = kept;
    }
    if (!status) status = rue_assemble(&list, &model->p->layout, a);
    rue_pool_free(&pool);
    return status;
}

ruelle_status rue_orient(rue_matrix **a, ruelle_direction from)
{
    if (from != RUELLE_FROM_COLUMNS) return RUELLE_OK;
    rue_matrix *transposed = NULL;
    const ruelle_status status = rue_matrix_transpose(*a, &transposed);
    rue_matrix_replace(a, transposed);
    return status;
}

static ruelle_status check_options(ruelle_context *ctx, const ruelle_model_options *options)
{
    const bool known = (unsigned)options->estimator <= RUELLE_ESTIMATOR_SYMMETRIZED &&
                       (unsigned)options->keep <= RUELLE_KEEP_ALL &&
                       (unsigned)options->from <= RUELLE_FROM_COLUMNS;
    if (known && options->lag >= 0) return RUELLE_OK;
    return rue_fail(ctx, RUELLE_ERR_INPUT, "a model option is out of range");
}

ruelle_status rue_model_begin(const rue_id_entries *entries, const ruelle_model_options *options,
                              ruelle_model **model)
{
    ruelle_context *ctx = entries->list->pool->ctx;
    ruelle_model *m = *model = RUE_NEW(ctx, ruelle_model);
    if (!m) return RUELLE_ERR_MEMORY;
    m->dropped_ids = RUE_TAKE(&m->pool, int64_t, 0);
    m->info.inputs = rue_take_text(&m->pool, options->inputs ? options->inputs : "");
    ruelle_status status = check_options(ctx, options);
    if (!status) status = rue_assemble_by_id(entries, &m->pool, &m->dictionary, &m->ids, &m->p);
    if (!status && m->p->layout.total == 0)
        status = rue_fail(ctx, RUELLE_ERR_INPUT,
                          "there are no states: the input is empty, or all "
                          "of its ids are negative");
    return status;
}

/* Replaces the model's arrays over the old states by ones over the new. */
static ruelle_status move_arrays(ruelle_model *model, const rue_layout *layout, int32_t count,
                                 const int64_t *index, rue_pool *pool)
{
    int64_t **arrays[] = {&model->ids, &model->seen_position, &model->first_position};
    rue_route route;
    int64_t *place = NULL;
    ruelle_status status = rue_layout_route(layout, pool, count, index, &route, &place);
    for (size_t k = 0; !status && k < sizeof arrays / sizeof *arrays; k++) {
        if (!*arrays[k]) continue;
        int64_t *arrived = rue_route_send(&route, *arrays[k], sizeof *arrived);
        if (!arrived) return RUELLE_ERR_MEMORY;
        rue_drop(&model->pool, *arrays[k]);
        int64_t *moved = *arrays[k] = RUE_TAKE(&model->pool, int64_t, layout->count);
        status = rue_pool_agree(&model->pool);
        for (int64_t j = 0; !status && j < route.received; j++) moved[place[j]] = arrived[j];
        rue_drop(pool, arrived);
    }
    return status;
}

/* The layout that balances the entries once state i has moved to index[i]. */
static ruelle_status balance(const rue_matrix *a, const int64_t *index, int64_t total,
                             rue_pool *pool, rue_layout *layout)
{
    rue_layout even;
    ruelle_status status = rue_layout_even(pool, total, &even);
    if (status) return status;
    int64_t *cost = RUE_TAKE(pool, int64_t, a->rows);
    int64_t *moved_cost = RUE_TAKE(pool, int64_t, even.count);
    status = rue_pool_agree(pool);
    if (status) return status;
    for (int32_t i = 0; i < a->rows; i++) cost[i] = row_cost + a->start[i + 1] - a->start[i];
    status = rue_layout_place(&even, moved_cost, sizeof *cost, a->rows, index, cost);
    return status ? status : rue_layout_balanced(pool, even.count, moved_cost, layout);
}

/* Moves state i to index[i], of `total`, or drops it if that is negative. */
static ruelle_status move_states(ruelle_model *model, int64_t *index, int64_t total)
{
    const int32_t count = model->p->rows;
    rue_pool pool = rue_pool_make(model->pool.ctx);
    rue_layout layout;
    rue_matrix *moved = NULL;
    ruelle_status status = balance(model->p, index, total, &pool, &layout);
    if (!status) status = rue_matrix_renumber(model->p, index, &layout, &moved);
    rue_matrix_replace(&model->p, moved);
    if (!status) status = move_arrays(model, &layout, count, index, &pool);
    rue_pool_free(&pool);
    return status;
}

static bool is_arranged(const rue_matrix *a, const int64_t *index)
{
    const ruelle_context *ctx = a->pool.ctx;
    const double cost = (double)(rue_matrix_local_entries(a) + row_cost * a->rows);
    bool moves = cost * ctx->ranks > tolerated_imbalance * rue_allreduce_sum(ctx, cost);
    for (int32_t i = 0; i < a->rows; i++) moves |= index[i] != a->layout.first + i;
    return !rue_allreduce_any(ctx, moves);
}

/* A record that tells nothing would only keep release 1.0 from reading the model. */
static void forget_same_order(ruelle_model *model)
{
    const rue_matrix *a = model->p;
    bool differs = false;
    for (int32_t i = 0; model->first_position && i < a->rows; i++)
        differs |= model->first_position[i] != a->layout.first + i;
    if (rue_allreduce_any(model->pool.ctx, differs)) return;
    rue_drop(&model->pool, model->first_position);
    model->first_position = NULL;
}

ruelle_status rue_model_arrange(ruelle_model *model, bool records_first_order)
{
    const rue_matrix *a = model->p;
    int64_t *index = RUE_TAKE(&model->pool, int64_t, a->columns);
    model->seen_position = RUE_TAKE(&model->pool, int64_t, a->rows);
    if (records_first_order) model->first_position = RUE_TAKE(&model->pool, int64_t, a->rows);
    ruelle_status status = rue_pool_agree(&model->pool);
    if (status) return status;
    for (int32_t i = 0; i < a->rows; i++) model->seen_position[i] = a->layout.first + i;
    if (records_first_order) status = rue_order_of_first_release(a, model->first_position);
    if (!status) status = rue_order_for_locality(a, index);
    if (!status && !is_arranged(a, index)) status = move_states(model, index, a->layout.total);
    rue_drop(&model->pool, index);
    model->kept_position = model->seen_position;
    if (!status) forget_same_order(model);
    return status;
}

ruelle_status rue_model_first_order(const ruelle_model *model, int64_t *position)
{
    const rue_matrix *p = model->p;
    rue_pool pool = rue_pool_make(model->pool.ctx);
    rue_matrix *by_id = NULL;
    int64_t *found = RUE_TAKE(&pool, int64_t, p->rows);
    int64_t *index = rue_label_columns(p, model->kept_position, &pool);
    ruelle_status status =
        index ? rue_matrix_renumber(p, index, &p->layout, &by_id) : RUELLE_ERR_MEMORY;
    if (!status) status = rue_order_of_first_release(by_id, found);
    if (!status)
        status = rue_layout_fetch(&p->layout, found, sizeof *found, p->rows, index, position);
    rue_matrix_destroy(by_id);
    rue_pool_free(&pool);
    return status;
}

/* Whether some state is never left or never entered, as at the ends of a trajectory. */
static ruelle_status find_loose_end(const rue_matrix *a, bool *has_loose_end)
{
    rue_pool pool = rue_pool_make(a->pool.ctx);
    double *out = RUE_TAKE(&pool, double, a->rows);
    double *in = RUE_TAKE(&pool, double, a->columns);
    const ruelle_status status = rue_pool_agree(&pool);
    if (!status) {
        bool is_loose = false;
        rue_matrix_row_sums(a, false, out);
        rue_matrix_inflow(a, out, in);
        for (int32_t i = 0; i < a->rows; i++) is_loose |= out[i] == 0 || in[i] == 0;
        *has_loose_end = rue_allreduce_any(pool.ctx, is_loose);
    }
    rue_pool_free(&pool);
    return status;
}

ruelle_status rue_model_try_deferring(ruelle_model *model)
{
    bool has_loose_end = true;
    const ruelle_status status = find_loose_end(model->p, &has_loose_end);
    if (status || has_loose_end) return status;
    return rue_first_release_reorders(model->p, &model->defers_first_order);
}

/* The order depends on the states that are about to be dropped. */
static ruelle_status stop_deferring(ruelle_model *model)
{
    if (!model->defers_first_order) return RUELLE_OK;
    model->defers_first_order = false;
    model->first_position = RUE_TAKE(&model->pool, int64_t, model->p->rows);
    const ruelle_status status = rue_pool_agree(&model->pool);
    return status ? status : rue_model_first_order(model, model->first_position);
}

static ruelle_status record_dropped(ruelle_model *model, const bool *kept, rue_pool *pool)
{
    int64_t *ids = RUE_TAKE(pool, int64_t, model->p->rows);
    int64_t *place = RUE_TAKE(pool, int64_t, model->p->rows);
    ruelle_status status = rue_pool_agree(pool);
    if (status) return status;
    int64_t count = 0;
    for (int32_t i = 0; i < model->p->rows; i++)
        if (!kept[i]) ids[count++] = model->ids[i];

    rue_layout layout;
    status = rue_directory_sort(pool->ctx, count, ids, place, &model->info.dropped_states);
    if (!status) status = rue_layout_even(pool, model->info.dropped_states, &layout);
    if (status) return status;
    model->dropped_count = layout.count;
    model->dropped_ids = RUE_TAKE(&model->pool, int64_t, layout.count);
    status = rue_pool_agree(&model->pool);
    if (status) return status;
    return rue_layout_place(&layout, model->dropped_ids, sizeof *ids, count, place, ids);
}

ruelle_status rue_model_trim(ruelle_model *model, const bool *kept)
{
    ruelle_context *ctx = model->pool.ctx;
    rue_pool pool = rue_pool_make(ctx);
    int64_t *index = RUE_TAKE(&pool, int64_t, model->p->columns);
    int64_t states = 0;
    ruelle_status status = stop_deferring(model);
    if (!status) status = record_dropped(model, kept, &pool);
    if (!status) {
        for (int32_t i = 0; i < model->p->rows; i++) states += kept[i];
        int64_t next = rue_exscan_sum_int(ctx, states);
        for (int32_t i = 0; i < model->p->rows; i++) index[i] = kept[i] ? next++ : -1;
        status = move_states(model, index, rue_allreduce_sum_int(ctx, states));
    }
    rue_pool_free(&pool);
    if (status) return status;
    model->kept_position = RUE_TAKE(&model->pool, int64_t, model->p->rows);
    status = rue_pool_agree(&model->pool);
    if (!status && model->first_position)
        status = rue_directory_sort(ctx, model->p->rows, model->first_position,
                                    model->first_position, &states);
    if (status) return status;
    return rue_directory_sort(ctx, model->p->rows, model->ids, model->kept_position, &states);
}
