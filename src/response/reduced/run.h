/* Stepping the lanes of a wiring on a reduced model. All calls are collective. */
#ifndef RUE_RESPONSE_REDUCED_RUN_H
#define RUE_RESPONSE_REDUCED_RUN_H

#include "response/reduced/form.h"
#include "response/wiring.h"

typedef struct rue_reduced_run {
    const ruelle_reduced *reduced;
    rue_stepping_form form;
    const rue_wiring *wiring;
    int *first_term; /* by lane: a list through `next_term`, ended by -1 */
    int *next_term;
    double *x; /* a column for each lane, the same on every rank */
    int64_t max_stretch;
    int kept;          /* lanes, beside a distribution, whose histories are still needed */
    double *histories; /* of this rank's stretch: a column before each step, and one after all */
    double *gained;    /* a history times the gains */
    double *ends;      /* a column for each rank that has a stretch */
    double *decay;
} rue_reduced_run;

/* A run in this form, which has been shared. Its arrays live in `pool`. */
ruelle_status rue_reduced_run_start(const ruelle_reduced *reduced, const rue_stepping_form *form,
                                    const rue_wiring *wiring, rue_pool *pool, rue_reduced_run *run);

/* The same on the whole basis, for as many steps as that was grown for. */
ruelle_status rue_reduced_run_start_whole(const ruelle_reduced *reduced, const rue_wiring *wiring,
                                          rue_pool *pool, rue_reduced_run *run);

/* As rue_propagate. */
void rue_reduced_run_advance(const rue_reduced_run *run, int64_t steps, const double *forcing,
                             double *readings);

/* The length of a lane, on the orthonormal basis. Local. */
double rue_reduced_run_length(const rue_reduced_run *run, int lane);

#endif
