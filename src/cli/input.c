#include "input.h"

#include <inttypes.h>

enum {
    STEPS_AT_ONCE = 4096
};

const cli_option cli_model_operand = {
    .name = "MODEL",
    .kind = CLI_INPUT,
    .required = true,
    .help = "a file from 'build', or a transition matrix",
};
const cli_option cli_perturbation_option = {
    .name = "--perturbation",
    .brief = "-m",
    .kind = CLI_INPUT,
    .placeholder = "M",
    .required = true,
    .repeats = true,
    .help = "a file from 'perturb', or a matrix; may be repeated",
};
const cli_option cli_observable_option = {
    .name = "--observable",
    .brief = "-O",
    .kind = CLI_INPUT,
    .placeholder = "PSI",
    .required = true,
    .repeats = true,
    .help = "a row for each state and a column for each observable; may be repeated",
};
const cli_option cli_forcing_option = {
    .name = "--forcing",
    .brief = "-f",
    .kind = CLI_INPUT,
    .placeholder = "F",
    .repeats = true,
    .help = "f(0) ... f(T-1); the n-th -f modulates the n-th -m",
};
const cli_option cli_order_option = {
    .name = "--order",
    .kind = CLI_INTEGER,
    .placeholder = "L",
    .least = 1,
    .most = 10000,
    .fallback = "1",
    .help = "the highest power of eps",
};
const cli_option cli_from_option = {
    .name = "--from",
    .kind = CLI_CHOICE,
    .choices =
        (const cli_choice[]){{"rows", RUELLE_FROM_ROWS}, {"columns", RUELLE_FROM_COLUMNS}, {0}},
    .help = "which index of a matrix file is the source; by default its sums tell, and counts "
            "go from rows",
};
const cli_option cli_keep_option = {
    .name = "--keep",
    .kind = CLI_CHOICE,
    .choices =
        (const cli_choice[]){{"largest", RUELLE_KEEP_LARGEST}, {"all", RUELLE_KEEP_ALL}, {0}},
    .help = "the largest strongly connected set of states, or all; by default counts keep the "
            "largest and a matrix keeps all",
};
const cli_option cli_fill_diagonal_option = {
    .name = "--fill-diagonal",
    .help = "the transition matrix omits its diagonal",
};
const cli_option cli_estimator_option = {
    .name = "--estimator",
    .kind = CLI_CHOICE,
    .choices = (const cli_choice[]){{"plain", RUELLE_ESTIMATOR_PLAIN},
                                    {"reversible", RUELLE_ESTIMATOR_REVERSIBLE},
                                    {"balanced", RUELLE_ESTIMATOR_BALANCED},
                                    {"symmetrized", RUELLE_ESTIMATOR_SYMMETRIZED},
                                    {0}},
    .fallback = "plain",
    .help = "how P follows from the counts",
};
const cli_option cli_count_option = {
    .name = "--count",
    .kind = CLI_CHOICE,
    .choices = (const cli_choice[]){{"sliding", RUELLE_COUNT_SLIDING},
                                    {"strided", RUELLE_COUNT_STRIDED},
                                    {0}},
    .fallback = "sliding",
    .help = "start a pair at every frame, or once a lag",
};

ruelle_model_options cli_model_options(const cli_arguments *arguments)
{
    return (ruelle_model_options){
        .estimator = (ruelle_estimator)cli_chosen(arguments, &cli_estimator_option),
        .keep = (ruelle_keep)cli_chosen(arguments, &cli_keep_option),
        .from = (ruelle_direction)cli_chosen(arguments, &cli_from_option),
        .fill_diagonal = cli_has(arguments, &cli_fill_diagonal_option),
    };
}

ruelle_status cli_open_model(cli_job *job, const char *path, ruelle_model **model)
{
    ruelle_model_options options = cli_model_options(job->arguments);
    options.inputs = path;
    return ruelle_model_open(job->ctx, path, &options, false, model);
}

ruelle_status cli_read_model(cli_job *job)
{
    return cli_open_model(job, cli_text(job->arguments, &cli_model_operand), &job->model);
}

