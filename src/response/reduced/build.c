/* Model reduction by Galerkin projection, in the inner product of space.c.
 *
 * A basis that spans the distributions after up to a kicks, and the observables before up to b,
 * serves the orders up to a + b + 1, or from a start up to a + b. A term m_k counts as k kicks.
 * `grow` repeats a round, each time admitting finer detail:
 *
 * 1. sampler.c draws blocks of samples from each such family.
 * 2. What is new in each block joins the basis, and is projected on (basis.c).
 * 3. estimate.c finds the error. Its fall from round to round tells whether to go on. */
#include "response/reduced/build.h"

#include "response/reduced/estimate.h"
#include "response/reduced/sampler.h"
#include "sparse/basis.h"
#include "sparse/vector.h"

#include <math.h>

enum {
    MAX_VECTORS = 3000,
    MAX_ROUNDS = 14,
    IMPATIENT_ROUNDS = 5 /* after these, the whole forcing is tried even if its start fails */
};

/* The families without a kick are first resolved to this share of the tolerance. It is finer where
 * a further round would have to follow oscillations again. If there are no
 * others, an error is the product of two of theirs, and the share is of its root. */
static const double first_detail[] = {[false] = 0.05, [true] = 0.2}; /* by symmetry of M */
static const double first_detail_of_root = 0.03;

/* The kicked families are large, and mostly need only the root of the tolerance. */
static const double first_kicked_detail = 0.1;

/* Their slow part is small, and dear to solve for, so this much more of it is taken. */
static const double slow_share = 0.005;

/* A round refines a detail between so many times, as far as the last errors ask with a margin. */
static const double min_refinement = 3;
static const double min_kicked_refinement = 2;
static const double max_refinement = 10;
static const double refinement_margin = 1.5;

/* Each round follows its seeds further past their last find, so that the estimate feels the tail.
 */
static const double first_persistence = 1;
static const double persistence_per_round = 0.5;

/* Single precision serves tolerances from here up. It is left once the detail is this share of its
 * noise. */
static const double min_single_tolerance = 1e-6;
static const double min_detail_in_noise = 0.1;

/* Two bases can agree more closely than the rounding behind both allows. */
static const double min_error_in_single = 1e-7;

/* The difference of two bases, times this, bounds the error of the larger if that is at most two
 * thirds of the other's. */
static const double error_margin = 2;

/* A basis is given up once the trend of its errors asks for this many times the room it has. */
static const double hopeless_excess = 1.5;

/* A basis of some size, and how many times too large its worst error was. */
typedef struct standing {
    double size;
    double miss;
} standing;

typedef struct refinement {
    double detail;
    double last_step;
} refinement;

typedef struct builder {
    rue_pool pool;
    const rue_setup *setup;
    int order;
    double tolerance;
    int64_t horizon;
    rue_space *space;
    rue_reduced_basis *basis;
    rue_sampler *sampler;
    int family_count;
    rue_family *families;
    int round;
    refinement plain; /* of the families without a kick */
    refinement kicked;
    /* Once the unkicked families are left alone, the last error of order 1; until then 0. */
    double settled_error;
    double prints[RUE_FINGERPRINTS];
    double *reach;
    standing first; /* at the first estimate */
} builder;

static ruelle_status sample_round(builder *b)
{
    ruelle_status status = RUELLE_OK;
    for (rue_family *f = b->families; !status && f < b->families + b->family_count; f++) {
        if (f->kicks == 0 && b->settled_error > 0) continue;
        f->detail = f->kicks ? b->kicked.detail : b->plain.detail;
        f->slow_detail = f->kicks ? slow_share * f->detail : f->detail;
        f->persistence = first_persistence + persistence_per_round * b->round;
        f->rounds = b->round;
        f->offered = f->joined = 0;
        if (f->detail < min_detail_in_noise * rue_reduced_basis_noise(b->basis))
            status = rue_reduced_basis_widen(b->basis);
        if (!status) status = rue_sample_family(b->sampler, f);
        if (f->offered == 0) continue;
        rue_log(b->pool.ctx, RUELLE_DETAIL,
                "%s after %d kicks, to a detail of %.1e over %" PRId64
                " steps: %d of %d samples joined, at a cost so far of %.3g",
                f->adjoint ? "observables" : "distributions", f->kicks, f->detail, f->followed,
                f->joined, f->offered, b->space->budget->spent);
    }
    return status;
}

static bool is_complete(const builder *b)
{
    return b->basis->vectors.count == b->space->dimension;
}

/* Lanes that sum to 0 have no part along the first vector. */
static ruelle_status export_model(const builder *b, int count_before, ruelle_reduced **reduced)
{
    const int skipped = !b->setup->start;
    const ruelle_status status = rue_reduced_basis_export(b->basis, b->order, skipped, reduced);
    if (status) return status;
    ruelle_reduced *r = *reduced;
    if (!is_complete(b)) r->check_size = count_before - skipped;
    if (!is_complete(b) && b->basis->vectors.narrow) r->min_error = min_error_in_single;
    r->min_error = fmax(r->min_error, b->settled_error);
    r->tolerance = b->tolerance;
    r->margin = error_margin;
    r->horizon = b->horizon;
    rue_copy(RUE_FINGERPRINTS, b->prints, r->prints);
    rue_copy(r->observables, b->reach, r->reach);
    return RUELLE_OK;
}

