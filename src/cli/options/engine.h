/* --engine, and making it ready for the job's forcings. */
#ifndef CLI_OPTIONS_ENGINE_H
#define CLI_OPTIONS_ENGINE_H

#include "framework/job.h"

extern const cli_option cli_engine_option;
extern const cli_option cli_reduced_option;

ruelle_engine cli_engine(const cli_arguments *arguments);

/* Puts in the options a reduced model or a plan that passes the tolerance on these forcings, and
 * reports its errors. The job owns either. Collective. */
ruelle_status cli_prepare_engine(cli_job *job, const ruelle_experiment *experiment, int64_t steps,
                                 bool needs_states, ruelle_response_options *options);

/* Tells a long run on the full engine what another would save. Local. */
void cli_suggest_engine(cli_job *job, const ruelle_response *response, int64_t steps,
                        bool needs_states);

#endif
