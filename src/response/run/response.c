/* The response to a forcing: nu(l) <- M nu(l) + sum over k of f(n)^k m_k nu(l - k), with the
 * right-hand side taken wholly at the old time. This file turns the readings of the lanes into
 * columns. */
#include "response/run/response.h"

#include "sparse/vector.h"

enum {
    BLOCK_NUMBERS = 1 << 16,
    MAX_COLUMNS = 1 << 20,
    STEPS_BETWEEN_CANCEL_CHECKS = 64
};

/* An exact solution in which some set of states has a probability below this means nothing. Sampled
 * perturbations often leave a few entries slightly negative, which only gets a warning. */
static const double min_probability = -0.5;

/* The share of a mixture's range by which rounding may take a forcing outside it. */
static const double range_rounding = 1e-12;

/* About what a step of a convolution costs, for each column. */
static const double products_of_convolution = 200;

static bool has_strength(const ruelle_response *r)
{
    return r->options.total || r->options.exact;
}

static void list_readings(ruelle_response *r, ruelle_reading_kind kind, int first, int count)
{
    for (int index = first; index < first + count; index++)
        r->group[r->group_size++] = (ruelle_reading){.kind = kind, .index = index};
}

ruelle_status rue_response_lay_out(ruelle_response *r)
{
    const ruelle_response_options *o = &r->options;
    const int64_t groups = (int64_t)o->scenarios * rue_max(1, r->setup.observables);
    const int64_t max_in_group = o->order + r->terms.count + r->modal.count + 3;
    if (groups * max_in_group > MAX_COLUMNS)
        return rue_fail(r->pool.ctx, RUELLE_ERR_INPUT, "a response cannot have %" PRId64 " columns",
                        groups * max_in_group);
    if (o->every < 0)
        return rue_fail(r->pool.ctx, RUELLE_ERR_INPUT, "rows cannot be %" PRId64 " steps apart",
                        o->every);
    const int64_t read = rue_max(1, rue_reading_rows(&r->setup, &r->wiring)) * r->wiring.lanes;
    r->lanes = r->terms.count - 1 + o->exact;
    r->block_steps = rue_max(1, BLOCK_NUMBERS / read);

    r->group = RUE_TAKE(&r->pool, ruelle_reading, max_in_group);
    r->readings = RUE_TAKE(&r->pool, double, (r->block_steps * read));
    r->amplitudes = RUE_TAKE(&r->pool, double complex, (int64_t)o->scenarios * r->modal.count);
    r->peaks = RUE_TAKE(&r->pool, double, (groups * o->order));
    const ruelle_status status = rue_pool_agree(&r->pool);
    if (status) return status;

    list_readings(r, RUELLE_READING_ORDER, 1, o->order);
    list_readings(r, RUELLE_READING_COMBINATION, 1, o->split ? r->terms.count - 1 : 0);
    list_readings(r, RUELLE_READING_MODE, 1, r->modal.count);
    list_readings(r, RUELLE_READING_REMAINDER, 0, o->modes != NULL);
    list_readings(r, RUELLE_READING_TOTAL, 0, o->total);
    list_readings(r, RUELLE_READING_EXACT, 0, o->exact);
    list_readings(r, RUELLE_READING_MEAN, 0, o->start != NULL);
    return RUELLE_OK;
}

static ruelle_status check_options(ruelle_context *ctx, const ruelle_experiment *experiment,
                                   const ruelle_response_options *o)
{
    if (!isfinite(o->eps) || o->scenarios < 0 || experiment->perturbation_count < 1)
        return rue_fail(ctx, RUELLE_ERR_INPUT,
                        "a response needs a perturbation, a scenario and a finite eps");
    if (o->scenarios > MAX_COLUMNS)
        return rue_fail(ctx, RUELLE_ERR_INPUT, "a response cannot have %d scenarios", o->scenarios);
    if (o->start && o->modes)
        return rue_fail(ctx, RUELLE_ERR_INPUT,
                        "a response from a start cannot be divided among modes");
    if (o->reduced && o->plan)
        return rue_fail(ctx, RUELLE_ERR_INPUT,
                        "a response takes a reduced model or a plan, not both");
    const bool is_full =
        !o->reduced && (!o->plan || ruelle_plan_engine(o->plan) == RUELLE_ENGINE_FULL);
    if (!is_full && o->precision != RUELLE_PRECISION_DOUBLE)
        return rue_fail(ctx, RUELLE_ERR_INPUT, "single precision needs the full engine");
    return RUELLE_OK;
}

