/* The insides of ruelle_response. */
#ifndef RUE_RESPONSE_RUN_RESPONSE_H
#define RUE_RESPONSE_RUN_RESPONSE_H

#include "response/combinations.h"
#include "response/full/propagator.h"
#include "response/modal.h"
#include "response/reduced/run.h"
#include "response/run/plan.h"
#include "response/run/validity.h"

struct ruelle_response {
    rue_pool pool;
    rue_setup setup;
    ruelle_response_options options;
    rue_expansion terms;
    int lanes; /* of one scenario, without any distribution */
    rue_wiring wiring;
    rue_matrix **mixed;         /* of a mixture: by knot, each model on the states of the run */
    rue_propagator *propagator; /* NULL but on the full engine */
    rue_reduced_run reduced_run;
    rue_convolution_run *convolution_run; /* NULL but in a convolution */
    rue_modal modal;
    int group_size;        /* columns for one scenario and observable */
    ruelle_reading *group; /* what they hold */
    int64_t block_steps;
    double *readings; /* of the lanes, for a block of steps */

    /* With the lanes, these are all that a run has to remember. */
    int64_t step;
    double complex *amplitudes; /* of order 1, by scenario and mode */
    double *peaks;              /* by scenario, observable and order */
    rue_watch watch;
};

/* The lane of the unperturbed distribution, in a run from a start. */
static inline int rue_response_mean_lane(const ruelle_response *r, int scenario)
{
    return r->wiring.distributions > 1 ? scenario : 0;
}

/* Lays out the columns of a run whose setup, options, terms and wiring are made. Collective. */
ruelle_status rue_response_lay_out(ruelle_response *r);

/* Refuses a forcing for the steps from `first` on that is not finite, or that leaves the range of a
 * mixture. Local. */
ruelle_status rue_response_check_forcing(const ruelle_response *r, int64_t first, int64_t steps,
                                         const double *forcing);

#endif
