/* Steps the lanes of some tiles, in their own precision. */
#ifndef RUE_RESPONSE_FULL_STEPPER_H
#define RUE_RESPONSE_FULL_STEPPER_H

#include "response/full/tiles.h"

typedef struct rue_stepper {
    const rue_setup *setup;
    const rue_wiring *wiring;
    rue_tiles tiles;
    int reading_rows;
    void *ghosts;
    char *spare_tile;
    /* For the current wave. */
    double *gains; /* by step and term */
    bool *applies; /* by step and kick: whether its product with the lanes is needed */
    double *sums;  /* by step, row of readings and padded lane */
} rue_stepper;

static inline int rue_reading_rows(const rue_setup *setup, const rue_wiring *wiring)
{
    return setup->observables + (wiring->exact_spacing > 0);
}

/* Completes a stepper that has its setup, wiring and tiles. Collective. */
ruelle_status rue_stepper_allocate(rue_stepper *stepper, rue_pool *pool);

/* As rue_propagate, but `readings` may be NULL. Afterwards tiles.x[1] holds the last step but one.
 * Collective among neighbours, as is the next. */
void rue_step(rue_stepper *stepper, int64_t steps, const double *forcing, double *readings);

/* Calls `visit` for each tile, while `spare_tile` holds M x there and each kick that is felt has
 * its products. The lanes stay as they are. */
void rue_visit_products(rue_stepper *stepper, void (*visit)(void *user, int64_t tile), void *user);

/* Rounding changes the mass of each lane a little, which M keeps for ever and m would pass on. This
 * takes it out of lanes in double precision, and leaves the masses that it found in `sums`.
 * Collective. */
void rue_restore_global_mass(const rue_stepper *stepper);

#endif
