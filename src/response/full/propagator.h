/* The full engine: steps the lanes of a wiring on the chain itself. All calls are collective. */
#ifndef RUE_RESPONSE_FULL_PROPAGATOR_H
#define RUE_RESPONSE_FULL_PROPAGATOR_H

#include "response/full/rounding.h"

typedef struct rue_propagator rue_propagator;

/* The distributions begin at the start, and all other lanes at 0. The setup and the terms must
 * outlive it. Whatever it returns, the caller destroys it. */
ruelle_status rue_propagator_create(const rue_setup *setup, const rue_wiring *wiring,
                                    rue_propagator **propagator);

/* The same in a chosen precision. In single precision, a lane must come after its parents. */
ruelle_status rue_propagator_create_in(ruelle_precision precision, const rue_setup *setup,
                                       const rue_wiring *wiring, rue_propagator **propagator);

void rue_propagator_destroy(rue_propagator *propagator);

/* Adds a lane to a vector over states, or sets it from one. In single precision, a lane can
 * be set only before the first step or after settling. Local. */
void rue_propagator_add_lane(const rue_propagator *propagator, int lane, double *vector);
void rue_propagator_set_lane(rue_propagator *propagator, int lane, const double *vector);

/* Takes `steps` steps under forcing[step][signal]. readings[step][row][lane] gets this rank's part
 * of each centred observable after that step. If there are exact lanes, one more row has the sum of
 * the negative probabilities in each of their solutions. It neither allocates nor fails. */
void rue_propagate(rue_propagator *propagator, int64_t steps, const double *forcing,
                   double *readings);

/* In single precision, brings the account of errors up to the last step. */
void rue_propagator_settle(rue_propagator *propagator);

/* That account, or NULL in double precision. Local. */
const rue_rounding *rue_propagator_rounding(const rue_propagator *propagator);

#endif
