/* The response to a forcing: nu(l) <- M nu(l) + m(n) nu(l - 1), with the right-hand side taken
 * wholly at the old time. */
#include "response/propagator.h"

#include <math.h>

struct ruelle_response {
    rue_pool pool;
    rue_setup setup;
    ruelle_response_options options;
    rue_wiring wiring;
    rue_propagator *propagator;
    int64_t step;
};

/* Lane l - 1 is order l. The exact solution is nu + d, and d <- M d + eps m(n) (nu + d). */
static ruelle_status wire(ruelle_response *r)
{
    const int order = r->options.order;
    const int count = r->setup.perturbations;
    rue_term *terms = RUE_TAKE(&r->pool, rue_term, (int64_t)count * (order + 2));
    const ruelle_status status = rue_pool_agree(&r->pool);
    if (status) return status;
    rue_term *next = terms;
    for (int a = 0; a < count; a++) {
        for (int lane = 0; lane < order; lane++)
            *next++ = (rue_term){lane, lane == 0 ? RUE_STATIONARY_PARENT : lane - 1, a, a, 1};
        if (!r->options.exact) continue;
        *next++ = (rue_term){order, RUE_STATIONARY_PARENT, a, a, r->options.eps};
        *next++ = (rue_term){order, order, a, a, r->options.eps};
    }
    r->wiring = (rue_wiring){order + r->options.exact, count, (int)(next - terms), terms};
    return RUELLE_OK;
}

ruelle_status ruelle_response_create(ruelle_model *model, const ruelle_experiment *experiment,
                                     const ruelle_response_options *options,
                                     ruelle_response **response)
{
    ruelle_context *ctx = model->pool.ctx;
    ruelle_response *r = *response = RUE_NEW(ctx, ruelle_response);
    if (!r) return RUELLE_ERR_MEMORY;
    if (options) r->options = *options;
    if (r->options.order == 0) r->options.order = 1;
    ruelle_status status = rue_check_order(ctx, r->options.order, 1);
    if (!status && !isfinite(r->options.eps))
        status = rue_fail(ctx, RUELLE_ERR_INPUT, "eps is not finite");
    if (!status) status = rue_setup_make(model, experiment, &r->pool, &r->setup);
    if (!status) status = wire(r);
    if (!status) status = rue_propagator_create(&r->setup, &r->wiring, &r->propagator);
    if (status) {
        ruelle_response_destroy(r);
        *response = NULL;
    }
    return status;
}

void ruelle_response_destroy(ruelle_response *response)
{
    if (!response) return;
    rue_propagator_destroy(response->propagator);
    rue_pool_free(&response->pool);
}

const double *ruelle_response_means(const ruelle_response *response)
{
    return response->setup.means;
}

int ruelle_response_width(const ruelle_response *response)
{
    return response->setup.observables * response->wiring.lanes;
}

/* The first of `steps` rows that is not finite, or -1. */
static int64_t first_bad_row(int64_t steps, int64_t width, const double *rows)
{
    for (int64_t k = 0; k < steps * width; k++)
        if (!isfinite(rows[k])) return k / width;
    return -1;
}

ruelle_status ruelle_response_advance(ruelle_response *response, int64_t steps,
                                      const double *forcing, double *results)
{
    ruelle_response *r = response;
    ruelle_context *ctx = r->pool.ctx;
    const int64_t width = ruelle_response_width(r);
    const int64_t lanes = r->wiring.lanes;
    if (steps < 0) return rue_fail(ctx, RUELLE_ERR_INPUT, "the number of steps cannot be negative");
    int64_t bad = first_bad_row(steps, r->wiring.signals, forcing);
    if (bad >= 0)
        return rue_fail(ctx, RUELLE_ERR_INPUT, "the forcing is not finite at step %" PRId64,
                        r->step + bad);

    rue_propagate(r->propagator, steps, forcing, results);
    rue_sum_each(ctx, results, steps * width);
    bad = first_bad_row(steps, width, results);
    if (bad >= 0)
        return rue_fail(ctx, RUELLE_ERR_INPUT,
                        "the response overflows at step %" PRId64
                        "; scale the forcing down, or lower the order or eps",
                        r->step + bad + 1);
    for (int64_t k = 0; r->options.exact && k < steps * r->setup.observables; k++)
        results[(k + 1) * lanes - 1] += r->setup.means[k % r->setup.observables];
    r->step += steps;
    return RUELLE_OK;
}
