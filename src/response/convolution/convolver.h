/* The convolution of one Green's function with a stream, a step at a time. Local. */
#ifndef RUE_RESPONSE_CONVOLUTION_CONVOLVER_H
#define RUE_RESPONSE_CONVOLUTION_CONVOLVER_H

#include "core/double_double.h"
#include "response/convolution/green.h"
#include "response/convolution/transforms.h"

typedef struct rue_convolver {
    const rue_green_function *green;
    const rue_transforms *transforms;
    double nearest[RUE_FIRST_BLOCK]; /* the first values of the head, backward */
    int levels;
    int64_t partitions[RUE_MAX_LEVELS];
    double *spectra[RUE_MAX_LEVELS]; /* of each partition */
    double tail[RUE_FIRST_BLOCK];    /* its first values */
    double *powers;                  /* by step up to a whole block, and by term */
    double *losses;                  /* by term: the share that decays in a block */
} rue_convolver;

typedef struct rue_convolver_state {
    const rue_convolver *convolver;
    int64_t step;
    int64_t memory; /* inputs, a power of 2 */
    double *inputs; /* a ring, stored twice so that the latest always lie in a row */
    double *spectra[RUE_MAX_LEVELS]; /* a ring, with one for each partition */
    double *outputs[RUE_MAX_LEVELS]; /* the second half is the level's part of its current block */
    double pending[RUE_FIRST_BLOCK]; /* of the current block: all but its nearest lags */
    rue_double_double *modes;
    double *scratch;
} rue_convolver_state;

/* Both take their arrays from `pool`, whose status tells whether it worked, and borrow the rest. */
void rue_convolver_make(const rue_green_function *green, rue_transforms *transforms, rue_pool *pool,
                        rue_convolver *convolver);
void rue_convolver_start(const rue_convolver *convolver, rue_pool *pool,
                         rue_convolver_state *state);

/* Takes f(n), and returns the sum over k of G(k) f(n - k). */
double rue_convolver_step(rue_convolver_state *state, double input);

#endif