ruelle_status cli_read_observables(cli_job *job, const cli_option *option)
{
    const int count = cli_count(job->arguments, option);
    const char **paths = CLI_TAKE(job, const char *, count);
    const ruelle_status status = cli_agree_on_memory(job);
    if (status) return status;
    for (int i = 0; i < count; i++) paths[i] = cli_nth(job->arguments, option, i);
    return ruelle_observables_read(job->model, count, paths, &job->observables);
}

static ruelle_status read_perturbations(cli_job *job)
{
    const int count = cli_count(job->arguments, &cli_perturbation_option);
    const ruelle_direction from = cli_model_options(job->arguments).from;
    job->perturbations = CLI_TAKE(job, ruelle_perturbation *, count);
    ruelle_status status = cli_agree_on_memory(job);
    for (int i = 0; i < count && !status; i++) {
        const char *path = cli_nth(job->arguments, &cli_perturbation_option, i);
        status = ruelle_perturbation_open(job->model, path, from, &job->perturbations[i]);
        if (!status) job->perturbation_count++;
    }
    return status;
}

ruelle_status cli_read_experiment(cli_job *job, ruelle_experiment *experiment)
{
    ruelle_status status = cli_read_model(job);
    if (!status) status = cli_read_observables(job, &cli_observable_option);
    if (!status) status = read_perturbations(job);
    if (status) return status;
    *experiment = (ruelle_experiment){
        .perturbation_count = job->perturbation_count,
        .perturbations = job->perturbations,
        .observable_count = ruelle_observables_count(job->observables),
        .observables = ruelle_observables_values(job->observables),
    };
    return RUELLE_OK;
}

bool cli_check_forcings(cli_arguments *arguments)
{
    const int perturbations = cli_count(arguments, &cli_perturbation_option);
    const int forcings = cli_count(arguments, &cli_forcing_option);
    return forcings == perturbations ||
           cli_refuse(arguments, "each -m needs its own -f, but there are %d -m and %d -f",
                      perturbations, forcings);
}

static ruelle_status check_shape(cli_job *job, int index)
{
    const char *path = cli_nth(job->arguments, &cli_forcing_option, index);
    const int width = ruelle_series_width(job->forcings[index]);
    if (width != 1)
        return ruelle_context_fail(job->ctx, RUELLE_ERR_INPUT,
                                   "%s: a forcing has one column of data, not %d; if one is an "
                                   "index, head it 'step' or 'time'",
                                   path, width);
    const int64_t steps = ruelle_series_length(job->forcings[index]);
    const int64_t first_steps = ruelle_series_length(job->forcings[0]);
    if (steps != first_steps)
        return ruelle_context_fail(
            job->ctx, RUELLE_ERR_INPUT,
            "forcings must be equally long, but %s has %" PRId64 " steps and %s has %" PRId64,
            cli_text(job->arguments, &cli_forcing_option), first_steps, path, steps);
    return RUELLE_OK;
}

ruelle_status cli_open_forcings(cli_job *job, int64_t *steps)
{
    const int count = cli_count(job->arguments, &cli_forcing_option);
    job->forcings = CLI_TAKE(job, ruelle_series *, count);
    ruelle_status status = cli_agree_on_memory(job);
    for (int i = 0; i < count && !status; i++) {
        const char *path = cli_nth(job->arguments, &cli_forcing_option, i);
        status = ruelle_series_open(job->ctx, path, &job->forcings[i]);
        if (status) return status;
        job->forcing_count++;
        status = check_shape(job, i);
    }
    *steps = job->forcing_count > 0 ? ruelle_series_length(job->forcings[0]) : 0;
    return status;
}

ruelle_status cli_read_forcings(cli_job *job, int64_t first, int64_t steps, double *forcing)
{
    const int count = job->forcing_count;
    double values[STEPS_AT_ONCE];
    for (int64_t done = 0; done < steps; done += STEPS_AT_ONCE) {
        const int64_t length = steps - done < STEPS_AT_ONCE ? steps - done : STEPS_AT_ONCE;
        for (int a = 0; a < count; a++) {
            const ruelle_status status =
                ruelle_series_read(job->forcings[a], first + done, length, values);
            if (status) return status;
            for (int64_t n = 0; n < length; n++) forcing[(done + n) * count + a] = values[n];
        }
    }
    return RUELLE_OK;
}
