#include "options/engine.h"

#include "options/forcing.h"

#include <math.h>

/* From so many seconds on, a run is worth advice, if that would at least halve them. */
static const double long_run = 120;

const cli_option cli_engine_option = {
    .name = "--engine",
    .kind = CLI_CHOICE,
    .choices = (const cli_choice[]){{"full", RUELLE_ENGINE_FULL},
                                    {"reduced", RUELLE_ENGINE_REDUCED},
                                    {"convolution", RUELLE_ENGINE_CONVOLUTION},
                                    {"auto", RUELLE_ENGINE_AUTO},
                                    {0}},
    .fallback = "full",
    .help = "step the whole chain; or its projection on a small basis, grown until orders 1 and 2 "
            "are within --tol (then 1e-5) of their peaks, and higher ones within its square root; "
            "or convolve with the Green's function, for order 1 to 1e-10; or take the quickest",
};
const cli_option cli_reduced_option = {
    .name = "--reduced-model",
    .kind = CLI_OUTPUT,
    .content = CLI_HDF5,
    .placeholder = "FILE",
    .help =
        "use this reduced model if it exists and is good enough, and otherwise save the new one",
};

ruelle_engine cli_engine(const cli_arguments *arguments)
{
    return (ruelle_engine)cli_chosen(arguments, &cli_engine_option);
}

static void report_reduced(cli_job *job, const ruelle_reduced *reduced, int order,
                           const double *errors)
{
    for (int l = 1; l <= order; l++)
        cli_note(job, "reduced to %d vectors: the error of order %d is about %.1e of its peak",
                 ruelle_reduced_size(reduced), l, errors[l - 1]);
}

static ruelle_status reduce(cli_job *job, const ruelle_experiment *experiment,
                            const ruelle_forcing *forcing, double tolerance,
                            ruelle_response_options *options)
{
    const char *path = cli_text(job->arguments, &cli_reduced_option);
    double *errors = CLI_TAKE(job, double, options->order);
    ruelle_status status = cli_agree_on_memory(job);
    if (!status)
        status = ruelle_reduced_open_or_build(job->model, experiment, options, forcing, tolerance,
                                              path, errors, &job->reduced);
    if (!status) report_reduced(job, job->reduced, options->order, errors);
    options->reduced = job->reduced;
    return status;
}

ruelle_status cli_prepare_engine(cli_job *job, const ruelle_experiment *experiment, int64_t steps,
                                 bool needs_states, ruelle_response_options *options)
{
    const cli_arguments *arguments = job->arguments;
    const bool has_tolerance = cli_has(arguments, &cli_tolerance_option);
    const ruelle_plan_options choice = {
        cli_engine(arguments), has_tolerance ? cli_real(arguments, &cli_tolerance_option) : 0,
        needs_states};
    const ruelle_forcing forcing = cli_forcing_of(job, steps);
    if (choice.engine == RUELLE_ENGINE_FULL) return RUELLE_OK;
    if (choice.engine == RUELLE_ENGINE_REDUCED)
        return reduce(job, experiment, &forcing, choice.tolerance, options);
    const ruelle_status status =
        ruelle_plan_create(job->model, experiment, options, &forcing, &choice, &job->plan);
    if (status) return status;
    const double *errors = ruelle_plan_errors(job->plan);
    const ruelle_engine engine = ruelle_plan_engine(job->plan);
    if (engine == RUELLE_ENGINE_REDUCED)
        report_reduced(job, ruelle_plan_reduced(job->plan), options->order, errors);
    if (engine == RUELLE_ENGINE_CONVOLUTION)
        cli_note(job, "by convolution: the error of order 1 is about %.1e of its peak", errors[0]);
    if (engine != RUELLE_ENGINE_FULL) options->precision = RUELLE_PRECISION_DOUBLE;
    options->plan = job->plan;
    return RUELLE_OK;
}

void cli_suggest_engine(cli_job *job, const ruelle_response *response, int64_t steps,
                        bool needs_states)
{
    const ruelle_forecast f = ruelle_response_forecast(response, steps);
    const double quickest = fmin(f.reduced, f.convolution);
    if (cli_engine(job->arguments) != RUELLE_ENGINE_FULL || f.full < long_run ||
        2 * quickest > f.full)
        return;
    cli_note(job,
             "this run should take about %.0f minutes; with --engine auto%s, most chains would "
             "take about %.0f seconds",
             f.full / 60, needs_states ? " and no snapshots or checkpoint" : "", ceil(quickest));
}
