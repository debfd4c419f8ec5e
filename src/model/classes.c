#include "model/classes.h"

#include "model/states.h"
#include "solve/stationary.h"
#include "sparse/components.h"

#include <stdio.h>
#include <string.h>

enum {
    CLASSES_NAMED = 5
};

/* Sums that differ only by their order are a tie, or the choice would depend on the ranks. */
static const double weight_tie = 1e-13;

typedef struct component {
    int64_t label;
    int64_t states;
    int64_t lowest_id;
    int64_t exits; /* edges to other components */
    double weight; /* of the edges within it */
} component;

/* The components of this rank's states. */
typedef struct census {
    rue_map labels;
    int64_t *of; /* by state, with ghosts while it still holds labels */
    component *components;
} census;

static void absorb(component *whole, const component *part)
{
    whole->lowest_id = whole->states ? rue_min(whole->lowest_id, part->lowest_id) : part->lowest_id;
    whole->label = part->label;
    whole->states += part->states;
    whole->exits += part->exits;
    whole->weight += part->weight;
}

static void count_locally(const ruelle_model *model, census *c)
{
    const rue_matrix *a = model->p;
    for (int32_t i = 0; i < a->rows; i++) {
        component state = {.label = c->of[i], .states = 1, .lowest_id = model->ids[i]};
        for (int64_t k = a->start[i]; k < a->start[i + 1]; k++) {
            if (c->of[a->column[k]] == c->of[i])
                state.weight += a->value[k];
            else
                state.exits++;
        }
        absorb(&c->components[rue_map_add(&c->labels, state.label)], &state);
    }
    for (int32_t i = 0; i < a->rows; i++) c->of[i] = rue_map_find(&c->labels, c->of[i]);
}

/* The parts of a component meet on the rank that its label names, and each learns the whole. */
static ruelle_status merge_parts(rue_pool *pool, census *c)
{
    int *meeting = RUE_TAKE(pool, int, c->labels.count);
    ruelle_status status = rue_pool_agree(pool);
    if (status) return status;
    for (int64_t k = 0; k < c->labels.count; k++)
        meeting[k] = (int)((uint64_t)c->components[k].label % (uint64_t)pool->ctx->ranks);
    rue_route route;
    status = rue_route_plan(pool, c->labels.count, meeting, &route);
    component *parts = status ? NULL : rue_route_send(&route, c->components, sizeof *parts);
    if (!parts) return RUELLE_ERR_MEMORY;

    rue_map met = rue_map_make(pool);
    component *wholes = RUE_TAKE(pool, component, route.received);
    for (int64_t j = 0; !pool->status && j < route.received; j++)
        absorb(&wholes[rue_map_add(&met, parts[j].label)], &parts[j]);
    for (int64_t j = 0; !pool->status && j < route.received; j++)
        parts[j] = wholes[rue_map_find(&met, parts[j].label)];
    return rue_route_reply(&route, parts, sizeof *parts, c->components);
}

/* `known`, unless NULL, marks one component. */
static ruelle_status take_census(ruelle_model *model, const bool *known, rue_pool *pool, census *c)
{
    const rue_matrix *a = model->p;
    *c = (census){rue_map_make(pool), RUE_TAKE(pool, int64_t, a->columns),
                  RUE_TAKE(pool, component, a->rows)};
    ruelle_status status = rue_pool_agree(pool);
    if (!status)
        status = known ? rue_other_components(a, known, c->of) : rue_strong_components(a, c->of);
    if (status) return status;
    count_locally(model, c);
    status = merge_parts(pool, c);
    if (status) return status;

    int64_t components = 0;
    for (int32_t i = 0; i < a->rows; i++)
        components += c->components[c->of[i]].lowest_id == model->ids[i];
    /* A second census, after symmetrising, must not change what is told of the states seen. */
    components = rue_allreduce_sum_int(pool->ctx, components);
    if (model->info.components == 0) model->info.components = components;
    return RUELLE_OK;
}

/* The lowest id of the component with most states, then most weight, then the lowest id. */
static int64_t largest_component(const ruelle_context *ctx, const census *c)
{
    const component *end = c->components + c->labels.count;
    int64_t states = 0;
    for (const component *k = c->components; k < end; k++) states = rue_max(states, k->states);
    states = rue_allreduce_max_int(ctx, states);

    double weight = 0;
    for (const component *k = c->components; k < end; k++)
        if (k->states == states) weight = fmax(weight, k->weight);
    weight = rue_allreduce_max(ctx, weight) * (1 - weight_tie);

    int64_t id = INT64_MAX;
    for (const component *k = c->components; k < end; k++)
        if (k->states == states && k->weight >= weight) id = rue_min(id, k->lowest_id);
    return rue_allreduce_min_int(ctx, id);
}

