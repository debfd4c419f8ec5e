#include "response/propagator.h"

#include "response/fused.h"
#include "sparse/vector.h"

enum {
    TILE = 64, /* rows whose products stay in the first cache until they are combined */
    STEPS_BETWEEN_PROJECTIONS = 512
};

struct rue_propagator {
    rue_pool pool;
    const rue_setup *setup;
    rue_wiring wiring;
    rue_fused fused;
    int width; /* the lanes, padded to what the kernels do fastest */
    int64_t steps_taken;
    double *sources; /* m nu, for each perturbation */
    double *x;
    double *next;
    double *kicked; /* m x on a tile, for each plane */
    double *sums;   /* by observable and padded lane */
};

static int padded_width(int lanes)
{
    return lanes <= 2 ? lanes : (lanes + 3) / 4 * 4;
}

static bool lanes_are_kicked(const rue_wiring *wiring)
{
    for (int t = 0; t < wiring->term_count; t++)
        if (wiring->terms[t].parent != RUE_STATIONARY_PARENT) return true;
    return false;
}

ruelle_status rue_propagator_create(const rue_setup *setup, const rue_wiring *wiring,
                                    rue_propagator **propagator)
{
    rue_propagator *p = *propagator = RUE_NEW(setup->model->pool.ctx, rue_propagator);
    if (!p) return RUELLE_ERR_MEMORY;
    p->setup = setup;
    p->wiring = *wiring;
    p->width = padded_width(wiring->lanes);
    const int planes = lanes_are_kicked(wiring) ? setup->perturbations : 0;
    ruelle_status status = rue_fuse(setup->model->p, planes, setup->steps, &p->fused);
    if (!status) status = rue_matrix_widen(p->fused.m, p->width);
    if (status) return status;

    const int64_t n = setup->rows;
    const int64_t width = p->width;
    p->sources = RUE_TAKE(&p->pool, double, setup->perturbations *n);
    p->x = RUE_TAKE(&p->pool, double, p->fused.m->columns *width);
    p->next = RUE_TAKE(&p->pool, double, p->fused.m->columns *width);
    p->kicked = RUE_TAKE(&p->pool, double, (planes + 1) * width * TILE);
    p->sums = RUE_TAKE(&p->pool, double, (setup->observables + 1) * width);
    status = rue_pool_agree(&p->pool);
    for (int a = 0; !status && a < setup->perturbations; a++)
        status = rue_kick(setup->steps[a], setup->nu, p->sources + a * n, NULL);
    return status;
}

void rue_propagator_destroy(rue_propagator *propagator)
{
    if (!propagator) return;
    rue_matrix_destroy(propagator->fused.m);
    rue_pool_free(&propagator->pool);
}

/* M goes with the first plane, and the others go in pairs. */
static void multiply_tile(const rue_propagator *p, int32_t begin, int32_t end, double *y)
{
    const rue_kernel_table *kernels = rue_kernels();
    const int64_t tile = (int64_t)p->width * TILE;
    rue_csr csr = rue_matrix_csr(p->fused.m);
    for (int a = -1; a < p->fused.plane_count; a += 2) {
        if (a >= 0) csr.value = p->fused.planes[a];
        double *first = a < 0 ? y : p->kicked + a * tile;
        if (a + 1 == p->fused.plane_count)
            kernels->multiply(&csr, begin, end, p->width, p->x, first);
        else
            kernels->multiply_pair(&csr, p->fused.planes[a + 1], begin, end, p->width, p->x, first,
                                   p->kicked + (a + 1) * tile);
    }
}

static void step_tile(const rue_propagator *p, int32_t begin, int32_t end, const double *forcing)
{
    const int64_t width = p->width;
    const int64_t n = p->setup->rows;
    double *y = p->next + begin * width;
    multiply_tile(p, begin, end, y);
    for (const rue_term *t = p->wiring.terms; t < p->wiring.terms + p->wiring.term_count; t++) {
        const double gain = t->factor * forcing[t->signal];
        const bool from_nu = t->parent == RUE_STATIONARY_PARENT;
        const int64_t stride = from_nu ? 1 : width;
        const double *kick = from_nu ? p->sources + t->perturbation * n + begin
                                     : p->kicked + t->perturbation * width * TILE + t->parent;
        for (int64_t i = 0; i < end - begin; i++) y[i * width + t->lane] += gain * kick[i * stride];
    }
    for (int o = 0; o < p->setup->observables; o++)
        rue_kernels()->weigh(end - begin, p->width, p->setup->centred + o * n + begin, y,
                             p->sums + o * width);
}

static void step_runs(const rue_propagator *p, const rue_runs *runs, const double *forcing)
{
    for (const int32_t *run = runs->bounds; run < runs->bounds + 2 * (int64_t)runs->count; run += 2)
        for (int32_t begin = run[0]; begin < run[1]; begin += TILE)
            step_tile(p, begin, (int32_t)rue_least(begin + TILE, run[1]), forcing);
}

/* Rounding gives each lane a little mass, which M keeps for ever and m would pass on. */
static void remove_mass(const rue_propagator *p)
{
    const int64_t width = p->width;
    rue_fill(width, 0, p->sums);
    for (int64_t i = 0; i < p->setup->rows; i++)
        for (int64_t w = 0; w < width; w++) p->sums[w] += p->x[i * width + w];
    rue_sum_each(p->pool.ctx, p->sums, width);
    for (int64_t i = 0; i < p->setup->rows; i++)
        for (int64_t w = 0; w < width; w++) p->x[i * width + w] -= p->sums[w] * p->setup->nu[i];
}

void rue_propagate(rue_propagator *propagator, int64_t steps, const double *forcing,
                   double *readings)
{
    rue_propagator *p = propagator;
    const rue_matrix *m = p->fused.m;
    for (int64_t step = 0; step < steps; step++, forcing += p->wiring.signals) {
        rue_fill((int64_t)p->setup->observables * p->width, 0, p->sums);
        rue_halo_begin(&m->halo, p->x, p->width);
        step_runs(p, &m->inner, forcing);
        rue_halo_end(&m->halo);
        step_runs(p, &m->outer, forcing);
        for (int64_t o = 0; o < p->setup->observables; o++, readings += p->wiring.lanes)
            rue_copy(p->wiring.lanes, p->sums + o * p->width, readings);

        double *done = p->next;
        p->next = p->x;
        p->x = done;
        if (++p->steps_taken % STEPS_BETWEEN_PROJECTIONS == 0) remove_mass(p);
    }
}
