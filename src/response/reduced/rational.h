/* Samples of the slow part of seeds, by resolvents. All calls are collective. */
#ifndef RUE_RESPONSE_REDUCED_RATIONAL_H
#define RUE_RESPONSE_REDUCED_RATIONAL_H

#include "response/reduced/basis.h"
#include "response/reduced/family.h"
#include "response/reduced/shifts.h"
#include "solve/block/solver.h"

/* The solver for one direction of time, which is made when it is first needed. It starts zeroed. */
typedef struct rue_rational {
    rue_side side;
    rue_block_solver *solver;
} rue_rational;

void rue_rational_clear(rue_rational *rational);

/* Offers (shift + I - M)^-1 on each lane of the seeds, where lane w has shift w % RUE_SHIFTS. The
 * resolvents are those of the whole basis. The seeds are overwritten, and `block` is scratch. */
ruelle_status rue_sample_resolvents(rue_reduced_basis *basis, rue_family *family,
                                    const rue_resolvents *resolvents, rue_rational *rational,
                                    double *seeds, double *block);

#endif