static ruelle_status keep_largest(ruelle_model *model, rue_pool *pool, const census *c)
{
    bool *kept = RUE_TAKE(pool, bool, model->p->rows);
    ruelle_status status = rue_pool_agree(pool);
    if (status) return status;
    const int64_t id = largest_component(pool->ctx, c);
    const int64_t seen = model->p->layout.total;
    for (int32_t i = 0; i < model->p->rows; i++) kept[i] = c->components[c->of[i]].lowest_id == id;
    status = rue_model_trim(model, kept);
    if (status) return status;
    if (rue_matrix_global_entries(model->p) == 0)
        return rue_fail(pool->ctx, RUELLE_ERR_INPUT,
                        "none of the %" PRId64 " states is ever returned to, so there is no chain "
                        "to keep; use a shorter lag or more data",
                        seen);
    rue_log(pool->ctx, RUELLE_NOTE,
            "kept the largest of %" PRId64 " strongly connected sets: %" PRId64 " of %" PRId64
            " states",
            model->info.components, model->p->layout.total, seen);

    model->closed_class = RUE_TAKE(&model->pool, int64_t, model->p->rows);
    status = rue_pool_agree(&model->pool);
    for (int32_t i = 0; !status && i < model->p->rows; i++) model->closed_class[i] = id;
    return status;
}

static ruelle_status keep_all(ruelle_model *model, const census *c)
{
    model->closed_class = RUE_TAKE(&model->pool, int64_t, model->p->rows);
    const ruelle_status status = rue_pool_agree(&model->pool);
    for (int32_t i = 0; !status && i < model->p->rows; i++) {
        const component *own = &c->components[c->of[i]];
        model->closed_class[i] = own->exits ? -1 : own->lowest_id;
    }
    return status;
}

static void count_classes(ruelle_model *model)
{
    int64_t classes = 0;
    int64_t transient = 0;
    for (int32_t i = 0; i < model->p->rows; i++) {
        classes += model->closed_class[i] == model->ids[i];
        transient += model->closed_class[i] < 0;
    }
    model->info.closed_classes = rue_allreduce_sum_int(model->pool.ctx, classes);
    model->info.transient_states = rue_allreduce_sum_int(model->pool.ctx, transient);
}

static ruelle_status keep_single_class(ruelle_model *model)
{
    int64_t lowest = INT64_MAX;
    for (int32_t i = 0; i < model->p->rows; i++) lowest = rue_min(lowest, model->ids[i]);
    lowest = rue_allreduce_min_int(model->pool.ctx, lowest);
    if (model->info.components == 0) model->info.components = 1;
    model->closed_class = RUE_TAKE(&model->pool, int64_t, model->p->rows);
    const ruelle_status status = rue_pool_agree(&model->pool);
    for (int32_t i = 0; !status && i < model->p->rows; i++) model->closed_class[i] = lowest;
    return status;
}

static ruelle_status keep_by_census(ruelle_model *model, const bool *known, ruelle_keep keep)
{
    rue_pool pool = rue_pool_make(model->pool.ctx);
    census c;
    ruelle_status status = take_census(model, known, &pool, &c);
    if (!status)
        status = keep == RUELLE_KEEP_LARGEST && model->info.components > 1
                     ? keep_largest(model, &pool, &c)
                     : keep_all(model, &c);
    rue_pool_free(&pool);
    return status;
}

static ruelle_status require_one_class(const ruelle_model *model, bool has_kept_all)
{
    ruelle_context *ctx = model->pool.ctx;
    const int64_t classes = model->info.closed_classes;
    if (classes == 1) return RUELLE_OK;
    char names[CLASSES_NAMED * (sizeof(rue_state_name) + 60)] = "";
    int64_t last = -1;
    for (int64_t named = 0; named < rue_min(classes, CLASSES_NAMED); named++) {
        int64_t next = INT64_MAX;
        for (int32_t i = 0; i < model->p->rows; i++)
            if (model->closed_class[i] > last) next = rue_min(next, model->closed_class[i]);
        last = rue_allreduce_min_int(ctx, next);
        int64_t size = 0;
        for (int32_t i = 0; i < model->p->rows; i++) size += model->closed_class[i] == last;
        size = rue_allreduce_sum_int(ctx, size);
        const size_t used = strlen(names);
        snprintf(names + used, sizeof names - used, "%sthat of state %s, of size %" PRId64,
                 named ? "; " : "", RUE_STATE_NAME(model, last), size);
    }
    return rue_fail(ctx, RUELLE_ERR_INPUT,
                    "the chain has %" PRId64 " closed classes (%s%s), so no single stationary "
                    "distribution; keep the largest connected set%s, or %s that need none%s, "
                    "such as a response from a chosen start%s",
                    classes, names, classes > CLASSES_NAMED ? "; ..." : "",
                    RUE_HINT(ctx, "keep", "largest"),
                    has_kept_all ? "keep to analyses" : "all states for analyses",
                    has_kept_all ? "" : RUE_HINT(ctx, "keep", "all"), RUE_HINT(ctx, "start", NULL));
}

