/* A run of the convolution engine. Each term of the wiring and each observable make a channel, with
 * a convolver of its own. The channels are dealt to the ranks in turn. */
#include "response/convolution/bank.h"

#include "kernels/subnormals.h"
#include "sparse/vector.h"

struct rue_convolution_run {
    const ruelle_convolution *convolution;
    rue_wiring wiring;
    int64_t channels;
    rue_convolver_state *states; /* by term and observable; only this rank's are started */
};

static ruelle_status check_setup(const ruelle_convolution *c, const rue_setup *setup)
{
    double prints[RUE_FINGERPRINTS];
    const ruelle_status status = rue_fingerprint(setup, prints);
    if (status) return status;
    const char *differs = rue_fingerprint_mismatch(setup, prints, c->prints);
    if (setup->perturbations != c->perturbations || setup->observables != c->observables)
        differs = "experiment";
    if (!differs) return RUELLE_OK;
    return rue_fail(c->pool.ctx, RUELLE_ERR_INPUT,
                    "the convolution was made for other inputs: its %s would have to be the same",
                    differs);
}

static ruelle_status check_wiring(const ruelle_convolution *c, const rue_wiring *w)
{
    bool linear = w->distributions == 0 && w->exact_spacing == 0 && w->knot_count == 0;
    for (const rue_term *t = w->terms; t < w->terms + w->term_count; t++)
        linear &= t->parent == RUE_STATIONARY_PARENT && t->kick < c->perturbations;
    if (linear) return RUELLE_OK;
    return rue_fail(c->pool.ctx, RUELLE_ERR_INPUT,
                    "a convolution gives only order 1, from the stationary distribution");
}

ruelle_status rue_convolution_run_start(const ruelle_convolution *convolution,
                                        const rue_setup *setup, const rue_wiring *wiring,
                                        rue_pool *pool, rue_convolution_run **run)
{
    const ruelle_convolution *c = convolution;
    *run = NULL;
    ruelle_status status = check_wiring(c, wiring);
    if (!status) status = check_setup(c, setup);
    if (status) return status;
    const int64_t channels = (int64_t)wiring->term_count * c->observables;
    rue_convolution_run *r = RUE_TAKE(pool, rue_convolution_run, 1);
    rue_convolver_state *states = RUE_TAKE(pool, rue_convolver_state, channels);
    for (int64_t at = pool->ctx->rank; !pool->status && at < channels; at += pool->ctx->ranks) {
        const int kick = wiring->terms[at / c->observables].kick;
        rue_convolver_start(&c->convolvers[at % c->observables * c->perturbations + kick], pool,
                            &states[at]);
    }
    status = rue_pool_agree(pool);
    if (status) return status;
    *r = (rue_convolution_run){c, *wiring, channels, states};
    *run = r;
    return RUELLE_OK;
}

void rue_convolution_run_advance(rue_convolution_run *run, int64_t steps, const double *forcing,
                                 double *readings)
{
    const ruelle_context *ctx = run->convolution->pool.ctx;
    const rue_wiring *w = &run->wiring;
    const int64_t observables = run->convolution->observables;
    const int64_t row = observables * w->lanes;
    const unsigned mode = rue_begin_flushing();
    rue_fill(steps * row, 0, readings);
    for (int64_t at = ctx->rank; at < run->channels; at += ctx->ranks) {
        const rue_term *term = &w->terms[at / observables];
        double *column = readings + at % observables * w->lanes + term->lane;
        for (int64_t n = 0; n < steps; n++)
            column[n * row] += rue_convolver_step(&run->states[at],
                                                  rue_term_gain(w, term, forcing + n * w->signals));
    }
    rue_end_flushing(mode);
}
