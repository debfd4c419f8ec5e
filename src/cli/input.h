/* The inputs that commands share, MODEL, -m, -O and -f, and how they are read into the job.
 * The readers are collective. */
#ifndef CLI_INPUT_H
#define CLI_INPUT_H

#include "job.h"

extern const cli_option cli_model_operand;
extern const cli_option cli_perturbation_option;
extern const cli_option cli_observable_option;
extern const cli_option cli_forcing_option;
extern const cli_option cli_order_option;
extern const cli_option cli_from_option;
extern const cli_option cli_keep_option;
extern const cli_option cli_fill_diagonal_option;
extern const cli_option cli_estimator_option;
extern const cli_option cli_count_option;

/* What a command lists if it takes a MODEL, which may be a matrix file. */
#define CLI_MATRIX_OPTIONS &cli_from_option, &cli_keep_option, &cli_fill_diagonal_option

/* What those options and --estimator ask for. */
ruelle_model_options cli_model_options(const cli_arguments *arguments);

/* Opens a saved model or a matrix file, without its counts. The caller destroys it. */
ruelle_status cli_open_model(cli_job *job, const char *path, ruelle_model **model);

ruelle_status cli_read_model(cli_job *job);

/* Reads the files given to `option`. The model must have been read. */
ruelle_status cli_read_observables(cli_job *job, const cli_option *option);

/* Reads MODEL, -O and -m. */
ruelle_status cli_read_experiment(cli_job *job, ruelle_experiment *experiment);

/* Refuses a command line on which the -f do not pair off with the -m. */
bool cli_check_forcings(cli_arguments *arguments);

/* Opens every -f. Each must have one column, and all the same number of `steps`. */
ruelle_status cli_open_forcings(cli_job *job, int64_t *steps);

/* Sets forcing[n * forcing_count + a] to f_a(first + n), for n below `steps`. */
ruelle_status cli_read_forcings(cli_job *job, int64_t first, int64_t steps, double *forcing);

#endif
