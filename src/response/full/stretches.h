/* Steps in single precision, in stretches that each start from lanes in double precision. All calls
 * are collective unless they say otherwise. */
#ifndef RUE_RESPONSE_FULL_STRETCHES_H
#define RUE_RESPONSE_FULL_STRETCHES_H

#include "response/full/rounding.h"

typedef struct rue_stretches {
    rue_stepper *wide; /* its lanes are those at the start of the stretch */
    rue_stepper narrow;
    rue_rounding rounding;
    int64_t count;  /* of those begun */
    int64_t length; /* that the current one may reach; 0 between two */
    int64_t taken;
    int overflows;
    double *forcing;       /* of the steps taken */
    double *usual_gains;   /* by term: what the scales of the lanes allow for */
    double *base_readings; /* this rank's part, by observable and padded lane */
    double *sizes;         /* scratch, by lane */
} rue_stretches;

/* The arrays live in `pool`. */
ruelle_status rue_stretches_make(rue_stepper *wide, rue_pool *pool, rue_stretches *stretches);

/* False once so many stretches have overflowed that no more should be tried. Local. */
bool rue_stretches_are_in_range(const rue_stretches *stretches);

/* As rue_propagate, but it stops at the end of a stretch, and returns how many steps it took. */
int64_t rue_stretches_step(rue_stretches *stretches, int64_t steps, const double *forcing,
                           double *readings);

/* Ends the current stretch, if any: the wide lanes and the account of errors are then up to date.
 */
void rue_stretches_settle(rue_stretches *stretches);

/* Adds what a lane has changed by in the current stretch to a vector over states. Local. */
void rue_stretches_add_change(const rue_stretches *stretches, int lane, double *vector);

#endif
