/* Samples of what a block of seeds becomes under powers of M, in single precision. */
#ifndef RUE_RESPONSE_REDUCED_POWERS_H
#define RUE_RESPONSE_REDUCED_POWERS_H

#include "response/reduced/sketch.h"

/* The seeds have length 1, or 0. `block` is scratch. Collective. */
ruelle_status rue_sample_powers(rue_reduced_basis *basis, rue_family *family, const double *seeds,
                                double *block);

#endif