/* It agrees with the series whatever the force does, so it must not pass for a check of that. */
static void say_what_is_exact(const ruelle_experiment *experiment, int order)
{
    for (int a = 0; a < experiment->perturbation_count; a++) {
        const ruelle_perturbation *m = experiment->perturbations[a];
        if (!m->is_truncated) continue;
        rue_log(m->pool.ctx, m->degree == 1 && order == 1 ? RUELLE_WARNING : RUELLE_NOTE,
                "the exact solution follows perturbation %d only to its degree of %d%s, and so "
                "departs from the force itself at order %d",
                a + 1, m->degree, RUE_HINT(m->pool.ctx, "degree", NULL), m->degree + 1);
    }
}

static ruelle_status start_engine(ruelle_response *r)
{
    const ruelle_plan *plan = r->options.plan;
    const ruelle_reduced *reduced = plan ? plan->reduced : r->options.reduced;
    if (plan && plan->convolution)
        return rue_convolution_run_start(plan->convolution, &r->setup, &r->wiring, &r->pool,
                                         &r->convolution_run);
    if (!reduced)
        return rue_propagator_create_in(r->options.precision, &r->setup, &r->wiring,
                                        &r->propagator);
    const ruelle_status status = rue_reduced_check(reduced, &r->setup, &r->options);
    if (status) return status;
    return rue_reduced_run_start_whole(reduced, &r->wiring, &r->pool, &r->reduced_run);
}

static ruelle_status prepare(ruelle_response *r, ruelle_model *model,
                             const ruelle_experiment *experiment)
{
    ruelle_response_options *o = &r->options;
    if (o->order == 0) o->order = 1;
    if (o->scenarios == 0) o->scenarios = 1;
    ruelle_status status = check_options(r->pool.ctx, experiment, o);
    if (!status) status = rue_setup_make_from(model, experiment, o->start, &r->pool, &r->setup);
    if (status) return status;
    o->start = r->setup.start;
    const rue_kicks kicks = o->exact ? r->setup.kicks : rue_kicks_up_to(r->setup.kicks, o->order);
    status = rue_expand(kicks, o->order, o->split, &r->pool, &r->terms);
    if (!status && o->modes) status = rue_modal_make(&r->setup, o->modes, &r->pool, &r->modal);
    if (!status && has_strength(r)) status = rue_watch_start(&r->setup, &r->pool, &r->watch);
    if (!status) status = rue_wire(&r->terms, o, &r->pool, &r->wiring);
    if (!status) status = rue_response_lay_out(r);
    if (status) return status;
    rue_warn_of_missing_terms(model, experiment, o->order);
    if (o->exact) say_what_is_exact(experiment, o->order);
    return start_engine(r);
}

ruelle_status ruelle_response_create(ruelle_model *model, const ruelle_experiment *experiment,
                                     const ruelle_response_options *options,
                                     ruelle_response **response)
{
    ruelle_response *r = RUE_NEW(model->pool.ctx, ruelle_response);
    if (r && options) r->options = *options;
    const ruelle_status status = r ? prepare(r, model, experiment) : RUELLE_ERR_MEMORY;
    if (status) ruelle_response_destroy(r);
    *response = status ? NULL : r;
    return status;
}

void ruelle_response_destroy(ruelle_response *response)
{
    if (!response) return;
    rue_propagator_destroy(response->propagator);
    for (int k = 0; k < response->wiring.knot_count; k++) rue_matrix_destroy(response->mixed[k]);
    rue_pool_free(&response->pool);
}

const double *ruelle_response_means(const ruelle_response *response)
{
    return response->setup.means;
}

int ruelle_response_width(const ruelle_response *response)
{
    return response->options.scenarios * response->setup.observables * response->group_size;
}

ruelle_reading ruelle_response_reading(const ruelle_response *response, int column)
{
    ruelle_reading reading = response->group[column % response->group_size];
    reading.observable = column / response->group_size % response->setup.observables;
    reading.scenario = column / response->group_size / response->setup.observables;
    return reading;
}

