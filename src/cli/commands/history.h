/* The table of a run through time, with its picture, snapshots, checkpoints and error bars. It is
 * what `response` and `evolve` share. */
#ifndef CLI_COMMANDS_HISTORY_H
#define CLI_COMMANDS_HISTORY_H

#include "options/checkpoint.h"
#include "options/clock.h"
#include "options/input.h"
#include "options/output.h"
#include "options/precision.h"
#include "options/start.h"

extern const cli_option cli_every_option;
extern const cli_option cli_snapshots_option;

#define CLI_HISTORY_OPTIONS                                                                        \
    &cli_start_option, &cli_start_in_option, &cli_every_option, &cli_snapshots_option,             \
        &cli_precision_option, &cli_checkpoint_option, &cli_interval_option, &cli_errors_option,   \
        &cli_dt_option, &cli_table_option

/* Refuses those of these options that do not go together. */
bool cli_check_history(cli_arguments *arguments);

/* Takes the stream's run through `steps` steps of the job's forcings. `options` are those of the
 * run, with an order of 0 for an evolution. The caller destroys the stream's source. Collective. */
ruelle_status cli_write_history(cli_job *job, cli_stream *s, int64_t steps,
                                const ruelle_response_options *options);

#endif
