/* The order in which tiles take their steps under temporal blocking. A "wave" is one block of
 * steps; wavefront.c has the method. */
#ifndef RUE_RESPONSE_FULL_WAVEFRONT_H
#define RUE_RESPONSE_FULL_WAVEFRONT_H

#include "sparse/matrix.h"

enum {
    RUE_MAX_WAVE_STEPS = 16
};

typedef struct rue_wavefront {
    int64_t tiles;
    int64_t reach;  /* in tiles, either way */
    int steps;      /* the most in one wave */
    uint8_t *depth; /* how many steps each tile can take before any ghost arrives */
} rue_wavefront;

/* A plan for one step a wave. The pool's status tells whether it worked. Local. */
rue_wavefront rue_plan_wavefront(const rue_matrix *a, rue_pool *pool);

/* Gives a wave as many steps as fit in the cache, if each reads and writes `tile_bytes` for a tile.
 * Copies of a plan may be fitted differently. Local. */
void rue_fit_wavefront(rue_wavefront *plan, double tile_bytes);

/* Steps are numbered from 0 within a wave; step t reads what step t - 1 wrote, in one of two
 * vectors that take turns. */
typedef struct rue_wave_actions {
    void (*begin_exchange)(void *user, int step);
    void (*end_exchange)(void *user, int step);
    void (*step_tile)(void *user, int step, int64_t tile);
} rue_wave_actions;

/* Takes `steps` steps on every tile. Collective among neighbours, through the exchanges. */
void rue_run_wave(const rue_wavefront *plan, int steps, const rue_wave_actions *actions,
                  void *user);

#endif
