#include "commands/commands.h"
#include "commands/history.h"
#include "options/forcing.h"

static const cli_option model_operand = {
    .name = "MODEL",
    .kind = CLI_INPUT,
    .help = "a file from 'build', or a transition matrix; with --at it only gives the states, and "
            "is by default the model that has most",
};
static const cli_option at = {
    .name = "--at",
    .kind = CLI_INPUT,
    .placeholder = "V=MODEL",
    .repeats = true,
    .has_strength = true,
    .help = "the model for a forcing of V; give two or more",
};

static bool check(cli_arguments *arguments)
{
    const int models = cli_count(arguments, &at);
    if (!cli_has_start(arguments)) return cli_refuse(arguments, "give --start or --start-in");
    if (models == 0 && !cli_has(arguments, &model_operand))
        return cli_refuse(arguments, "give a MODEL, or several with --at");
    if (models == 1) return cli_refuse(arguments, "--at needs two models or more to mix");
    if (models > 0 && cli_count(arguments, &cli_forcing_option) != 1)
        return cli_refuse(arguments, "--at needs one -f, which picks among the models");
    if (models == 0 && !cli_has(arguments, &cli_steps_option) &&
        !cli_has(arguments, &cli_forcing_option))
        return cli_refuse(arguments, "give --steps");
    return cli_needs(arguments, &cli_forcing_option, &at) && cli_check_history(arguments);
}

/* The models of --at, by rising value. One of them may be the job's own. */
typedef struct mixture {
    int count;
    double *values;
    const char **paths;
    ruelle_model **models;
    ruelle_replicas **replicas;
} mixture;

static ruelle_status list_mixture(cli_job *job, mixture *m)
{
    const int count = cli_count(job->arguments, &at);
    *m = (mixture){.values = CLI_TAKE(job, double, count),
                   .paths = CLI_TAKE(job, const char *, count),
                   .models = CLI_TAKE(job, ruelle_model *, count),
                   .replicas = CLI_TAKE(job, ruelle_replicas *, count)};
    const ruelle_status status = cli_agree_on_memory(job);
    for (; !status && m->count < count; m->count++) {
        const double value = cli_nth_strength(job->arguments, &at, m->count);
        int place = m->count;
        for (; place > 0 && m->values[place - 1] > value; place--) {
            m->values[place] = m->values[place - 1];
            m->paths[place] = m->paths[place - 1];
        }
        m->values[place] = value;
        m->paths[place] = cli_nth(job->arguments, &at, m->count);
    }
    return status;
}

static ruelle_status open_models(cli_job *job, const mixture *m)
{
    ruelle_status status = RUELLE_OK;
    int largest = 0;
    for (int k = 0; !status && k < m->count; k++) {
        status = cli_open_resampled_model(job, m->paths[k], &m->models[k]);
        if (!status && cli_has(job->arguments, &cli_errors_option))
            status = ruelle_replicas_open(m->models[k], m->paths[k], &m->replicas[k]);
        if (!status && ruelle_model_describe(m->models[k])->states >
                           ruelle_model_describe(m->models[largest])->states)
            largest = k;
    }
    if (status) return status;
    job->model_path = cli_text(job->arguments, &model_operand);
    if (job->model_path) return cli_open_resampled_model(job, job->model_path, &job->model);
    job->model_path = m->paths[largest];
    job->model = m->models[largest];
    return RUELLE_OK;
}

/* The lag that the models share, or 0 if all are bare matrices or have a lag of 1. */
static int64_t shared_lag(const mixture *m)
{
    for (int k = 0; k < m->count; k++) {
        const int64_t lag = ruelle_model_describe(m->models[k])->lag;
        if (lag > 1) return lag;
    }
    return 0;
}

static ruelle_status evolve(cli_job *job, const mixture *m, int64_t steps)
{
    cli_stream s = {.mixed = (const ruelle_replicas *const *)m->replicas};
    ruelle_evolution_options options = {.every = cli_integer(job->arguments, &cli_every_option),
                                        .model_count = m->count,
                                        .models = (const ruelle_model *const *)m->models,
                                        .values = m->values,
                                        .scenarios = job->scenarios,
                                        .precision = cli_precision(job->arguments)};
    job->mixed_lag = shared_lag(m);
    ruelle_status status = cli_read_observables(job, &cli_observable_option, &job->observables);
    if (!status) status = cli_read_start(job, &options.start);
    if (!status)
        status = ruelle_evolution_create(job->model, ruelle_observables_count(job->observables),
                                         ruelle_observables_values(job->observables), &options,
                                         &s.response);
    if (!status)
        status = cli_write_history(
            job, &s, steps,
            &(ruelle_response_options){.start = options.start, .precision = options.precision});
    ruelle_stream_destroy(s.source);
    ruelle_response_destroy(s.response);
    return status;
}

static ruelle_status run(cli_job *job)
{
    mixture m;
    int64_t steps = 0;
    cli_catch_signals(job->arguments);
    ruelle_status status = list_mixture(job, &m);
    if (!status) status = cli_open_forcings(job, true, &steps);
    if (!status) status = open_models(job, &m);
    if (!status) status = evolve(job, &m, steps);
    for (int k = 0; k < m.count; k++) {
        ruelle_replicas_destroy(m.replicas[k]);
        if (m.models[k] != job->model) ruelle_model_destroy(m.models[k]);
    }
    return status;
}

const cli_command cli_evolve = {
    .name = "evolve",
    .summary = "the chain itself from a chosen start, or a mixture of models under a forcing",
    .usages = CLI_WORDS("MODEL --start-in IDS --steps T -O PSI",
                        "--at V1=A --at V2=B [--at ...] -f F --start FILE -O PSI"),
    .details = "Follows the mean of each observable, with no expansion, on any chain. With --at, "
               "step n is taken with the mixture of the two models whose values enclose f(n), "
               "which serves for seasons and for forces too strong for a series. Columns: step, "
               "PSI, for steps 0 ... T.",
    .examples =
        CLI_WORDS("ruelle evolve drifters.h5 --start-in 171 --steps 3650 --every 10 -O beached.csv",
                  "ruelle evolve --at=-1=winter.h5 --at 1=summer.h5 -f sine:365 --steps 3650 "
                  "--start spill.csv -O x.txt"),
    .operand = &model_operand,
    .options = CLI_OPTIONS(&cli_observable_option, &cli_steps_option, &at, &cli_forcing_option,
                           CLI_HISTORY_OPTIONS, CLI_MATRIX_OPTIONS, CLI_COLUMN_OPTIONS),
    .plots = true,
    .check = check,
    .run = run,
};
