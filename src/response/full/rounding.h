/* The account of what single precision has cost a run. Every rank holds it alike. */
#ifndef RUE_RESPONSE_FULL_ROUNDING_H
#define RUE_RESPONSE_FULL_ROUNDING_H

#include "response/full/stepper.h"

typedef struct rue_rounding {
    const ruelle_context *ctx;
    const rue_wiring *wiring;
    int reading_rows;
    int observables;
    bool is_periodic;
    /* All that a checkpoint must keep. The next arrays are its parts. */
    int64_t count;
    double *numbers;
    double *longest; /* the most steps in one stretch */
    double *norms;   /* by lane: the peak of its 1-norm */
    double *drifts;  /* by lane: the sum of its errors as shares of that */
    double *peaks;   /* by observable and lane, as are the next two */
    double *grosses; /* the peak of <|psi|, |x|> */
    double *errors;  /* the sum of those that the observable sees at once */
    double *sums;    /* scratch */
} rue_rounding;

/* Of a reading, over all steps so far. */
typedef struct rue_lane_error {
    double error;
    double peak;
} rue_lane_error;

/* The pool's status tells whether it worked. Local. */
rue_rounding rue_rounding_make(const rue_stepper *stepper, rue_pool *pool);

/* Notes the peaks of readings as rue_propagate gives them. It has to add up the ranks' parts, and
 * leaves the whole as that of rank 0. Collective. */
void rue_rounding_note_global_peaks(const rue_rounding *rounding, int64_t steps, double *readings);

/* Charges each of `steps` steps with the error of the last. Both the tiles in single precision and
 * their base have just taken it, from the same lanes. Collective. */
void rue_rounding_compare(const rue_rounding *rounding, const rue_tiles *narrow, int64_t steps);

/* Charges the correction of these masses of the lanes, right after a comparison. Local. */
void rue_rounding_note_masses(const rue_rounding *rounding, const double *masses);

/* Local. */
rue_lane_error rue_rounding_error(const rue_rounding *rounding, int observable, int lane);

#endif
