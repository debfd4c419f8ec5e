/* --precision, and the report of what it has cost. */
#ifndef CLI_OPTIONS_PRECISION_H
#define CLI_OPTIONS_PRECISION_H

#include "framework/job.h"

extern const cli_option cli_precision_option;

ruelle_precision cli_precision(const cli_arguments *arguments);

/* Notes the error of a finished run in single precision. Collective. */
void cli_report_rounding(cli_job *job, ruelle_response *response);

#endif
