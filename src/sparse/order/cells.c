/* The first groups, which are made of states, and the graph that they form. */
#include "sparse/order/groups.h"

#include "core/hash.h"
#include "sparse/order/links.h"
#include "sparse/transform.h"

enum {
    CELL_SIZE = 64,
    MAX_ROUNDS = 4 * CELL_SIZE,
    LEAST_STRENGTH = 2, /* of a link between cells; with more, halos begin to grow */
    BATCH = 64          /* rows, whose look-ups wait on memory together */
};

/* They keep the hashes of a state for its two choices apart, and from that which makes seeds. */
static const uint64_t host_salt = UINT64_C(1) << 62;
static const uint64_t link_salt = UINT64_C(1) << 63;

void rue_group_runs(const rue_matrix *a, int length, rue_groups *groups)
{
    groups->count = a->layout.total / length;
    for (int32_t j = 0; j < a->columns; j++) {
        const int64_t run = rue_matrix_global_column(a, j) / length;
        groups->of[j] = run < groups->count ? run : -1;
    }
}

/* A tour of a row by rising global column, which starts at an entry that a hash picks and goes
 * round. It is the same on any number of ranks. */
typedef struct tour {
    const int32_t *column;
    int32_t length;
    int32_t owned; /* entries in this rank's columns, which are stored first */
    int32_t below; /* and in those of lower ranks, which are stored next */
    int32_t place;
} tour;

/* The first local column that belongs to a higher rank. */
static int32_t first_above(const rue_matrix *a)
{
    return a->rows +
           (int32_t)rue_count_below(a->ghost_index, a->columns - a->rows, a->layout.first);
}

static inline tour begin_tour(const rue_matrix *a, int32_t above, int32_t i, uint64_t salt)
{
    tour t = {.column = a->column + a->start[i],
              .length = (int32_t)(a->start[i + 1] - a->start[i])};
    for (int32_t k = 0; above > a->rows && k < t.length; k++) {
        t.owned += t.column[k] < a->rows;
        t.below += t.column[k] < above;
    }
    t.below -= t.owned;
    const uint64_t lot = rue_hash((uint64_t)(a->layout.first + i) ^ salt) >> 32;
    t.place = (int32_t)(lot * (uint64_t)t.length >> 32);
    return t;
}

static inline int32_t next_column(tour *t)
{
    const int32_t place = t->place;
    t->place = place + 1 < t->length ? place + 1 : 0;
    const int32_t is_below = place < t->below;
    const int32_t is_owned = !is_below & (place < t->below + t->owned);
    return t->column[place + is_below * t->owned - is_owned * t->below];
}

typedef struct growth {
    const rue_matrix *a;
    int32_t above;
    int64_t *cell;
    bool *has_cell; /* with ghosts */
    int32_t *waiting;
    int32_t *host; /* whose cell each of those will join */
    int32_t waiting_count;
} growth;

/* One of the states in cells that state i leads to, or -1. */
static int32_t pick_host(const growth *g, int32_t i)
{
    const rue_matrix *a = g->a;
    bool is_near = false;
    for (int64_t k = a->start[i]; k < a->start[i + 1]; k++) is_near |= g->has_cell[a->column[k]];
    if (!is_near) return -1;
    tour t = begin_tour(a, g->above, i, host_salt);
    int32_t picked = next_column(&t);
    while (!g->has_cell[picked]) picked = next_column(&t);
    return picked;
}

/* Each waiting state that leads to a cell joins it. Returns whether any did. */
static bool grow(growth *g)
{
    const rue_matrix *a = g->a;
    rue_halo_update(&a->halo, g->cell, 1);
    for (int32_t j = a->rows; j < a->columns; j++) g->has_cell[j] = g->cell[j] >= 0;
    const int32_t count = g->waiting_count;
    for (int32_t w = 0; w < count; w++) g->host[w] = pick_host(g, g->waiting[w]);
    g->waiting_count = 0;
    for (int32_t w = 0; w < count; w++) {
        const int32_t i = g->waiting[w];
        const bool joins = g->host[w] >= 0;
        g->cell[i] = g->cell[joins ? g->host[w] : i];
        g->has_cell[i] = joins;
        g->waiting[g->waiting_count] = i;
        g->waiting_count += !joins;
    }
    return g->waiting_count < count;
}

