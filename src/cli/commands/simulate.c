#include "command.h"
#include "output.h"

#include <inttypes.h>

static const cli_option system_name = {
    .name = "SYSTEM",
    .kind = CLI_CHOICE,
    .choices = (const cli_choice[]){{"three-well", 0}, {0}},
    .required = true,
    .help = "diffusion among three wells in the plane",
};
static const cli_option grid = {
    .name = "--grid",
    .kind = CLI_INTEGER,
    .placeholder = "G",
    .least = 1,
    .fallback = "25",
    .help = "cells along each axis",
};
static const cli_option samples = {
    .name = "--samples",
    .kind = CLI_INTEGER,
    .placeholder = "N",
    .least = 1,
    .fallback = "20000",
    .help = "starts in each cell",
};
static const cli_option push = {
    .name = "--push",
    .kind = CLI_REALS,
    .placeholder = "X,Y",
    .fallback = "0,0",
    .help = "a constant drift",
};
static const cli_option seed = {
    .name = "--seed",
    .kind = CLI_INTEGER,
    .placeholder = "S",
    .fallback = "0",
    .help = "runs that share a seed share their noise, which steadies their differences",
};
static const cli_option centres = {
    .name = "--centres",
    .kind = CLI_OUTPUT,
    .placeholder = "FILE.csv",
    .help = "also write the state, x and y of each cell, to serve as observables",
};

static bool check(cli_arguments *arguments)
{
    if (cli_reals(arguments, &push, NULL, 0) != 2)
        return cli_refuse(arguments, "--push takes two numbers, X,Y");
    return cli_check_matrix_name(arguments);
}

/* A model of all the cells, in which an id is also an index of the exported matrix. */
static ruelle_status sample(cli_job *job, const ruelle_three_well_options *options)
{
    const ruelle_model_options all = {.keep = RUELLE_KEEP_ALL};
    ruelle_counts *counts = NULL;
    ruelle_status status = ruelle_three_well_counts(job->ctx, options, &counts);
    if (!status) status = ruelle_model_from_counts(counts, &all, &job->model);
    ruelle_counts_destroy(counts);
    return status;
}

static ruelle_status write_centres(cli_job *job, const ruelle_three_well_options *options)
{
    static const ruelle_column columns[] = {
        {"state", RUELLE_COLUMN_INTEGER}, {"x", RUELLE_COLUMN_REAL}, {"y", RUELLE_COLUMN_REAL}};
    const int64_t count = ruelle_model_local_states(job->model);
    const int64_t *ids = ruelle_model_ids(job->model);
    double *points = CLI_TAKE(job, double, 2 * count);
    ruelle_status status = cli_agree_on_memory(job);
    if (!status) status = cli_start_table(job, &centres, 3, columns);
    if (status) return status;
    for (int64_t i = 0; i < count; i++) ruelle_three_well_centre(options, ids[i], points + 2 * i);
    const ruelle_cells cells[] = {{ids, 1}, {points, 2}, {points + 1, 2}};
    return ruelle_table_append_states(job->table, job->model, cells);
}

static ruelle_status run(cli_job *job)
{
    const char *path = cli_text(job->arguments, &cli_matrix_option);
    ruelle_three_well_options options = {
        .grid = cli_integer(job->arguments, &grid),
        .samples = cli_integer(job->arguments, &samples),
        .seed = (uint64_t)cli_integer(job->arguments, &seed),
    };
    cli_reals(job->arguments, &push, options.push, 2);

    ruelle_status status = sample(job, &options);
    if (!status && cli_has(job->arguments, &centres)) status = write_centres(job, &options);
    if (!status) status = ruelle_model_export(job->model, RUELLE_EXPORT_COUNTS, path);
    if (!status)
        cli_note(job, "wrote %s: %" PRId64 " samples from each of %" PRId64 " cells", path,
                 options.samples, options.grid * options.grid);
    return status;
}

const cli_command cli_simulate = {
    .name = "simulate",
    .summary = "sample the transition counts of an example system",
    .usages = CLI_WORDS("three-well [--grid G] [--samples N] [--push X,Y] -o FILE"),
    .details = "Cuts the square [-2.5, 2.5]^2 into G x G cells with ids ix * G + iy, starts N "
               "samples in each, and counts where they are one unit of time later. The counts do "
               "not depend on the number of ranks.",
    .examples = CLI_WORDS("ruelle simulate three-well --push=0.05,0 -o counts.npz"),
    .operand = &system_name,
    .options = CLI_OPTIONS(&grid, &samples, &push, &seed, &cli_matrix_option, &centres),
    .check = check,
    .run = run,
};
