/* The insides of ruelle_modes. */
#ifndef RUE_SPECTRUM_MODES_H
#define RUE_SPECTRUM_MODES_H

#include "spectrum/ritz.h"

#include <ruelle/modes.h>

/* Vectors are packed: a conjugate pair holds the real and the imaginary part of its first
 * member. */
struct ruelle_modes {
    rue_pool pool;
    const ruelle_model *model;
    int32_t rows;
    int count;
    ruelle_mode *values;
    rue_ritz_value *rates;
    double *right; /* NULL unless asked for */
    double *left;
};

/* Turns the vectors of S in modes->right into those of P, with their phases fixed. Collective. */
ruelle_status rue_modes_finish_right(const rue_koopman *k, ruelle_modes *modes);

/* Makes the left vectors, biorthonormal to the right ones. Collective. */
ruelle_status rue_modes_find_left(const rue_koopman *k, ruelle_modes *modes);

#endif