ruelle_status rue_model_classify(ruelle_model *model, ruelle_keep keep)
{
    const int64_t states = model->p->layout.total;
    rue_pool pool = rue_pool_make(model->pool.ctx);
    bool *swept = RUE_TAKE(&pool, bool, model->p->rows);
    int64_t size = 0;
    ruelle_status status = rue_pool_agree(&pool);
    if (!status) status = rue_sweep_component(model->p, swept, &size);
    /* A small set is not worth the copy of the matrix that would leave it out. */
    if (!status)
        status = size == states ? keep_single_class(model)
                                : keep_by_census(model, 2 * size > states ? swept : NULL, keep);
    rue_pool_free(&pool);
    if (status) return status;
    count_classes(model);
    return keep == RUELLE_KEEP_AUTO ? require_one_class(model, false) : RUELLE_OK;
}

ruelle_status rue_model_require_one_class(const ruelle_model *model)
{
    return require_one_class(model, true);
}

static int64_t greatest_divisor(int64_t a, int64_t b)
{
    while (b != 0) {
        const int64_t rest = a % b;
        a = b;
        b = rest;
    }
    return a < 0 ? -a : a;
}

/* With depths along any spanning tree, the period divides depth[i] + 1 - depth[j] on every edge. */
static int64_t period_from_depths(const rue_matrix *a, const rue_wide *depth, int64_t *by_rank)
{
    const ruelle_context *ctx = a->pool.ctx;
    int64_t period = 0;
    for (int32_t i = 0; i < a->rows && period != 1; i++)
        for (int64_t k = a->start[i]; depth[i].value != 0 && k < a->start[i + 1]; k++)
            period =
                greatest_divisor(period, (int64_t)(depth[i].value + 1 - depth[a->column[k]].value));
    MPI_Allgather(&period, 1, MPI_INT64_T, by_rank, 1, MPI_INT64_T, ctx->comm);
    for (int r = 0; r < ctx->ranks; r++) period = greatest_divisor(period, by_rank[r]);
    return period;
}

static bool closed_class_has_loop(const ruelle_model *model)
{
    const rue_matrix *a = model->p;
    for (int32_t i = 0; i < a->rows; i++)
        for (int64_t k = a->start[i]; model->closed_class[i] >= 0 && k < a->start[i + 1]; k++)
            if (a->column[k] == i) return true;
    return false;
}

static ruelle_status find_period(ruelle_model *model)
{
    const rue_matrix *a = model->p;
    model->info.period = model->info.closed_classes == 1;
    if (!model->info.period || rue_allreduce_any(a->pool.ctx, closed_class_has_loop(model)))
        return RUELLE_OK;

    rue_pool pool = rue_pool_make(a->pool.ctx);
    rue_wide *depth = RUE_TAKE(&pool, rue_wide, a->columns);
    int64_t *by_rank = RUE_TAKE(&pool, int64_t, pool.ctx->ranks);
    ruelle_status status = rue_pool_agree(&pool);
    for (int32_t i = 0; !status && i < a->rows; i++)
        depth[i].value = model->closed_class[i] == model->ids[i];
    if (!status) status = rue_spread(a, NULL, NULL, depth);
    if (!status) model->info.period = period_from_depths(a, depth, by_rank);
    rue_pool_free(&pool);
    return status;
}

ruelle_status rue_model_finish(ruelle_model *model)
{
    ruelle_model_info *info = &model->info;
    info->states = model->p->layout.total;
    info->entries = rue_matrix_global_entries(model->p);
    ruelle_status status = find_period(model);
    if (status || !rue_model_is_connected(model)) return status;

    double *nu = RUE_TAKE(&model->pool, double, model->p->rows);
    status = rue_pool_agree(&model->pool);
    if (!status) status = rue_stationary_if_reversible(model->p, &info->reversible, nu);
    if (info->reversible)
        model->stationary = nu;
    else
        rue_drop(&model->pool, nu);
    return status;
}
