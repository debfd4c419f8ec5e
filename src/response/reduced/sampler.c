/* Which seeds a family has, and how they are followed:
 *
 * 1. Its seeds are m nu, the start or the observables; or past the first kick, random mixtures that
 *    the model so far proposes (seeds.c).
 * 2. Powers of M sample their fast and their oscillating part (trajectory.c, powers.c).
 * 3. Resolvents sample their slow part (rational.c). The smallest shifts pick out the slow modes.
 */
#include "response/reduced/sampler.h"

#include "response/reduced/powers.h"
#include "response/reduced/rational.h"
#include "response/reduced/seeds.h"
#include "response/reduced/trajectory.h"

#include <math.h>

enum {
    LANES = RUE_BLOCK_LANES,
    /* In a round: */
    MAX_DRAWS = 32, /* of seeds for a kick. If the coarsest detail needs more, there is no hope. */
    MAX_SOLVES = 5  /* for a seed */
};

/* A rough solve at a few shifts lowers the error at all of them about so many times. */
static const double gain_of_solves = 30;

struct rue_sampler {
    rue_pool pool;
    rue_reduced_basis *basis;
    const rue_space *space;
    /* Forward, and adjoint. Each is made when it is first needed. */
    rue_stepper steppers[2];
    rue_rational rational[2];
    int64_t memory; /* the steps over which the unkicked families kept bringing much */
    int64_t draws;
    int shift_draws;
    double shifts[RUE_SHIFTS];
    double *seeds;
    double *block;
};

ruelle_status rue_sampler_create(rue_reduced_basis *basis, rue_sampler **sampler)
{
    rue_sampler *s = *sampler = RUE_NEW(basis->pool.ctx, rue_sampler);
    if (!s) return RUELLE_ERR_MEMORY;
    s->basis = basis;
    s->space = basis->space;
    s->seeds = RUE_TAKE(&s->pool, double, (int64_t)s->space->rows *LANES);
    s->block = RUE_TAKE(&s->pool, double, (int64_t)s->space->rows *LANES);
    return rue_pool_agree(&s->pool);
}

void rue_sampler_destroy(rue_sampler *sampler)
{
    if (!sampler) return;
    for (int side = 0; side < 2; side++) rue_rational_clear(&sampler->rational[side]);
    rue_pool_free(&sampler->pool);
}

/* What a block of seeds needs of the reduced model so far. */
typedef struct snapshot {
    rue_pool pool;
    ruelle_reduced *model;
    rue_resolvents resolvents;
} snapshot;

static ruelle_status take_snapshot(rue_sampler *s, snapshot *now)
{
    rue_choose_shifts(s->space->horizon, s->shift_draws++, s->shifts);
    *now = (snapshot){.pool = rue_pool_make(s->pool.ctx)};
    ruelle_status status = rue_reduced_basis_export(s->basis, s->space->order, 0, &now->model);
    if (!status) status = rue_resolvents_make(now->model, s->shifts, &now->pool, &now->resolvents);
    const double flops = RUE_SHIFTS * pow(s->basis->vectors.count, 3);
    return status ? status : rue_space_spend(s->space, rue_cost_of_flops(flops));
}

static void drop_snapshot(snapshot *now)
{
    ruelle_reduced_destroy(now->model);
    rue_pool_free(&now->pool);
}

static int side_of(const rue_sampler *s, const rue_family *f)
{
    return f->adjoint && !s->space->is_symmetric;
}

/* Powers that have covered the run leave the resolvents nothing. */
static bool has_slow_part(const rue_sampler *s, const rue_family *f)
{
    return f->followed < s->space->horizon && !rue_reduced_basis_is_full(s->basis);
}

/* Of the present seeds, which it overwrites. */
static ruelle_status sample_slow_part(rue_sampler *s, rue_family *f, const snapshot *now)
{
    rue_rational *rational = &s->rational[side_of(s, f)];
    return rue_sample_resolvents(s->basis, f, &now->resolvents, rational, s->seeds, s->block);
}

/* Each seed gets all the shifts, so two of them fill a block. */
static ruelle_status solve_for_pair(rue_sampler *s, rue_family *f, const double *const *pair)
{
    ruelle_status status = RUELLE_OK;
    for (int solves = 0; !status && solves < MAX_SOLVES && has_slow_part(s, f); solves++) {
        for (int64_t i = 0; i < s->space->rows; i++)
            for (int w = 0; w < LANES; w++)
                s->seeds[i * LANES + w] = pair[w / RUE_SHIFTS] ? pair[w / RUE_SHIFTS][i] : 0;
        snapshot now;
        status = take_snapshot(s, &now);
        if (!status) status = sample_slow_part(s, f, &now);
        drop_snapshot(&now);
        if (f->newest <= gain_of_solves * f->slow_detail) break;
    }
    return status;
}

