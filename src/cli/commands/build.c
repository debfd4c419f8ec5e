#include "command.h"
#include "input.h"

#include <inttypes.h>
#include <string.h>

static const cli_option files = {
    .name = "TRAJ",
    .kind = CLI_INPUT,
    .repeats = true,
    .help = "trajectories of state ids, a folder of them, or @LIST; a negative id is an unassigned "
            "frame",
};
static const cli_option counts_file = {
    .name = "--counts",
    .kind = CLI_INPUT,
    .placeholder = "FILE...",
    .repeats = true,
    .help = "count matrices, or shards of 'from to [weight]' lines, to sum",
};
static const cli_option matrix_file = {
    .name = "--matrix",
    .kind = CLI_INPUT,
    .placeholder = "FILE",
    .help = "a transition matrix",
};
static const cli_option lag = {
    .name = "--lag",
    .kind = CLI_INTEGER,
    .placeholder = "L",
    .least = 1,
    .help = "the frames in one step; for counts or a matrix it only sets the unit of time",
};
static const cli_option min_count = {
    .name = "--min-count",
    .kind = CLI_REAL,
    .placeholder = "C",
    .help = "first remove links with fewer than C pairs, as counted and not divided by the lag",
};
static const cli_option map_file = {
    .name = "--map",
    .kind = CLI_INPUT,
    .placeholder = "FILE",
    .help = "count between the sets of this table from 'coarsen', instead of the states",
};
static const cli_option stationary = {
    .name = "--stationary",
    .help = "also store the stationary distribution, which analyses otherwise solve for",
};
static const cli_option output = {
    .name = "--output",
    .brief = "-o",
    .kind = CLI_OUTPUT,
    .placeholder = "MODEL.h5",
    .required = true,
    .help = "the model to write",
};

static bool is_data(const cli_argument *argument)
{
    return argument->option->kind == CLI_INPUT && argument->option != &map_file;
}

/* The option that brought the first input, which says what kind of data they all are. */
static const cli_option *source_of(const cli_arguments *arguments)
{
    for (int i = 0; i < arguments->count; i++)
        if (is_data(&arguments->given[i])) return arguments->given[i].option;
    return NULL;
}

static bool check(cli_arguments *arguments)
{
    const cli_option *source = source_of(arguments);
    if (!source) return cli_refuse(arguments, "give trajectories, --counts or --matrix");
    if (!cli_needs(arguments, &cli_fill_diagonal_option, &matrix_file) ||
        !cli_excludes(arguments, &matrix_file, &files) ||
        !cli_excludes(arguments, &matrix_file, &counts_file) ||
        !cli_excludes(arguments, &min_count, &matrix_file) ||
        !cli_excludes(arguments, &map_file, &matrix_file) ||
        !cli_excludes(arguments, &cli_estimator_option, &matrix_file))
        return false;
    if (cli_real(arguments, &min_count) < 0)
        return cli_refuse(arguments, "--min-count cannot be negative");
    if (source != &files) return cli_excludes(arguments, &cli_count_option, source);
    return cli_excludes(arguments, &counts_file, &files) &&
           cli_excludes(arguments, &cli_from_option, &files) &&
           cli_excludes(arguments, &cli_format_option, &files) &&
           (cli_has(arguments, &lag) || cli_refuse(arguments, "trajectories need --lag"));
}

typedef struct input_list {
    int count;
    const char **paths;
    char *lines; /* the same, a path a line */
} input_list;

static ruelle_status list_inputs(cli_job *job, input_list *inputs)
{
    const cli_arguments *arguments = job->arguments;
    size_t size = 1;
    for (int i = 0; i < arguments->count; i++) size += strlen(arguments->given[i].text) + 1;
    inputs->paths = CLI_TAKE(job, const char *, arguments->count);
    inputs->lines = CLI_TAKE(job, char, (int64_t)size);
    const ruelle_status status = cli_agree_on_memory(job);
    if (status) return status;

    char *end = inputs->lines;
    for (int i = 0; i < arguments->count; i++) {
        if (!is_data(&arguments->given[i])) continue;
        if (inputs->count > 0) *end++ = '\n';
        end = stpcpy(end, arguments->given[i].text);
        inputs->paths[inputs->count++] = arguments->given[i].text;
    }
    return RUELLE_OK;
}