/* The worst error of the orders first ... last, over what it may be. */
static double miss_of(const rue_hearing *h, int first, int last)
{
    double miss = 0;
    for (int l = first; l <= last; l++)
        miss = fmax(miss, h->errors[l - 1] / rue_allowed_error(h->tolerance, l));
    return miss;
}

/* An estimate is the error of the smaller basis. Errors fall at best geometrically with the size,
 * so a line through the logarithms of the first and the last is a hopeful forecast. They fall by
 * fits and starts, so it needs some length. */
static ruelle_status check_trend(builder *b, const rue_hearing *h, int check_size)
{
    const standing now = {check_size, miss_of(h, 1, b->order)};
    const int capacity = b->basis->vectors.capacity;
    if (b->first.size == 0) b->first = now;
    if (capacity >= b->space->dimension) return RUELLE_OK; /* a complete basis is exact */
    if (now.size < 2 * b->first.size || 4 * check_size < capacity) return RUELLE_OK;
    const double fall = log(b->first.miss / now.miss) / (now.size - b->first.size);
    if (!(log(now.miss) > fall * (hopeless_excess * capacity - now.size))) return RUELLE_OK;
    return rue_fail(b->pool.ctx, RUELLE_ERR_SOLVER,
                    "%s, and they fall too slowly for the %d vectors that it may have",
                    ruelle_context_message(b->pool.ctx), capacity);
}

/* *goes_on tells whether another round could mend a failure. */
static ruelle_status take_round(builder *b, rue_hearing *h, ruelle_reduced **reduced, bool *goes_on)
{
    rue_budget *budget = b->space->budget;
    const int count_before = b->basis->vectors.count;
    const double spent_before = budget->spent;
    *goes_on = false;
    ruelle_status status = sample_round(b);
    if (status) return status;
    const bool is_full = rue_reduced_basis_is_full(b->basis);
    if (is_full && !is_complete(b)) /* some family is missing from the comparison */
        return rue_fail(b->pool.ctx, RUELLE_ERR_SOLVER,
                        "the reduced engine cannot vouch for an answer within the %d basis vectors "
                        "that it may have",
                        b->basis->vectors.capacity);
    *goes_on = !is_full;
    if (b->round == 0 && !is_full) return RUELLE_ERR_SOLVER; /* there is nothing to compare with */

    status = export_model(b, count_before, reduced);
    h->patience = b->round < IMPATIENT_ROUNDS && !is_full ? (budget->spent - spent_before) / 2 : 0;
    if (!status) status = rue_reduced_judge(*reduced, h);
    budget->spent += h->cost;
    if (status != RUELLE_ERR_SOLVER) return status;
    rue_log(b->pool.ctx, RUELLE_DETAIL, "%s", ruelle_context_message(b->pool.ctx));
    const ruelle_status spent = rue_space_spend(b->space, 0);
    *goes_on &= !spent && !h->is_too_dear && !check_trend(b, h, count_before);
    return spent ? spent : status;
}

/* The miss is that of the round before, on which the last step has already improved. */
static double step_for(const refinement *r, double miss, double least)
{
    return fmin(max_refinement, fmax(least, refinement_margin * miss / r->last_step));
}

static void refine(refinement *r, double step)
{
    *r = (refinement){r->detail / step, step};
}

static ruelle_status grow(builder *b, rue_hearing *h, ruelle_reduced **reduced)
{
    const int last_plain_order = (int)rue_min(b->order, 2);
    const int first_kicked_order = b->setup->start ? 2 : 3;
    ruelle_status status = RUELLE_ERR_SOLVER;
    for (bool goes_on = true; status == RUELLE_ERR_SOLVER && goes_on && b->round < MAX_ROUNDS;
         b->round++) {
        ruelle_reduced_destroy(*reduced);
        *reduced = NULL;
        status = take_round(b, h, reduced, &goes_on);
        const double plain_miss = b->round > 0 ? miss_of(h, 1, last_plain_order) : 0;
        const double kicked_miss = b->round > 0 ? miss_of(h, first_kicked_order, b->order) : 0;
        b->settled_error = b->round > 0 && plain_miss <= 1 ? h->errors[0] : 0;
        refine(&b->plain,
               b->settled_error > 0 ? 1 : step_for(&b->plain, plain_miss, min_refinement));
        refine(&b->kicked, step_for(&b->kicked, kicked_miss, min_kicked_refinement));
    }
    return status;
}

