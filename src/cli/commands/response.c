#include "commands/commands.h"
#include "commands/history.h"
#include "options/engine.h"
#include "options/forcing.h"

#include <limits.h>

static const cli_option eps = {
    .name = "--eps",
    .kind = CLI_REAL,
    .placeholder = "E",
    .help = "add PSI.total: the mean plus all orders, at strength E",
};
static const cli_option exact = {
    .name = "--exact",
    .help = "add PSI.exact: the mean in the perturbed chain itself, at strength E",
};
static const cli_option split = {
    .name = "--split",
    .help = "add each order by combination of perturbations, as in PSI.order2.m1.m2",
};
static const cli_option by_mode = {
    .name = "--by-mode",
    .kind = CLI_INTEGER,
    .placeholder = "K",
    .min = 2,
    .max = INT_MAX,
    .help = "add order 1 by mode: PSI.mode2 ... PSI.modeK, and PSI.remainder",
};

static bool needs_states(const cli_arguments *arguments)
{
    return cli_has(arguments, &cli_snapshots_option) || cli_has(arguments, &cli_checkpoint_option);
}

static bool check_engine(cli_arguments *arguments)
{
    const ruelle_engine engine = cli_engine(arguments);
    if (cli_has(arguments, &cli_reduced_option) && engine != RUELLE_ENGINE_REDUCED)
        return cli_refuse(arguments, "--reduced-model needs --engine reduced");
    if (engine == RUELLE_ENGINE_FULL || engine == RUELLE_ENGINE_AUTO) return true;
    if (cli_has(arguments, &exact) || needs_states(arguments))
        return cli_refuse(arguments, "--exact, --snapshots and --checkpoint need --engine full");
    if (cli_precision(arguments) != RUELLE_PRECISION_DOUBLE)
        return cli_refuse(arguments, "--precision single needs --engine full");
    if (engine == RUELLE_ENGINE_CONVOLUTION &&
        (cli_integer(arguments, &cli_order_option) > 1 || cli_has_start(arguments)))
        return cli_refuse(arguments,
                          "--engine convolution gives only --order 1, and takes no start");
    return true;
}

static bool check(cli_arguments *arguments)
{
    if (cli_has(arguments, &by_mode) && cli_has_start(arguments))
        return cli_refuse(
            arguments,
            "--by-mode divides the response of the stationary distribution, so it takes no start");
    return check_engine(arguments) && cli_check_history(arguments) &&
           cli_check_forcings(arguments) && cli_excludes(arguments, &cli_errors_option, &by_mode) &&
           cli_needs(arguments, &exact, &eps);
}

static ruelle_status run(cli_job *job)
{
    const cli_arguments *arguments = job->arguments;
    cli_stream s = {0};
    int64_t steps = 0;
    ruelle_experiment experiment;
    cli_catch_signals(arguments);
    ruelle_status status = cli_set_solver(job, cli_engine(arguments) == RUELLE_ENGINE_FULL);
    if (!status) status = cli_open_forcings(job, true, &steps);
    if (!status) status = cli_read_experiment(job, &experiment);
    if (!status && cli_has(arguments, &by_mode))
        status = ruelle_modes_compute(job->model, (int)cli_integer(arguments, &by_mode),
                                      RUELLE_VECTORS_BOTH, &job->modes);
    if (status) return status;

    ruelle_response_options options = {
        .order = (int)cli_integer(arguments, &cli_order_option),
        .scenarios = job->scenarios,
        .split = cli_has(arguments, &split),
        .modes = job->modes,
        .total = cli_has(arguments, &eps),
        .exact = cli_has(arguments, &exact),
        .eps = cli_real(arguments, &eps),
        .every = cli_integer(arguments, &cli_every_option),
        .precision = cli_precision(arguments),
    };
    status = cli_read_start(job, &options.start);
    if (!status)
        status = cli_prepare_engine(job, &experiment, steps, needs_states(arguments), &options);
    if (!status) status = ruelle_response_create(job->model, &experiment, &options, &s.response);
    if (!status) cli_suggest_engine(job, s.response, steps, needs_states(arguments));
    if (!status) status = cli_write_history(job, &s, steps, &options);
    if (!status && options.total) status = ruelle_response_review(s.response, NULL);
    ruelle_stream_destroy(s.source);
    ruelle_response_destroy(s.response);
    return status;
}

const cli_command cli_response = {
    .name = "response",
    .summary = "the response to a forcing that varies in time, order by order",
    .usages = CLI_WORDS("MODEL -m M -f F [-m M -f F ...] -O PSI --order L"),
    .details = "Starts from the stationary distribution, takes step n with the perturbation at "
               "strength eps f(n), and expands the mean of each observable in powers of eps. "
               "Columns: step, PSI.order1 ... PSI.orderL, for steps 0 ... T. From a chosen start "
               "any chain will do, and PSI.order0 is the unperturbed mean. Memory does not grow "
               "with T.",
    .examples = CLI_WORDS(
        "ruelle response model.h5 -m m.h5 -f f.txt -O x.txt --order 3 --eps 0.1 --exact",
        "ruelle response model.h5 -m m.h5 -f sine:400 --steps 2000 -O x.txt --by-mode 3",
        "ruelle response ratings.h5 -m downturn.h5 -f f.txt -O default.csv --start-in BBB"),
    .operand = &cli_model_operand,
    .options = CLI_OPTIONS(&cli_perturbation_option, &cli_forcing_option, &cli_observable_option,
                           &cli_steps_option, &cli_order_option, &eps, &exact, &split, &by_mode,
                           &cli_engine_option, &cli_reduced_option, CLI_HISTORY_OPTIONS,
                           CLI_MATRIX_OPTIONS, CLI_COLUMN_OPTIONS),
    .solves = true,
    .plots = true,
    .check = check,
    .run = run,
};
