/* What the two ways of following seeds through time have in common. */
#ifndef RUE_RESPONSE_REDUCED_SKETCH_H
#define RUE_RESPONSE_REDUCED_SKETCH_H

#include "response/reduced/basis.h"
#include "response/reduced/family.h"

/* How many of a sketch's directions can join. */
enum {
    RUE_SATURATED = RUE_BLOCK_LANES - 1, /* with so many, it may have missed others */
    RUE_CROWDED = 3 * RUE_BLOCK_LANES / 4,
    RUE_SPARSE = RUE_BLOCK_LANES / 2
};

/* The steps that one sketch holds. */
typedef struct rue_stretch {
    int64_t first;
    int64_t steps;
    double scale;  /* the root of the sum of the squared lengths, from step 0 to its end */
    double length; /* of the state at its end */
    int joined;
} rue_stretch;

/* The sign with which a step enters a sketch. It changes as the basis grows. Local. */
double rue_sketch_sign(const rue_reduced_basis *basis, int64_t step);

/* Sets `joined`, and overwrites the sketch. Collective. */
ruelle_status rue_offer_sketch(rue_reduced_basis *basis, rue_family *family, double *sketch,
                               rue_stretch *stretch);

/* Whether the seeds have been followed far enough after a stretch that has been offered. Local. */
bool rue_stretch_is_last(const rue_reduced_basis *basis, const rue_family *family,
                         const rue_stretch *stretch);

#endif