/* Lengths in the basis overstate what lies on rare states, so this goes by plain sums. */
static void find_reach(const builder *b)
{
    const rue_setup *s = b->setup;
    const ruelle_context *ctx = b->pool.ctx;
    const double *weight = s->start ? b->space->weight : s->nu;
    double *sizes = b->basis->images[0];
    double mass_per_length = 1;
    for (int a = 0; a < (s->start ? 1 : s->perturbations); a++) {
        for (int32_t i = 0; i < s->rows; i++)
            sizes[i] = fabs(rue_reduced_basis_end(b->basis, a)[i]);
        const double length = rue_global_norm(ctx, s->rows, sizes);
        const double mass = rue_global_dot(ctx, s->rows, sizes, b->space->root);
        if (length > 0) mass_per_length = fmin(mass_per_length, mass / length);
    }
    for (int64_t o = 0; o < s->observables; o++) {
        const double *psi = s->centred + o * s->rows;
        const double mean = rue_global_dot(ctx, s->rows, psi, weight);
        for (int32_t i = 0; i < s->rows; i++) sizes[i] = fabs(psi[i] - mean);
        b->reach[o] = mass_per_length * rue_global_dot(ctx, s->rows, sizes, weight);
    }
}

/* With one family more than an order needs, it gains twice the digits. */
static int count_families(const builder *b)
{
    const int needed = b->order + (b->setup->start != NULL);
    return needed == 1 ? 2 : (int)rue_max(4, needed);
}

static void choose_first_details(builder *b)
{
    const double plain = b->family_count > 2 ? first_detail[b->space->is_symmetric] * b->tolerance
                                             : first_detail_of_root * sqrt(b->tolerance);
    b->plain = (refinement){plain, 1};
    b->kicked = (refinement){first_kicked_detail, 1};
}

static ruelle_status prepare(builder *b, rue_budget *budget)
{
    b->family_count = count_families(b);
    b->families = RUE_TAKE(&b->pool, rue_family, b->family_count);
    b->reach = RUE_TAKE(&b->pool, double, b->setup->observables);
    ruelle_status status = rue_pool_agree(&b->pool);
    if (!status) status = rue_fingerprint(b->setup, b->prints);
    if (!status) status = rue_space_create(b->setup, b->order, b->horizon, budget, &b->space);
    if (!status)
        status = rue_reduced_basis_create(b->space, MAX_VECTORS,
                                          b->tolerance >= min_single_tolerance, &b->basis);
    if (!status) status = rue_sampler_create(b->basis, &b->sampler);
    if (status) return status;
    choose_first_details(b);
    for (int k = 0; k < b->family_count; k++)
        b->families[k] =
            (rue_family){.adjoint = k % 2, .kicks = k / 2, .horizon = rue_max(1, b->horizon)};
    find_reach(b);
    return RUELLE_OK;
}

ruelle_status rue_reduced_build(const rue_setup *setup, const ruelle_response_options *options,
                                const ruelle_forcing *forcing, double tolerance, rue_budget *budget,
                                double *errors, ruelle_reduced **reduced)
{
    builder b = {.pool = rue_pool_make(setup->model->pool.ctx),
                 .setup = setup,
                 .order = options && options->order ? options->order : 1,
                 .tolerance = tolerance,
                 .horizon = forcing->steps};
    rue_witness witness;
    rue_hearing hearing = {options,
                           forcing,
                           tolerance,
                           &witness,
                           .max_cost = budget->alternative,
                           .errors = errors ? errors : RUE_TAKE(&b.pool, double, b.order)};
    *reduced = NULL;
    ruelle_status status = rue_witness_make(setup, options, forcing, budget, &b.pool, &witness);
    if (!status) status = prepare(&b, budget);
    if (!status) status = grow(&b, &hearing, reduced);
    if (status) {
        ruelle_reduced_destroy(*reduced);
        *reduced = NULL;
    }
    rue_sampler_destroy(b.sampler);
    rue_reduced_basis_destroy(b.basis);
    rue_space_destroy(b.space);
    rue_pool_free(&b.pool);
    return status;
}

ruelle_status ruelle_reduced_build(ruelle_model *model, const ruelle_experiment *experiment,
                                   const ruelle_response_options *options,
                                   const ruelle_forcing *forcing, double tolerance, double *errors,
                                   ruelle_reduced **reduced)
{
    rue_pool pool = rue_pool_make(model->pool.ctx);
    *reduced = NULL;
    if ((options && options->order < 0) || experiment->perturbation_count < 1 ||
        !(tolerance > 0 && tolerance < 1))
        return rue_fail(
            pool.ctx, RUELLE_ERR_INPUT,
            "a reduced model needs an order, a perturbation and a tolerance between 0 and 1");
    rue_setup setup;
    rue_budget budget = rue_budget_unlimited();
    ruelle_status status =
        rue_setup_make_from(model, experiment, options ? options->start : NULL, &pool, &setup);
    if (!status)
        status = rue_reduced_advise(pool.ctx, rue_reduced_build(&setup, options, forcing, tolerance,
                                                                &budget, errors, reduced));
    rue_pool_free(&pool);
    return status;
}
