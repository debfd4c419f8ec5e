/* Steps a block of distributions that feed each other through the perturbations:
 *
 *     x[lane] <- M x[lane] + sum over the lane's terms of gain * m x[parent]
 *
 * The orders of a response are such lanes, each the parent of the next, and so is the departure of
 * the exact solution from nu. Every lane sums to 0. All calls are collective. */
#ifndef RUE_RESPONSE_PROPAGATOR_H
#define RUE_RESPONSE_PROPAGATOR_H

#include "response/experiment.h"

enum {
    RUE_STATIONARY_PARENT = -1 /* the term kicks nu itself */
};

typedef struct rue_term {
    int lane;
    int parent;
    int perturbation;
    int signal; /* gain = factor * this column of the forcing */
    double factor;
} rue_term;

typedef struct rue_wiring {
    int lanes;
    int signals;
    int term_count;
    const rue_term *terms;
} rue_wiring;

/* Whether any term kicks a lane; if none does, only M has to be applied. Local. */
bool rue_wiring_kicks_lanes(const rue_wiring *wiring);

typedef struct rue_propagator rue_propagator;

/* All lanes start at 0. The setup and the terms must outlive it. Whatever it returns, the caller
 * destroys it. */
ruelle_status rue_propagator_create(const rue_setup *setup, const rue_wiring *wiring,
                                    rue_propagator **propagator);

void rue_propagator_destroy(rue_propagator *propagator);

/* Adds a lane to a vector over states, or sets it from one. Local. */
void rue_propagator_add_lane(const rue_propagator *propagator, int lane, double *vector);
void rue_propagator_set_lane(rue_propagator *propagator, int lane, const double *vector);

/* Takes `steps` steps under forcing[step][signal]. readings[step][observable][lane] gets this
 * rank's part of each centred observable after that step. It neither allocates nor fails. */
void rue_propagate(rue_propagator *propagator, int64_t steps, const double *forcing,
                   double *readings);

#endif
