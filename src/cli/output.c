#include "output.h"

#include "launch.h"
#include "text.h"

#include <string.h>
#include <sys/stat.h>

const cli_option cli_table_option = {
    .name = "--output",
    .brief = "-o",
    .kind = CLI_OUTPUT,
    .placeholder = "FILE",
    .help = "write the table to FILE.csv or FILE.h5, not to standard output",
};
const cli_option cli_matrix_option = {
    .name = "--output",
    .brief = "-o",
    .kind = CLI_OUTPUT,
    .placeholder = "FILE",
    .required = true,
    .help = "the matrix to write: SciPy FILE.npz or Matrix Market FILE.mtx",
};

bool cli_check_matrix_name(cli_arguments *arguments)
{
    const char *path = cli_text(arguments, &cli_matrix_option);
    return cli_ends_with(path, ".npz") || cli_ends_with(path, ".mtx") ||
           cli_refuse(arguments, "%s: the name of the output must end in .npz or .mtx", path);
}

static bool same_file(const char *a, const char *b)
{
    struct stat first;
    struct stat second;
    if (stat(a, &first) != 0 || stat(b, &second) != 0) return strcmp(a, b) == 0;
    return first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

static ruelle_status check_distinct(cli_job *job, const cli_argument *output)
{
    for (int i = 0; i < job->arguments->count; i++) {
        const cli_argument *other = &job->arguments->given[i];
        const cli_kind kind = other->option->kind;
        if (other == output || (kind != CLI_INPUT && kind != CLI_OUTPUT)) continue;
        if (same_file(output->text, other->text))
            return ruelle_context_fail(job->ctx, RUELLE_ERR_INPUT,
                                       "%s: the output would replace the %s %s", output->text,
                                       kind == CLI_INPUT ? "input" : "other output", other->text);
    }
    return RUELLE_OK;
}

ruelle_status cli_check_outputs(cli_job *job)
{
    ruelle_status status = RUELLE_OK;
    for (int i = 0; i < job->arguments->count && !status; i++) {
        const cli_argument *argument = &job->arguments->given[i];
        if (argument->option->kind != CLI_OUTPUT) continue;
        if (job->rank == 0) status = check_distinct(job, argument);
        status = ruelle_context_agree(job->ctx, status);
        if (!status) status = ruelle_output_check(job->ctx, argument->text);
    }
    return status;
}

ruelle_status cli_start_table(cli_job *job, const cli_option *option, int column_count,
                              const ruelle_column *columns)
{
    const ruelle_table_target target = {
        .path = cli_text(job->arguments, option),
        .stream = stdout,
        .aligned = cli_output_is_terminal(),
    };
    return ruelle_table_create(job->ctx, &target, column_count, columns, &job->table);
}