double ruelle_response_step_cost(const ruelle_response *response)
{
    const rue_setup *s = &response->setup;
    const ruelle_reduced *reduced = response->reduced_run.reduced;
    if (response->convolution_run) return products_of_convolution * ruelle_response_width(response);
    const int matrices = response->wiring.knot_count > 0 ? 2 : 1 + response->terms.kicks.count;
    return (reduced ? pow(reduced->size, 2) : (double)s->model->info.entries) *
           response->wiring.lanes * matrices;
}

ruelle_forecast ruelle_response_forecast(const ruelle_response *response, int64_t steps)
{
    return rue_forecast(&response->setup, &response->wiring, &response->options, steps);
}

int64_t ruelle_response_step(const ruelle_response *response)
{
    return response->step;
}

static void step_modes(const ruelle_response *r, const double *forcing)
{
    const rue_modal *m = &r->modal;
    const int count = r->setup.perturbations;
    for (int at = 0; at < r->options.scenarios * m->count; at++) {
        const int j = at % m->count;
        r->amplitudes[at] -= m->rate[j] * r->amplitudes[at];
        for (int a = 0; a < count; a++)
            r->amplitudes[at] += forcing[at / m->count * count + a] * m->input[a * m->count + j];
    }
}

/* The columns of one scenario and observable, in the order of list_readings. */
static void fill_group(const ruelle_response *r, int scenario, int observable,
                       const double *readings, double *out)
{
    const ruelle_response_options *o = &r->options;
    const double mean =
        o->start ? r->setup.centres[observable] + readings[rue_response_mean_lane(r, scenario)]
                 : r->setup.means[observable];
    const double *lanes = readings + r->wiring.distributions + (int64_t)scenario * r->lanes;
    double *orders = out;
    double *peaks = r->peaks + (int64_t)(scenario * r->setup.observables + observable) * o->order;
    rue_fill(o->order, 0, orders);
    out += o->order;
    for (int term = 1; term < r->terms.count; term++) {
        orders[r->terms.order[term] - 1] += lanes[term - 1];
        if (o->split) *out++ = lanes[term - 1];
    }
    double remainder = orders[0];
    for (int j = 0; j < r->modal.count; j++)
        remainder -= *out++ = creal(r->amplitudes[scenario * r->modal.count + j] *
                                    r->modal.output[observable * r->modal.count + j]);
    if (o->modes) *out++ = remainder;
    double change = 0;
    for (int l = o->order - 1; l >= 0; l--) {
        change = (change + orders[l]) * o->eps;
        if (fabs(orders[l]) > peaks[l]) peaks[l] = fabs(orders[l]);
    }
    if (o->total) *out++ = mean + change;
    if (o->exact) *out++ = mean + lanes[r->lanes - 1];
    if (o->start) *out = mean;
}

static bool all_finite(int64_t count, const double *x)
{
    bool finite = true;
    for (int64_t k = 0; k < count; k++) finite &= isfinite(x[k]);
    return finite;
}

ruelle_status rue_response_check_forcing(const ruelle_response *r, int64_t first, int64_t steps,
                                         const double *forcing)
{
    const rue_wiring *w = &r->wiring;
    const double low = w->knot_count > 0 ? w->knots[0] : -INFINITY;
    const double high = w->knot_count > 0 ? w->knots[w->knot_count - 1] : INFINITY;
    const double slack = range_rounding * (high - low);
    for (int64_t at = 0; at < steps * w->signals; at++) {
        const double f = forcing[at];
        if (isfinite(f) && f >= low - slack && f <= high + slack) continue;
        const int64_t step = first + at / w->signals;
        if (!isfinite(f))
            return rue_fail(r->pool.ctx, RUELLE_ERR_INPUT,
                            "the forcing is not finite at step %" PRId64, step);
        return rue_fail(r->pool.ctx, RUELLE_ERR_INPUT,
                        "the forcing is %.12g at step %" PRId64
                        ", but the models cover only %.12g to %.12g; add a model beyond it",
                        f, step, low, high);
    }
    return RUELLE_OK;
}

static ruelle_status check_probabilities(const ruelle_response *r, const double *negative_sums)
{
    double lowest = 0;
    for (int lane = 0; lane < r->wiring.lanes; lane++) lowest = fmin(lowest, negative_sums[lane]);
    if (lowest >= min_probability) return RUELLE_OK;
    return rue_fail(r->pool.ctx, RUELLE_ERR_SOLVER,
                    "at eps = %g the perturbed matrix is no Markov chain: at step %" PRId64
                    ", negative probabilities add up to %.3g. Lower eps, or for so strong a force "
                    "evolve a mixture of models made at several strengths%s",
                    r->options.eps, r->step, lowest, RUE_HINT(r->pool.ctx, "mixture", NULL));
}