/* The library's verdict on the data as a whole cannot know where they came from. */
static ruelle_status blame(cli_job *job, const input_list *inputs, ruelle_status status)
{
    if (status != RUELLE_ERR_INPUT) return status;
    return ruelle_context_fail(job->ctx, status, "%s%s: %s", inputs->paths[0],
                               inputs->count > 1 ? " and the other inputs" : "",
                               ruelle_context_message(job->ctx));
}

static ruelle_status estimate(cli_job *job, const input_list *inputs,
                              const ruelle_model_options *options)
{
    const ruelle_count_mode mode = (ruelle_count_mode)cli_chosen(job->arguments, &cli_count_option);
    ruelle_counts *counts = NULL;
    ruelle_status status =
        cli_has(job->arguments, &map_file)
            ? ruelle_map_read(job->ctx, cli_text(job->arguments, &map_file), &job->map)
            : RUELLE_OK;
    if (!status) status = ruelle_counts_create(job->ctx, options->lag, mode, &counts);
    if (status) return status;
    if (cli_has(job->arguments, &counts_file))
        status = ruelle_counts_read_matrices(counts, inputs->count, inputs->paths);
    else
        status = ruelle_counts_read_trajectories(counts, inputs->count, inputs->paths);
    if (!status && job->map) status = blame(job, inputs, ruelle_counts_map(counts, job->map));
    if (!status)
        status = blame(job, inputs, ruelle_model_from_counts(counts, options, &job->model));
    ruelle_counts_destroy(counts);
    return status;
}

static ruelle_status adopt_matrix(cli_job *job, const input_list *inputs,
                                  const ruelle_model_options *options)
{
    ruelle_entries *entries = NULL;
    ruelle_status status = ruelle_entries_read(job->ctx, inputs->paths[0], &entries);
    if (!status)
        status = blame(job, inputs, ruelle_model_from_matrix(entries, options, &job->model));
    ruelle_entries_destroy(entries);
    return status;
}

static ruelle_status make_model(cli_job *job)
{
    input_list inputs = {0};
    const ruelle_status status = list_inputs(job, &inputs);
    if (status) return status;
    ruelle_model_options options = cli_model_options(job->arguments);
    options.inputs = inputs.lines;
    options.min_count = cli_real(job->arguments, &min_count);
    options.lag = cli_has(job->arguments, &lag) ? cli_integer(job->arguments, &lag) : 1;
    if (cli_has(job->arguments, &matrix_file)) return adopt_matrix(job, &inputs, &options);
    return estimate(job, &inputs, &options);
}

static ruelle_status run(cli_job *job)
{
    const char *path = cli_text(job->arguments, &output);
    const double *nu = NULL;
    ruelle_status status = make_model(job);
    if (!status && cli_has(job->arguments, &stationary))
        status = ruelle_model_stationary(job->model, &nu);
    if (!status) status = ruelle_model_save(job->model, path);
    if (status) return status;

    const ruelle_model_info *info = ruelle_model_describe(job->model);
    cli_note(job, "wrote %s: %" PRId64 " states, %" PRId64 " entries, %s", path, info->states,
             info->entries, info->reversible ? "reversible" : "irreversible");
    return RUELLE_OK;
}

const cli_command cli_build = {
    .name = "build",
    .summary = "make a model of trajectories, counts or a transition matrix",
    .usages = CLI_WORDS("TRAJ... --lag L -o MODEL.h5", "--counts FILE... -o MODEL.h5",
                        "--matrix FILE -o MODEL.h5"),
    .details = "Makes a Markov model and saves it. State ids are your own, and may have gaps; a "
               "matrix's are 0 ... N-1. No pair of frames spans two trajectories.",
    .examples = CLI_WORDS("ruelle build run1.npy run2.npy --lag 10 -o model.h5",
                          "ruelle build --counts counts.npz --estimator reversible -o model.h5"),
    .operand = &files,
    .options = CLI_OPTIONS(&counts_file, &matrix_file, &output, &lag, &cli_count_option, &min_count,
                           &map_file, &cli_estimator_option, CLI_MATRIX_OPTIONS, &stationary),
    .solves = true,
    .check = check,
    .run = run,
};
