/* The real Fourier transforms that convolvers need, by FFTW. Local. */
#ifndef RUE_RESPONSE_CONVOLUTION_TRANSFORMS_H
#define RUE_RESPONSE_CONVOLUTION_TRANSFORMS_H

#include "core/pool.h"

enum {
    RUE_FIRST_BLOCK = 64, /* steps */
    RUE_BLOCK_GROWTH = 8,
    RUE_MAX_LEVELS = 6 /* the last has blocks of two million steps */
};

/* A level's transforms take two of its blocks. Start with {0}. */
typedef struct rue_transforms {
    int levels;
    void *forward[RUE_MAX_LEVELS];
    void *backward[RUE_MAX_LEVELS];
} rue_transforms;

static inline int64_t rue_block_of_level(int level)
{
    return level == 0 ? RUE_FIRST_BLOCK : RUE_BLOCK_GROWTH * rue_block_of_level(level - 1);
}

/* The doubles in a spectrum: a block and one complex numbers, padded to 64 bytes. */
static inline int64_t rue_spectrum_size(int level)
{
    return 2 * rue_block_of_level(level) + 8;
}

/* Plans any levels that are missing. The status of `pool` tells whether it worked. */
void rue_transforms_plan(rue_transforms *transforms, int levels, rue_pool *pool);
void rue_transforms_destroy(rue_transforms *transforms);

/* Arrays lie on 64-byte boundaries. The way back spoils the spectrum, and does not normalise. */
void rue_transform_forward(const rue_transforms *transforms, int level, double *values,
                           double *spectrum);
void rue_transform_backward(const rue_transforms *transforms, int level, double *spectrum,
                            double *values);

#endif
