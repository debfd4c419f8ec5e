/* A kicked family has a seed for every state that the family before it passes through: far too many
 * to list. So each lane follows a random path of kicks and waits in the reduced model, and takes
 * only its last kick on the chain. */
#include "response/reduced/seeds.h"

#include "core/hash.h"
#include "sparse/vector.h"

#include <cblas.h>
#include <math.h>

enum {
    LANES = RUE_BLOCK_LANES
};

/* The arrays are coordinates of a block. */
typedef struct paths {
    const rue_resolvents *resolvents;
    const ruelle_reduced *model;
    bool adjoint;
    bool has_start;
    rue_draw draw;
    int64_t numbers; /* drawn so far */
    double *c;
    double *sum;
    double *part;
    double *driven;
} paths;

int rue_last_kicks(const rue_space *space, const rue_family *family)
{
    const bool leaves_nu = !family->adjoint && !space->setup->start;
    return rue_kicks_up_to(space->kicks, family->kicks + leaves_nu).count;
}

bool rue_is_source(const rue_space *space, const rue_family *family, int last)
{
    return space->kicks.labels[last].power > family->kicks;
}

static double next_number(paths *p)
{
    return rue_hash_noise(p->draw.number, p->numbers++);
}

/* Each lane of `sum`, from `first` on, gains a random multiple of its x, scaled to `length`. The
 * lanes of x are `spacing` apart. */
static void mix_lanes(paths *p, int first, double length, const double *x, int64_t spacing,
                      double *sum)
{
    const int size = p->model->size;
    for (int64_t w = first; w < LANES; w++) {
        const double own = cblas_dnrm2(size, x + w * spacing, 1);
        const double weight = length * next_number(p);
        if (own > 0) rue_add_scaled(size, weight / own, x + w * spacing, sum + w * size);
    }
}

static void mix_in(paths *p, const double *x, int64_t spacing, double *sum)
{
    mix_lanes(p, 0, 1, x, spacing, sum);
}

/* part = an operator on x. */
static void apply_operator(const paths *p, int a, const double *x)
{
    const ruelle_reduced *r = p->model;
    cblas_dgemm(CblasColMajor, p->adjoint ? CblasTrans : CblasNoTrans, CblasNoTrans, r->size, LANES,
                r->size, 1, rue_reduced_operator(r, a), r->capacity, x, r->size, 0, p->part,
                r->size);
}

/* driven = the response of each lane of c to a white noise of its own. */
static void drive_by_noise(paths *p)
{
    const int64_t size = p->model->size;
    rue_fill(size * LANES, 0, p->driven);
    for (int64_t step = 0; step < p->draw.memory; step++) {
        apply_operator(p, -1, p->driven);
        rue_add_scaled(size * LANES, -1, p->part, p->driven);
        for (int64_t w = 0; w < LANES; w++)
            rue_add_scaled(size, next_number(p), p->c + w * size, p->driven + w * size);
    }
}

/* Replaces c by a random mixture of what it becomes over all timescales, with as much of the fast
 * ones as of the slow. */
static void spread_in_time(paths *p)
{
    const int size = p->model->size;
    const int64_t numbers = (int64_t)size * LANES;
    const int first_broad = p->draw.for_shifts ? RUE_SHIFTS : 0;
    rue_fill(numbers, 0, p->sum);
    for (int k = 0; k < RUE_SHIFTS; k++) {
        rue_copy(numbers, p->c, p->part);
        rue_resolvents_apply(p->resolvents, p->adjoint, k, LANES, p->part);
        mix_lanes(p, k == 0 ? 0 : first_broad, 1, p->part, size, p->sum);
    }
    drive_by_noise(p);
    mix_lanes(p, first_broad, sqrt(RUE_SHIFTS), p->driven, size, p->sum);
    rue_copy(numbers, p->sum, p->c);
}

/* Adds what has had so many kicks since its source without passing through a lane. */
static void mix_in_sources(paths *p, int kicks)
{
    const ruelle_reduced *r = p->model;
    for (int64_t o = 0; p->adjoint && kicks == 0 && o < r->observables; o++)
        mix_in(p, r->outputs + o * r->capacity, 0, p->c);
    if (p->adjoint) return;
    if (p->has_start && kicks == 0) mix_in(p, r->sources, 0, p->c);
    for (int64_t k = 0; !p->has_start && k < r->kicks.count; k++)
        if (r->kicks.labels[k].power == 1 + kicks) mix_in(p, r->sources + k * r->capacity, 0, p->c);
}

static void follow_paths(paths *p, int kicks)
{
    const ruelle_reduced *r = p->model;
    const int64_t numbers = (int64_t)r->size * LANES;
    mix_in_sources(p, 0);
    for (int kick = 1; kick <= kicks; kick++) {
        spread_in_time(p);
        rue_fill(numbers, 0, p->sum);
        for (int a = 0; a < r->kicks.perturbations; a++) {
            apply_operator(p, a, p->c);
            mix_in(p, p->part, r->size, p->sum);
        }
        rue_copy(numbers, p->sum, p->c);
        mix_in_sources(p, kick);
    }
    spread_in_time(p);
    rue_broadcast(r->pool.ctx, 0, p->c, (size_t)numbers * sizeof *p->c);
}

ruelle_status rue_draw_seeds(const rue_reduced_basis *basis, const rue_family *family,
                             const rue_resolvents *resolvents, rue_draw draw, double *seeds,
                             double *block)
{
    const rue_space *space = basis->space;
    const int64_t numbers = (int64_t)basis->vectors.count * LANES;
    rue_pool pool = rue_pool_make(basis->pool.ctx);
    paths p = {.resolvents = resolvents,
               .model = resolvents->model,
               .adjoint = family->adjoint,
               .has_start = space->setup->start != NULL,
               .draw = draw,
               .c = RUE_TAKE(&pool, double, numbers),
               .sum = RUE_TAKE(&pool, double, numbers),
               .part = RUE_TAKE(&pool, double, numbers),
               .driven = RUE_TAKE(&pool, double, numbers)};
    const double flops = 2.0 * LANES * pow(p.model->size, 2) * (double)draw.memory * family->kicks;
    ruelle_status status = rue_pool_agree(&pool);
    if (!status) status = rue_space_spend(space, rue_cost_of_flops(flops * pool.ctx->ranks));
    if (!status) {
        double lengths[LANES];
        follow_paths(&p, family->kicks - space->kicks.labels[draw.last].power);
        rue_fill((int64_t)space->rows * LANES, 0, block);
        rue_reduced_basis_add(basis, 1, p.c, block);
        rue_space_apply(space, 1 + draw.last, family->adjoint, LANES, block, seeds);
        rue_global_lengths(space, seeds, lengths);
        for (int w = 0; w < LANES; w++) lengths[w] = isnormal(lengths[w]) ? 1 / lengths[w] : 0;
        rue_scale_lanes(space, lengths, seeds);
    }
    rue_pool_free(&pool);
    return status;
}
