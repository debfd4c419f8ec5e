#include "command.h"
#include "input.h"
#include "output.h"

static ruelle_status tabulate(cli_job *job, const ruelle_experiment *experiment, int order)
{
    const int count = experiment->observable_count;
    int64_t *orders = CLI_TAKE(job, int64_t, order + 1);
    double *results = CLI_TAKE(job, double, (int64_t)(order + 1) * count);
    ruelle_column *columns = CLI_TAKE(job, ruelle_column, 1 + count);
    ruelle_cells *cells = CLI_TAKE(job, ruelle_cells, 1 + count);
    ruelle_status status = cli_agree_on_memory(job);
    if (status) return status;

    for (int l = 0; l <= order; l++) orders[l] = l;
    columns[0] = (ruelle_column){"order", RUELLE_COLUMN_INTEGER};
    cells[0] = (ruelle_cells){orders, 1};
    for (int o = 0; o < count; o++) {
        const char *name = ruelle_observables_name(job->observables, o);
        columns[1 + o] = (ruelle_column){name, RUELLE_COLUMN_REAL};
        cells[1 + o] = (ruelle_cells){results + o, count};
    }
    status = cli_start_table(job, &cli_table_option, 1 + count, columns);
    if (!status) status = ruelle_sensitivity(job->model, experiment, order, results);
    if (!status) status = ruelle_table_append(job->table, order + 1, cells);
    return status;
}

static ruelle_status run(cli_job *job)
{
    ruelle_experiment experiment;
    const ruelle_status status = cli_read_experiment(job, &experiment);
    if (status) return status;
    return tabulate(job, &experiment, (int)cli_integer(job->arguments, &cli_order_option));
}

const cli_command cli_sensitivity = {
    .name = "sensitivity",
    .summary = "the response to a constant perturbation, order by order",
    .usages = CLI_WORDS("MODEL -m M -O PSI --order L"),
    .details = "Expands the stationary mean of each observable under P + eps m in powers of eps; "
               "order 0 is the unperturbed mean. Several perturbations are summed. Columns: "
               "order, and one for each observable.",
    .examples = CLI_WORDS("ruelle sensitivity model.h5 -m m.h5 -O psi.txt --order 3"),
    .operand = &cli_model_operand,
    .options = CLI_OPTIONS(&cli_perturbation_option, &cli_observable_option, &cli_order_option,
                           &cli_table_option, CLI_MATRIX_OPTIONS),
    .solves = true,
    .run = run,
};
