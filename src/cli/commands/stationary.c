#include "command.h"
#include "input.h"
#include "output.h"
#include "plot/canvas.h"

static ruelle_status run(cli_job *job)
{
    static const ruelle_column columns[] = {{"state", RUELLE_COLUMN_INTEGER},
                                            {"probability", RUELLE_COLUMN_REAL}};
    const double *nu = NULL;
    ruelle_status status = cli_read_model(job);
    if (!status) status = cli_prepare_canvas(job);
    if (!status) status = ruelle_model_stationary(job->model, &nu);
    if (!status) status = cli_start_table(job, &cli_table_option, 2, columns);
    if (status) return status;
    cli_draw_states(job, "stationary distribution", "probability", CLI_MASS, nu, NULL);
    const ruelle_column_data cells[] = {{ruelle_model_ids(job->model), 1}, {nu, 1}};
    return ruelle_table_append_states(job->table, job->model, cells);
}

const cli_command cli_stationary = {
    .name = "stationary",
    .summary = "the stationary distribution",
    .usages = CLI_WORDS("MODEL"),
    .details = "Finds the distribution that a step leaves unchanged. Transient states get exactly "
               "0. Columns: state, probability.",
    .examples = CLI_WORDS("ruelle stationary model.h5 -o nu.csv"),
    .operand = &cli_model_operand,
    .options = CLI_OPTIONS(&cli_table_option, &cli_places_option, CLI_MATRIX_OPTIONS),
    .solves = true,
    .plots = true,
    .check = cli_check_places,
    .run = run,
};