static int64_t sow(growth *g)
{
    const rue_matrix *a = g->a;
    int64_t seeds = 0;
    for (int32_t i = 0; i < a->rows; i++) {
        const int64_t index = a->layout.first + i;
        g->has_cell[i] = index == 0 || rue_hash((uint64_t)index) % CELL_SIZE == 0;
        seeds += g->has_cell[i];
        if (!g->has_cell[i]) g->waiting[g->waiting_count++] = i;
    }
    int64_t next = rue_exscan_sum_int(a->pool.ctx, seeds);
    for (int32_t i = 0; i < a->rows; i++) g->cell[i] = g->has_cell[i] ? next++ : -1;
    return rue_allreduce_sum_int(a->pool.ctx, seeds);
}

ruelle_status rue_group_cells(const rue_matrix *a, rue_groups *groups)
{
    rue_pool pool = rue_pool_make(a->pool.ctx);
    growth g = {.a = a, .above = first_above(a), .cell = groups->of};
    g.has_cell = RUE_TAKE(&pool, bool, a->columns);
    g.waiting = RUE_TAKE(&pool, int32_t, a->rows);
    g.host = RUE_TAKE(&pool, int32_t, a->rows);
    const ruelle_status status = rue_pool_agree(&pool);
    if (!status) {
        groups->count = sow(&g);
        for (int round = 0; round < MAX_ROUNDS && rue_allreduce_any(pool.ctx, grow(&g)); round++)
            continue;
        /* States that reach no seed are put in cells by their index. */
        for (int32_t w = 0; w < g.waiting_count; w++)
            g.cell[g.waiting[w]] = (a->layout.first + g.waiting[w]) / CELL_SIZE % groups->count;
        rue_halo_update(&a->halo, g.cell, 1);
    }
    rue_pool_free(&pool);
    return status;
}

/* Links each state's group to the first other one on its tour. */
static void link_one_edge(rue_links *l, const rue_matrix *a, const int64_t *group, int32_t begin,
                          int32_t end)
{
    const int32_t above = first_above(a);
    tour tours[BATCH];
    for (int32_t i = begin; i < end; i++) {
        tour t = tours[i - begin] = begin_tour(a, above, i, link_salt);
        if (t.length > 0) __builtin_prefetch(&group[next_column(&t)]);
    }
    for (int32_t i = begin; i < end; i++) {
        tour t = tours[i - begin];
        int64_t other = group[i];
        for (int32_t k = 0; k < t.length && other == group[i]; k++) other = group[next_column(&t)];
        if (other != group[i]) rue_links_add(l, group[i], other, 1);
    }
}

static void link_all_edges(rue_links *l, const rue_matrix *a, const int64_t *group, int32_t begin,
                           int32_t end)
{
    for (int32_t i = begin; i < end; i++) {
        for (int64_t k = a->start[i]; group[i] >= 0 && k < a->start[i + 1]; k++) {
            const int64_t other = group[a->column[k]];
            if (other >= 0 && other != group[i]) rue_links_add(l, group[i], other, 1);
        }
    }
}

/* Raises some weak links to the least strength and drops the others, at odds that keep the weight
 * of every cut on average. The work on all later levels goes with the number of links. */
static void thin_out(rue_matrix *graph)
{
    for (int32_t i = 0; i < graph->rows; i++) {
        for (int64_t k = graph->start[i]; k < graph->start[i + 1]; k++) {
            if (graph->column[k] == i || graph->value[k] >= LEAST_STRENGTH) continue;
            const int64_t j = rue_matrix_global_column(graph, graph->column[k]);
            const uint64_t lot = rue_hash_pair((uint64_t)(graph->layout.first + i), (uint64_t)j);
            graph->value[k] = (double)(lot % LEAST_STRENGTH) < graph->value[k] ? LEAST_STRENGTH : 0;
        }
    }
}

ruelle_status rue_link_groups(const rue_matrix *a, const rue_groups *groups, bool sampled,
                              const rue_layout *layout, rue_matrix **graph)
{
    rue_pool pool = rue_pool_make(a->pool.ctx);
    rue_links l = rue_links_make(&pool);
    for (int32_t i = 0; l.recent && i < a->rows; i++) /* the transpose brings the other half */
        if (groups->of[i] >= 0) rue_links_add(&l, groups->of[i], groups->of[i], 0.5);
    for (int32_t begin = 0; l.recent && begin < a->rows; begin += BATCH)
        (sampled ? link_one_edge : link_all_edges)(&l, a, groups->of, begin,
                                                   (int32_t)rue_min(begin + BATCH, a->rows));
    rue_matrix *forward = NULL;
    *graph = NULL;
    ruelle_status status = rue_links_assemble(&l, layout, &forward);
    rue_pool_free(&pool);
    if (!status && sampled) thin_out(forward);
    if (!status) status = rue_matrix_add_transpose(forward, graph);
    rue_matrix_destroy(forward);
    return status;
}
