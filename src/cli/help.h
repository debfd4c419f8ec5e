/* Help and the version, on standard output. None of it needs MPI. */
#ifndef CLI_HELP_H
#define CLI_HELP_H

#include "command.h"

void cli_print_overview(void);
void cli_print_help(const cli_command *command);
void cli_print_version(void);

#endif
