/* Where results go. */
#ifndef CLI_OUTPUT_H
#define CLI_OUTPUT_H

#include "job.h"

/* -o, for an analysis and for a command that writes a matrix. */
extern const cli_option cli_table_option;
extern const cli_option cli_matrix_option;

/* Refuses a name for the matrix that says no format. */
bool cli_check_matrix_name(cli_arguments *arguments);

/* Fails if an output would replace another file of the command line, or cannot be made.
 * Collective. */
ruelle_status cli_check_outputs(cli_job *job);

/* Starts the job's table, in the file of `option` or else on standard output. The job commits it
 * if the command succeeds. Collective. */
ruelle_status cli_start_table(cli_job *job, const cli_option *option, int column_count,
                              const ruelle_column *columns);

#endif
