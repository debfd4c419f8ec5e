/* Strongly connected components, by Tarjan's algorithm within each rank and colouring across
 * ranks.
 *
 * - R. Tarjan, "Depth-first search and linear graph algorithms", SIAM J. Comput. 1 (1972).
 * - S. Orzan, "On distributed verification and verified distribution", PhD thesis (2004).
 *
 * 1. Tarjan's search contracts each component that lies within a rank into one node, a "knot".
 * 2. Each knot takes as its colour the lowest key that it can reach.
 * 3. A knot that keeps its own key is a root, whose component is whatever it reaches in its
 *    colour.
 * 4. The rest split by colour and go round again from step 2.
 *
 * Keys are hashes, so few rounds are needed. Knots are in topological order, so one sweep
 * settles a rank. */
#include "sparse/components.h"

#include "core/hash.h"
#include "sparse/transform.h"

typedef struct knots {
    const rue_matrix *a;
    int32_t count;    /* numbered so that edges lead to lower numbers */
    int32_t *of;      /* by state */
    int32_t *members; /* the states, knot by knot */
    int64_t *start;   /* edges out of a knot, to a knot or to count + ghost */
    int32_t *target;
    /* These have an item for each knot and then for each ghost. */
    int64_t *key;
    int64_t *group; /* last round's colour; only edges within a group count */
    int64_t *colour;
    int64_t *settled;
    int64_t *by_state; /* for the halo */
} knots;

typedef struct tarjan {
    int32_t *order; /* from 1, in order of discovery */
    int32_t *low;
    int64_t *next_entry;
    int32_t *path;
    int32_t *open; /* discovered, but not yet in a knot */
    int32_t discovered;
    int32_t depth;
    int32_t opened;
    int32_t placed;
} tarjan;

static void discover(tarjan *t, knots *g, int32_t state)
{
    t->order[state] = t->low[state] = ++t->discovered;
    t->next_entry[state] = g->a->start[state];
    t->path[t->depth++] = t->open[t->opened++] = state;
}

/* Follows the edges of `state` until one leads somewhere new. Returns that place, or -1. */
static int32_t next_undiscovered(tarjan *t, const rue_matrix *a, int32_t state)
{
    for (int64_t k = t->next_entry[state]; k < a->start[state + 1] && a->column[k] < a->rows; k++) {
        const int32_t next = a->column[k];
        if (t->order[next] == 0) {
            t->next_entry[state] = k; /* on return, this edge passes `low` up */
            return next;
        }
        if (t->low[next] < t->low[state]) t->low[state] = t->low[next];
    }
    return -1;
}

static void close_knot(tarjan *t, knots *g, int32_t root)
{
    int32_t state = -1;
    while (state != root) {
        state = t->open[--t->opened];
        t->low[state] = INT32_MAX; /* edges into a finished knot no longer matter */
        g->of[state] = g->count;
        g->members[t->placed++] = state;
    }
    g->count++;
}

static void find_knots(rue_pool *pool, knots *g)
{
    const int32_t n = g->a->rows;
    tarjan t = {.order = RUE_TAKE(pool, int32_t, n),
                .low = RUE_TAKE(pool, int32_t, n),
                .next_entry = RUE_TAKE(pool, int64_t, n),
                .path = RUE_TAKE(pool, int32_t, n),
                .open = RUE_TAKE(pool, int32_t, n)};
    g->of = RUE_TAKE(pool, int32_t, n);
    g->members = RUE_TAKE(pool, int32_t, n);
    if (pool->status) return;
    for (int32_t first = 0; first < n; first++) {
        if (t.order[first] == 0) discover(&t, g, first);
        while (t.depth > 0) {
            const int32_t state = t.path[t.depth - 1];
            const int32_t next = next_undiscovered(&t, g->a, state);
            if (next >= 0) {
                discover(&t, g, next);
                continue;
            }
            t.depth--;
            if (t.low[state] == t.order[state]) close_knot(&t, g, state);
        }
    }
}

static void link_knots(rue_pool *pool, knots *g)
{
    const rue_matrix *a = g->a;
    const int32_t nodes = g->count + (a->columns - a->rows);
    int32_t *linked_from = RUE_TAKE(pool, int32_t, nodes); /* the last knot to link here, plus 1 */
    g->start = RUE_TAKE(pool, int64_t, g->count + 1);
    g->target = RUE_TAKE(pool, int32_t, rue_matrix_local_entries(a));
    g->key = RUE_TAKE(pool, int64_t, nodes);
    g->group = RUE_TAKE(pool, int64_t, nodes);
    g->colour = RUE_TAKE(pool, int64_t, nodes);
    g->settled = RUE_TAKE(pool, int64_t, nodes);
    if (pool->status) return;

    int64_t edges = 0;
    for (int32_t m = 0; m < a->rows; m++) {
        const int32_t i = g->members[m];
        const int32_t knot = g->of[i];
        g->key[knot] = (int64_t)rue_hash((uint64_t)(a->layout.first + i));
        for (int64_t k = a->start[i]; k < a->start[i + 1]; k++) {
            const int32_t j = a->column[k];
            const int32_t node = j < a->rows ? g->of[j] : g->count + (j - a->rows);
            if (node == knot || linked_from[node] == knot + 1) continue;
            linked_from[node] = knot + 1;
            g->target[edges++] = node;
        }
        g->start[knot + 1] = edges;
    }
}

