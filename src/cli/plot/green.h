/* The pictures of a Green's function, a panel for each observable. Both calls are local. */
#ifndef CLI_PLOT_GREEN_H
#define CLI_PLOT_GREEN_H

#include "plot/figure.h"

/* A curve for one kick, and a heat map for two. With more, the first ones wait for no step. */
void cli_draw_green(cli_job *job, int64_t lags, const double *table);

/* Likewise the moduli of the coefficients of `modes` modes, from mode 2 on. */
void cli_draw_green_modes(cli_job *job, int64_t modes, const double *real, const double *imag);

#endif
