/* With w a rough stationary distribution, A^T (w (1 + u)) = 0 is a linear system for the ratios u,
 * on the chain as w would reverse it. Solving for ratios makes every entry accurate, however rare.
 *
 * 1. The reversed chain has the imbalance of w as its leak, and gets one multigrid.
 * 2. Each cycle of GMRES (krylov.c) corrects nu, and the net flows are summed again in
 *    double-double precision. That goes on to the tolerance, unless an entry falls so far that w no
 *    longer fits.
 * 3. A tiny further leak keeps rounding from blowing up, and hides any exchange that is slower
 *    still. The preconditioner is asked whether there is one. */
#include "solve/ratios.h"

#include "core/hash.h"
#include "core/underflow.h"
#include "solve/krylov.h"
#include "sparse/vector.h"

#include <math.h>

/* The further leak, as a share of each state's exits. */
static const double regularising_share = 1e-12;

/* The response to that leak, under random signs, is near 1 / sqrt(states) or more in a set that it
 * dominates, and falls a thousand times short of that in about one draw of a thousand. So two such
 * draws show that there is no such set, as does one that falls short by the square. */
static const double unlikely_shortfall = 1e-3;

/* An entry that should fall further than a cycle can resolve falls only this far. */
static const double deepest_fall = 1e-6;

/* Once an entry has changed by this factor, fresh weights are worth a fresh multigrid. */
static const double max_spread = 100;

/* From an error above the first, that is likely, so the first cycle aims only at the second. */
static const double rough_error = 0.5;
static const double rough_aim = 1e-2;

/* A cycle has stalled if it leaves more than this share of the error. */
static const double stalled_share = 0.5;

typedef struct correction {
    rue_ratios *r;
    ruelle_context *ctx;
    int32_t rows;
    double *u;
    rue_double_double *flow;
    rue_krylov krylov;
    bool is_known_to_see_all; /* no exchange is too slow */
} correction;

/* u = the net inflow of nu, over w. */
static void find_excess(const correction *c, const double *nu)
{
    const double *w = c->r->reversed->a.weight;
    for (int32_t i = 0; i < c->rows; i++) c->flow[i] = (rue_double_double){0, 0};
    rue_matrix_net_flow(c->r->rates, nu, 1, c->flow);
    for (int32_t i = 0; i < c->rows; i++) c->u[i] = rue_double_double_value(c->flow[i]) / w[i];
}

/* It leaves the excess in u. */
static ruelle_status reverse(const correction *c, const double *nu)
{
    const rue_ratios *r = c->r;
    rue_side *side = r->reversed;
    rue_matrix *t = side->reversed;
    rue_multigrid_destroy(side->grid);
    side->grid = NULL;
    rue_drop(&t->pool, (void *)side->a.weight);
    rue_drop(&t->pool, (void *)side->a.leak);
    double *w = RUE_TAKE(&t->pool, double, t->columns);
    double *leak = RUE_TAKE(&t->pool, double, t->rows);
    side->a = (rue_generator){t, leak, w, false};
    ruelle_status status = rue_pool_agree(&t->pool);
    if (status) return status;

    rue_copy(t->rows, nu, w);
    rue_halo_update(&t->halo, w, 1);
    find_excess(c, nu);
    for (int32_t i = 0; i < t->rows; i++) {
        const double scale = r->exits[i] / w[i];
        for (int64_t k = t->start[i]; k < t->start[i + 1]; k++)
            t->value[k] = r->inflow[k] * (w[t->column[k]] * scale);
        leak[i] = regularising_share * r->exits[i] - c->u[i];
    }
    status = rue_multigrid_create(&side->a, &side->grid);
    if (status) return status;
    rue_multigrid_ground(side->grid);
    side->prepared_width = 1;
    return rue_multigrid_prepare(side->grid, (rue_shift){0, 0}, 1);
}

/* Returns the spread. */
static double apply_ratios(const correction *c, double *nu)
{
    const double *w = c->r->reversed->a.weight;
    double lowest = 1;
    double highest = 1;
    for (int32_t i = 0; i < c->rows; i++) {
        const double ratio = nu[i] / w[i];
        nu[i] = fmax(fmax(fabs(nu[i] + w[i] * c->u[i]), deepest_fall * ratio * w[i]),
                     RUE_MIN_PROBABILITY);
        lowest = nu[i] < lowest * w[i] ? nu[i] / w[i] : lowest;
        highest = nu[i] > highest * w[i] ? nu[i] / w[i] : highest;
    }
    return rue_allreduce_max(c->ctx, fmax(highest, 1 / lowest));
}