/* Powers are the quicker while each step brings something, and resolvents after that. What the
 * powers still find when they go on is oscillation. The second seed may be NULL. */
static ruelle_status sample_pair(rue_sampler *s, rue_family *f, const double *const *pair)
{
    rue_stepper *stepper = &s->steppers[side_of(s, f)];
    rue_pool pool = rue_pool_make(s->pool.ctx);
    rue_trajectory trajectories[2];
    const int count = pair[1] ? 2 : 1;
    ruelle_status status =
        stepper->space ? RUELLE_OK : rue_stepper_make(s->space, f->adjoint, &s->pool, stepper);
    for (int k = 0; !status && k < count; k++) {
        status = rue_trajectory_start(stepper, pair[k], &pool, &trajectories[k]);
        if (!status) status = rue_trajectory_follow(s->basis, f, true, &trajectories[k], s->block);
    }
    if (!status) status = solve_for_pair(s, f, pair);
    for (int k = 0; !status && k < count; k++)
        status = rue_trajectory_follow(s->basis, f, false, &trajectories[k], s->block);
    rue_pool_free(&pool);
    return status;
}

/* If M is symmetric, the distributions take the observables along. */
static ruelle_status sample_unkicked(rue_sampler *s, rue_family *f)
{
    const bool is_shared = s->space->is_symmetric;
    const int sources = f->adjoint               ? 0
                        : s->space->setup->start ? 1
                                                 : s->space->setup->perturbations;
    const int count = sources + (f->adjoint != is_shared ? s->space->setup->observables : 0);
    ruelle_status status = RUELLE_OK;
    for (int first = 0; !status && first < count; first += 2) {
        const double *pair[2] = {NULL, NULL};
        for (int k = first; k < first + 2 && k < count; k++)
            pair[k - first] = rue_reduced_basis_end(
                s->basis, k < sources ? k : s->basis->source_count + k - sources);
        status = sample_pair(s, f, pair);
    }
    s->memory = rue_max(s->memory, f->fruitful);
    return status;
}

static ruelle_status sample_random_seeds(rue_sampler *s, rue_family *f, int last, bool for_shifts)
{
    const rue_draw draw = {last, s->draws++, rue_max(1, s->memory), for_shifts};
    snapshot now;
    ruelle_status status = take_snapshot(s, &now);
    if (!status) status = rue_draw_seeds(s->basis, f, &now.resolvents, draw, s->seeds, s->block);
    if (!status)
        status = for_shifts ? sample_slow_part(s, f, &now)
                            : rue_sample_powers(s->basis, f, s->seeds, s->block);
    drop_snapshot(&now);
    return status;
}

/* Order 2 could do without the kicked families. But a slow mode magnifies an error in its coupling
 * by its whole lifetime, and their slow part, which is small, makes that error a product of two.
 * Under a drift their solves are dear, and wait for the second round. */
static ruelle_status sample_kicked(rue_sampler *s, rue_family *f, int last)
{
    const bool is_needed = s->space->order + (s->space->setup->start != NULL) > 2;
    if (!is_needed && !s->space->is_symmetric && f->rounds == 0) return RUELLE_OK;
    if (rue_is_source(s->space, f, last))
        return sample_pair(s, f, (const double *[]){rue_reduced_basis_end(s->basis, last), NULL});
    ruelle_status status = RUELLE_OK;
    f->was_saturated = is_needed;
    for (int draws = 0; !status && f->was_saturated && draws < MAX_DRAWS; draws++) {
        f->was_saturated = false;
        status = sample_random_seeds(s, f, last, false);
    }
    if (!status && f->was_saturated && f->rounds == 0)
        return rue_fail(
            s->pool.ctx, RUELLE_ERR_SOLVER,
            "kicks lead in so many directions on this chain that no basis of %d vectors "
            "can follow them",
            s->basis->vectors.capacity);
    return status || !has_slow_part(s, f) ? status : sample_random_seeds(s, f, last, true);
}

ruelle_status rue_sample_family(rue_sampler *sampler, rue_family *family)
{
    rue_sampler *s = sampler;
    rue_family *f = family;
    if (f->kicks == 0) return sample_unkicked(s, f);
    ruelle_status status = RUELLE_OK;
    for (int last = 0; !status && last < rue_last_kicks(s->space, f); last++)
        status = sample_kicked(s, f, last);
    return status;
}
