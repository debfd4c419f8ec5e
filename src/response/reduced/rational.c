/* Rational Krylov, a block at a time. For such spaces see A. Ruhe, "Rational Krylov sequence
 * methods for eigenvalue computation", Linear Algebra Appl. 58 (1984).
 *
 * 1. The reduced model solves each system, and the residual on the chain is taken in double
 *    precision.
 * 2. One rough solve in single precision, for all shifts and seeds together, turns the residuals
 *    into errors.
 * 3. The errors are offered to the basis, each relative to its solution. */
#include "response/reduced/rational.h"

#include <cblas.h>
#include <math.h>

enum {
    LANES = RUE_BLOCK_LANES,
    PASSES_IN_SET_UP = 60 /* over one vector, that the levels cost */
};

/* Of the error, what a solve may leave. More would be cheaper by fresh shifts. */
static const double solve_reduction = 0.02;

/* Below this weight, a residual counts as 0: over its root, it could overflow a float. */
static const double min_solved_weight = 1e-30;

void rue_rational_clear(rue_rational *rational)
{
    rue_block_solver_destroy(rational->solver);
    rue_side_clear(&rational->side);
    rational->solver = NULL;
}

static ruelle_status make_solver(const rue_space *space, bool adjoint, rue_rational *r)
{
    r->side.a = space->operators[adjoint][0];
    if (space->weighs_by_nu) r->side.a.leak = NULL; /* it is only the error of nu */
    ruelle_status status = rue_multigrid_create(&r->side.a, &r->side.grid);
    if (!status) status = rue_block_solver_create(&r->side, &r->solver);
    if (status) rue_rational_clear(r);
    if (status) return status;
    return rue_space_spend(space, PASSES_IN_SET_UP * rue_cost_of_pass(space->setup->model, 8));
}

/* The seeds become the residuals, and lengths[w] that of each reduced solution. */
static void find_residuals(const rue_reduced_basis *basis, const rue_family *f,
                           const rue_resolvents *resolvents, double *seeds, double *block,
                           double *lengths)
{
    const rue_space *space = basis->space;
    const int count = basis->vectors.count;
    double *c = basis->small;
    double *image = basis->images[0];
    rue_reduced_basis_resolve(basis, seeds, c);
    rue_resolvents_apply(resolvents, f->adjoint, 0, LANES, c);
    for (int64_t w = 0; w < LANES; w++) {
        lengths[w] = cblas_dnrm2(count, c + w * count, 1);
        if (lengths[w] > 0) cblas_dscal(count, 1 / lengths[w], c + w * count, 1);
    }
    for (int64_t at = 0; at < (int64_t)space->rows * LANES; at++) block[at] = 0;
    rue_reduced_basis_add(basis, 1, c, block);
    rue_space_apply(space, 0, f->adjoint, LANES, block, image);
    for (int64_t at = 0; at < (int64_t)space->rows * LANES; at += LANES)
        for (int w = 0; w < LANES; w++)
            seeds[at + w] -=
                lengths[w] * (image[at + w] + resolvents->shifts[w % RUE_SHIFTS] * block[at + w]);
    rue_broadcast(basis->pool.ctx, 0, lengths, LANES * sizeof *lengths);
}

/* The block solver works over the root, on lanes of length 1. */
static ruelle_status solve_roughly(const rue_space *space, const rue_rational *r,
                                   const double *shifts, const double *sizes, double *block)
{
    double factors[LANES];
    rue_rough_block request = {.shifts = shifts, .reduction = solve_reduction, .block = block};
    for (int w = 0; w < LANES; w++) factors[w] = sizes[w] > 0 ? 1 / sizes[w] : 0;
    for (int64_t i = 0; i < space->rows; i++) {
        const double scale = space->weight[i] < min_solved_weight ? 0 : space->inverse_root[i];
        for (int w = 0; w < LANES; w++) block[i * LANES + w] *= scale * factors[w];
    }
    const ruelle_status status = rue_block_solve_roughly(r->solver, &request);
    for (int64_t i = 0; i < space->rows; i++)
        for (int w = 0; w < LANES; w++) block[i * LANES + w] *= space->root[i] * sizes[w];
    const int sweeps = r->side.a.reversible ? RUE_COARSE_SWEEPS : RUE_DRIFT_SWEEPS;
    const double cycle = (sweeps + 6) * rue_cost_of_pass(space->setup->model, 4 * LANES);
    return status ? status : rue_space_spend(space, cycle * (double)request.cycles);
}

ruelle_status rue_sample_resolvents(rue_reduced_basis *basis, rue_family *family,
                                    const rue_resolvents *resolvents, rue_rational *rational,
                                    double *seeds, double *block)
{
    const rue_space *space = basis->space;
    double lengths[LANES];
    double sizes[LANES];
    family->newest = 0;
    find_residuals(basis, family, resolvents, seeds, block, lengths);
    rue_global_lengths(space, seeds, sizes);
    /* M is a contraction, so an error is at most its residual over the shift. */
    bool may_matter = false;
    for (int w = 0; w < LANES; w++)
        may_matter |=
            sizes[w] > resolvents->shifts[w % RUE_SHIFTS] * family->slow_detail * lengths[w];
    if (!rue_allreduce_any(space->pool.ctx, may_matter)) return RUELLE_OK;

    ruelle_status status =
        rational->solver ? RUELLE_OK : make_solver(space, family->adjoint, rational);
    if (status) return status;
    status = solve_roughly(space, rational, resolvents->shifts, sizes, seeds);
    if (status) return status;
    rue_global_lengths(space, seeds, sizes);
    if (!isfinite(cblas_dasum(LANES, sizes, 1)))
        return rue_fail(space->pool.ctx, RUELLE_ERR_SOLVER,
                        "the reduced engine's solves overflow on this chain");
    for (int w = 0; w < LANES; w++) {
        const double length = hypot(lengths[w], sizes[w]);
        sizes[w] = length > 0 ? 1 / length : 0;
    }
    rue_scale_lanes(space, sizes, seeds);
    rue_offer offer = {
        .block = seeds, .scale = 1, .detail = family->slow_detail, .takes_best = true};
    status = rue_reduced_basis_admit(basis, &offer);
    family->newest = offer.newest;
    family->offered += LANES;
    family->joined += offer.joined;
    return status;
}
