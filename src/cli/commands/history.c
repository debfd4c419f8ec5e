#include "commands/history.h"

#include "options/forcing.h"
#include "plot/response.h"

#include <inttypes.h>

const cli_option cli_every_option = {
    .name = "--every",
    .kind = CLI_INTEGER,
    .placeholder = "K",
    .min = 1,
    .help = "write only the steps 0, K, 2K, ...",
};
const cli_option cli_snapshots_option = {
    .name = "--snapshots",
    .kind = CLI_INTEGER,
    .placeholder = "EVERY",
    .min = 1,
    .help =
        "with -o FILE.h5, save the distribution, or its change at each order, every so many steps",
};

bool cli_check_history(cli_arguments *arguments)
{
    if (cli_has(arguments, &cli_snapshots_option) && !cli_output_is_hdf5(arguments))
        return cli_refuse(arguments, "--snapshots needs -o FILE.h5");
    return cli_excludes(arguments, &cli_start_option, &cli_start_in_option) &&
           cli_excludes(arguments, &cli_errors_option, &cli_checkpoint_option) &&
           cli_needs(arguments, &cli_interval_option, &cli_checkpoint_option) &&
           cli_excludes(arguments, &cli_snapshots_option, &cli_checkpoint_option);
}

/* Such as "order3.m1.m1.m2", or NULL if memory has run out. */
static const char *combination_name(cli_job *job, int index)
{
    int *powers = CLI_TAKE(job, int, job->perturbation_count);
    if (!powers) return NULL;
    const char *name =
        cli_format(job, "order%d", ruelle_combination(job->perturbation_count, index, powers));
    for (int a = 0; a < job->perturbation_count; a++)
        for (int k = 0; name && k < powers[a]; k++) name = cli_format(job, "%s.m%d", name, a + 1);
    return name;
}

static const char *reading_name(cli_job *job, ruelle_reading reading)
{
    switch (reading.kind) {
    case RUELLE_READING_MEAN:
    case RUELLE_READING_ORDER:
        return cli_format(job, "order%d", reading.index);
    case RUELLE_READING_COMBINATION:
        return combination_name(job, reading.index);
    case RUELLE_READING_MODE:
        return cli_format(job, "mode%d", reading.index + 1);
    case RUELLE_READING_REMAINDER:
        return "remainder";
    case RUELLE_READING_TOTAL:
        return "total";
    default:
        return "exact";
    }
}

/* FIRST.SECOND, after the scenario's name if there are several. */
static const char *full_name(cli_job *job, int scenario, const char *first, const char *second)
{
    if (!second) return NULL;
    if (job->scenarios == 1) return cli_format(job, "%s.%s", first, second);
    return cli_format(job, "%s.%s.%s", cli_scenario_name(job, scenario), first, second);
}

static const char *column_name(cli_job *job, const cli_stream *s, int column)
{
    const ruelle_reading reading = ruelle_response_reading(s->response, column);
    const char *observable = ruelle_observables_name(job->observables, reading.observable);
    if (job->perturbation_count > 0)
        return full_name(job, reading.scenario, observable, reading_name(job, reading));
    if (job->scenarios == 1) return observable;
    return cli_format(job, "%s.%s", cli_scenario_name(job, reading.scenario), observable);
}

static ruelle_status start_table(cli_job *job, const cli_stream *s)
{
    const int width = s->block->width;
    cli_add_integers(job, "step", s->steps, 1);
    cli_add_times(job, "time", s->steps, 1, s->block->capacity);
    for (int c = 0; c < width; c++)
        cli_add_reals(job, column_name(job, s, c), s->block->results + c, width);
    for (int c = 0; s->bounds.low && c < width; c++)
        cli_add_bounds(job, column_name(job, s, c), &s->bounds, c, width);
    return cli_start_columns(job);
}

/* Saves the orders `first` ... `last` of each scenario as STEM.stepN. */
static ruelle_status save_orders(cli_job *job, const cli_stream *s, const char *stem, int first,
                                 int last, double *fields)
{
    const int64_t states = ruelle_model_local_states(job->model);
    const char *step = cli_format(job, "step%" PRId64, ruelle_response_step(s->response));
    ruelle_status status = RUELLE_OK;
    for (int scenario = 0; first <= last && scenario < job->scenarios && !status; scenario++) {
        const char *name = full_name(job, scenario, stem, step);
        status = cli_agree_on_memory(job);
        for (int l = first; l <= last && !status; l++)
            status = ruelle_response_field(s->response, scenario, l, fields + (l - first) * states);
        if (!status)
            status = ruelle_table_add_vectors(job->table, job->model, name, last - first + 1,
                                              fields, NULL);
    }
    return status;
}

static ruelle_status save_snapshot(cli_job *job, const cli_stream *s,
                                   const ruelle_response_options *options, double *fields)
{
    const ruelle_status status = save_orders(job, s, "nu", 1, options->order, fields);
    return status || !options->start ? status : save_orders(job, s, "distribution", 0, 0, fields);
}

/* What a stream can refuse at its start is the range of a mixture's forcing. */
static ruelle_status open_stream(cli_job *job, cli_stream *s, const ruelle_forcing *forcing,
                                 int64_t period)
{
    const ruelle_status status = ruelle_stream_create(s->response, forcing, period, &s->source);
    if (status != RUELLE_ERR_INPUT || job->forcing_count != 1) return status;
    return ruelle_context_fail(job->ctx, status, "%s: %s",
                               cli_text(job->arguments, &cli_forcing_option),
                               ruelle_context_message(job->ctx));
}

ruelle_status cli_write_history(cli_job *job, cli_stream *s, int64_t steps,
                                const ruelle_response_options *options)
{
    const int64_t period = cli_integer(job->arguments, &cli_snapshots_option);
    const int64_t vectors = options->order > 0 ? options->order : 1;
    double *fields =
        CLI_TAKE(job, double, period ? vectors *ruelle_model_local_states(job->model) : 0);
    const ruelle_forcing forcing = cli_forcing_of(job, steps);
    ruelle_status status = open_stream(job, s, &forcing, period);
    if (!status) status = cli_stream_start(job, s);
    if (!status) status = cli_stream_find_errors(job, s, &forcing);
    if (!status) status = cli_resume(job, s);
    if (!status) status = start_table(job, s);
    if (status) return status;
    const cli_response_plot plot = cli_start_response_plot(job, s, options);
    while (!status && ruelle_stream_has_more(s->source)) {
        status = cli_advance_or_stop(job, s, steps);
        if (!status) cli_extend_response_plot(&plot, s);
        if (!status) status = cli_append_rows(job, s->block->rows);
        if (!status && period && ruelle_response_step(s->response) % period == 0)
            status = save_snapshot(job, s, options, fields);
    }
    if (!status && options->precision == RUELLE_PRECISION_SINGLE)
        cli_report_rounding(job, s->response);
    return status;
}