/* Over what it would be if the leak dominated the whole chain. */
static double global_response_to_leak(const correction *c, int draw)
{
    const rue_ratios *r = c->r;
    const rue_layout *layout = &r->rates->layout;
    const double *w = r->reversed->a.weight;
    for (int32_t i = 0; i < c->rows; i++)
        c->u[i] = regularising_share * r->exits[i] * rue_hash_noise(draw, layout->first + i);
    const double mean =
        rue_global_dot(c->ctx, c->rows, w, c->u) / rue_global_dot(c->ctx, c->rows, w, r->exits);
    rue_add_scaled(c->rows, -mean, r->exits, c->u);
    rue_krylov probe = c->krylov; /* so that this does not count as progress */
    rue_krylov_judge(&probe, c->u);
    return probe.error_size.peak * sqrt((double)layout->total);
}

static bool hides_slow_exchange(const correction *c)
{
    const double first = global_response_to_leak(c, 0);
    if (first < unlikely_shortfall * unlikely_shortfall) return false;
    return !(first < unlikely_shortfall && global_response_to_leak(c, 1) < unlikely_shortfall);
}

/* A cycle mends only a sliver of an error that the leak hides. */
static bool is_stalled_by_leak(correction *c, const double *nu, double error_before)
{
    const rue_krylov *k = &c->krylov;
    if (c->is_known_to_see_all || k->error <= fmax(k->tolerance, stalled_share * error_before))
        return false;
    if (hides_slow_exchange(c)) return true;
    c->is_known_to_see_all = true;
    find_excess(c, nu);
    rue_krylov_judge(&c->krylov, c->u);
    return false;
}

static ruelle_status iterate(correction *c, double *nu)
{
    rue_ratios *r = c->r;
    rue_krylov *k = &c->krylov;
    r->spread = 1;
    rue_krylov_judge(k, c->u);
    while (rue_krylov_should_go_on(k) && r->spread < max_spread) {
        const double error_before = k->error;
        const bool is_rough = k->error > rough_error && r->spread == 1;
        if (is_rough) k->tolerance = fmax(r->tolerance, rough_aim);
        const ruelle_status status = rue_krylov_correct(k, c->u);
        k->tolerance = r->tolerance;
        if (status) return status;
        if (isinf(rue_global_max_abs(c->ctx, c->rows, c->u))) break;
        r->spread = apply_ratios(c, nu);
        k->reference = (rue_size){1 / r->spread, 1 / r->spread};
        find_excess(c, nu);
        rue_krylov_judge(k, c->u);
        /* Under a limit from the user, a stall alone would not end the loop. */
        const bool may_leave = r->may_leave_slow || rue_krylov_has_stalled(k);
        if (may_leave && r->spread < max_spread && is_stalled_by_leak(c, nu, error_before)) break;
    }
    r->iterations = k->iterations;
    r->error = k->error;
    r->sees_it_all =
        r->error <= r->tolerance && (c->is_known_to_see_all || !hides_slow_exchange(c));
    return RUELLE_OK;
}

ruelle_status rue_correct_ratios(rue_ratios *r, double *nu)
{
    rue_pool pool = rue_pool_make(r->rates->pool.ctx);
    correction c = {r, pool.ctx, r->rates->rows, RUE_TAKE(&pool, double, r->rates->rows),
                    .flow = RUE_TAKE(&pool, rue_double_double, r->rates->columns)};
    ruelle_status status = rue_pool_agree(&pool);
    if (!status) status = reverse(&c, nu);
    c.krylov = (rue_krylov){.a = &r->reversed->a,
                            .grid = r->reversed->grid,
                            .tolerance = r->tolerance,
                            .reference = {1, 1},
                            .max_iterations = pool.ctx->solver.max_iterations,
                            .iterations = r->iterations};
    if (!status) status = rue_krylov_start(&c.krylov, &pool);
    if (!status) status = iterate(&c, nu);
    rue_pool_free(&pool);
    return status;
}