/* Gives the ghosts in `values` what their knots have. */
static void update_ghosts(const knots *g, int64_t *values)
{
    const rue_matrix *a = g->a;
    for (int64_t k = 0; k < a->halo.shared_count; k++)
        g->by_state[a->halo.shared_items[k]] = values[g->of[a->halo.shared_items[k]]];
    rue_halo_update(&a->halo, g->by_state, 1);
    for (int32_t j = a->rows; j < a->columns; j++)
        values[g->count + (j - a->rows)] = g->by_state[j];
}

static bool pull_colours(knots *g)
{
    bool changed = false;
    update_ghosts(g, g->colour);
    for (int32_t knot = 0; knot < g->count; knot++) {
        for (int64_t e = g->start[knot]; !g->settled[knot] && e < g->start[knot + 1]; e++) {
            const int32_t node = g->target[e];
            if (g->settled[node] || g->group[node] != g->group[knot]) continue;
            if (g->colour[node] >= g->colour[knot]) continue;
            g->colour[knot] = g->colour[node];
            changed = true;
        }
    }
    return changed;
}

static bool push_membership(knots *g)
{
    const rue_matrix *a = g->a;
    for (int32_t knot = g->count - 1; knot >= 0; knot--) {
        if (g->colour[knot] == g->key[knot]) g->settled[knot] = true;
        for (int64_t e = g->start[knot]; g->settled[knot] && e < g->start[knot + 1]; e++)
            if (g->colour[g->target[e]] == g->colour[knot]) g->settled[g->target[e]] = true;
    }
    for (int32_t j = a->rows; j < a->columns; j++)
        g->by_state[j] = g->settled[g->count + (j - a->rows)];
    const int64_t *reached = rue_halo_collect(&a->halo, g->by_state, 1);
    bool changed = false;
    for (int64_t k = 0; k < a->halo.shared_count; k++) {
        int64_t *settled = &g->settled[g->of[a->halo.shared_items[k]]];
        changed |= reached[k] && !*settled;
        *settled |= reached[k];
    }
    return changed;
}

static bool start_round(knots *g)
{
    bool unsettled = false;
    for (int32_t knot = 0; knot < g->count; knot++) {
        if (g->settled[knot]) continue;
        g->group[knot] = g->colour[knot];
        g->colour[knot] = g->key[knot];
        unsettled = true;
    }
    update_ghosts(g, g->group);
    update_ghosts(g, g->settled);
    return unsettled;
}

ruelle_status rue_strong_components(const rue_matrix *a, int64_t *label)
{
    ruelle_context *ctx = a->pool.ctx;
    rue_pool pool = rue_pool_make(ctx);
    knots g = {.a = a, .by_state = label};
    find_knots(&pool, &g);
    if (!pool.status) link_knots(&pool, &g);
    const ruelle_status status = rue_pool_agree(&pool);
    if (!status) {
        while (rue_allreduce_any(ctx, start_round(&g))) {
            while (rue_allreduce_any(ctx, pull_colours(&g))) continue;
            while (rue_allreduce_any(ctx, push_membership(&g))) continue;
        }
        for (int32_t i = 0; i < a->rows; i++) label[i] = g.colour[g.of[i]];
        rue_halo_update(&a->halo, label, 1);
    }
    rue_pool_free(&pool);
    return status;
}

ruelle_status rue_other_components(const rue_matrix *a, const bool *is_known, int64_t *label)
{
    rue_pool pool = rue_pool_make(a->pool.ctx);
    rue_matrix *rest = NULL;
    bool *is_left = RUE_TAKE(&pool, bool, a->rows);
    ruelle_status status = rue_pool_agree(&pool);
    for (int32_t i = 0; !status && i < a->rows; i++) is_left[i] = !is_known[i];
    if (!status) status = rue_matrix_restrict(a, is_left, &rest);
    int64_t *found = status ? NULL : RUE_TAKE(&pool, int64_t, rest->columns);
    if (!status) status = rue_pool_agree(&pool);
    if (!status) status = rue_strong_components(rest, found);
    if (!status) {
        const int64_t unused = (int64_t)rue_hash((uint64_t)rest->layout.total); /* no state's key */
        for (int32_t i = 0, next = 0; i < a->rows; i++)
            label[i] = is_known[i] ? unused : found[next++];
        rue_halo_update(&a->halo, label, 1);
    }
    rue_matrix_destroy(rest);
    rue_pool_free(&pool);
    return status;
}
