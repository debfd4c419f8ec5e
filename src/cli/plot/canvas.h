/* Vectors over states as pictures: maps over the first two coordinates of --cells, or else curves
 * over the one coordinate or the ids. The ranks sum their states into pixels, so nothing is
 * gathered. All calls are collective, and do nothing unless a plot is wanted. */
#ifndef CLI_PLOT_CANVAS_H
#define CLI_PLOT_CANVAS_H

#include "plot/figure.h"

extern const cli_option cli_places_option;

/* Refuses --cells without --plot. Local. */
bool cli_check_places(cli_arguments *arguments);

/* Reads --cells and lays out the pixels. The model must have been read. */
ruelle_status cli_prepare_canvas(cli_job *job);

typedef enum cli_shading {
    CLI_MASS,   /* the logarithm of the sum in each pixel */
    CLI_SIGNED, /* the weighted mean in each, in colours that diverge from 0 */
    CLI_LEVEL   /* the weighted mean in each */
} cli_shading;

/* Adds a panel. `weights` may be NULL. Returns the panel if it holds a curve. */
cli_panel *cli_draw_states(cli_job *job, const char *title, const char *label, cli_shading shading,
                           const double *values, const double *weights);

/* Adds a band around such a curve. */
void cli_draw_state_band(cli_job *job, cli_panel *panel, const double *low, const double *high);

#endif