static ruelle_status finish_step(ruelle_response *r, const double *forcing, const double *readings,
                                 double *row)
{
    const int64_t observables = r->setup.observables;
    step_modes(r, forcing);
    if (has_strength(r))
        rue_watch_step(&r->watch, r->step, r->options.eps, r->options.scenarios, forcing);
    for (int s = 0; s < r->options.scenarios; s++)
        for (int o = 0; o < observables; o++)
            fill_group(r, s, o, readings + (int64_t)o * r->wiring.lanes,
                       row + (s * observables + o) * r->group_size);
    r->step++;
    const ruelle_status status =
        r->options.exact ? check_probabilities(r, readings + observables * r->wiring.lanes)
                         : RUELLE_OK;
    if (status || all_finite(ruelle_response_width(r), row)) return status;
    return rue_fail(r->pool.ctx, RUELLE_ERR_INPUT,
                    "the response overflows at step %" PRId64
                    "; scale the forcing down, or lower the order or eps",
                    r->step);
}

static void take_steps(ruelle_response *r, int64_t steps, const double *forcing)
{
    const int64_t count = steps * rue_reading_rows(&r->setup, &r->wiring) * r->wiring.lanes;
    if (r->propagator)
        rue_propagate(r->propagator, steps, forcing, r->readings);
    else if (r->convolution_run)
        rue_convolution_run_advance(r->convolution_run, steps, forcing, r->readings);
    else
        rue_reduced_run_advance(&r->reduced_run, steps, forcing, r->readings);
    rue_allreduce_sums(r->pool.ctx, r->readings, count);
}

ruelle_status ruelle_response_advance(ruelle_response *response, int64_t steps,
                                      const double *forcing, double *results)
{
    ruelle_response *r = response;
    const int64_t read = (int64_t)rue_reading_rows(&r->setup, &r->wiring) * r->wiring.lanes;
    if (steps < 0)
        return rue_fail(r->pool.ctx, RUELLE_ERR_INPUT, "the number of steps cannot be negative");
    if (r->convolution_run && r->step + steps > rue_convolution_steps(r->options.plan->convolution))
        return rue_fail(r->pool.ctx, RUELLE_ERR_INPUT,
                        "the convolution was made for %" PRId64 " steps",
                        rue_convolution_steps(r->options.plan->convolution));
    static const double no_forcing = 0;
    if (r->wiring.signals == 0) forcing = &no_forcing;
    ruelle_status status = rue_response_check_forcing(r, r->step, steps, forcing);
    const int64_t max_block = r->pool.ctx->cancellable && r->propagator
                                  ? rue_min(r->block_steps, STEPS_BETWEEN_CANCEL_CHECKS)
                                  : r->block_steps;
    for (int64_t done = 0; !status && done < steps; done += max_block) {
        const int64_t block = rue_min(max_block, steps - done);
        status = rue_agree_on_cancel(r->pool.ctx);
        if (status) break;
        take_steps(r, block, forcing + done * r->wiring.signals);
        for (int64_t n = done; !status && n < done + block; n++)
            status =
                finish_step(r, forcing + n * r->wiring.signals, r->readings + (n - done) * read,
                            results + n * ruelle_response_width(r));
    }
    return status;
}

ruelle_status ruelle_response_field(const ruelle_response *response, int scenario, int order,
                                    double *field)
{
    const ruelle_response *r = response;
    const int lowest = r->options.start ? 0 : 1;
    if (scenario < 0 || scenario >= r->options.scenarios || order < lowest ||
        order > r->options.order)
        return rue_fail(r->pool.ctx, RUELLE_ERR_INPUT, "the run has no order %d in scenario %d",
                        order, scenario);
    if (!r->propagator)
        return rue_fail(r->pool.ctx, RUELLE_ERR_INPUT, "only the full engine has fields");
    rue_fill(r->setup.rows, 0, field);
    const int first = r->wiring.distributions + scenario * r->lanes;
    if (order == 0)
        rue_propagator_add_lane(r->propagator, rue_response_mean_lane(r, scenario), field);
    for (int term = 1; term < r->terms.count; term++)
        if (r->terms.order[term] == order)
            rue_propagator_add_lane(r->propagator, first + term - 1, field);
    return RUELLE_OK;
}
