/* A figure in gnuplot's language. */
#ifndef CLI_PLOT_SCRIPT_H
#define CLI_PLOT_SCRIPT_H

#include "plot/figure.h"

#include <stdio.h>

/* The script holds its data, names no file, and draws to standard output. */
void cli_write_script(const cli_figure *figure, bool as_svg, FILE *script);

#endif
