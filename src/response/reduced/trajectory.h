/* Samples of what a single seed becomes under powers of M, in double precision. All calls are
 * collective. */
#ifndef RUE_RESPONSE_REDUCED_TRAJECTORY_H
#define RUE_RESPONSE_REDUCED_TRAJECTORY_H

#include "response/reduced/sketch.h"
#include "sparse/permuted.h"

/* M or its adjoint, for vectors that are by place, and over the root. */
typedef struct rue_stepper {
    const rue_space *space;
    rue_permuted pattern;
    double *rates;
    double *leak;
    double *weight;
} rue_stepper;

typedef struct rue_trajectory {
    const rue_stepper *stepper;
    double *x;
    double first_length;
    rue_stretch last;
    int64_t next_steps;
    int joined;
    bool has_ended;
} rue_trajectory;

/* The arrays of either live in `pool`. */
ruelle_status rue_stepper_make(const rue_space *space, bool adjoint, rue_pool *pool,
                               rue_stepper *stepper);
ruelle_status rue_trajectory_start(const rue_stepper *stepper, const double *seed, rue_pool *pool,
                                   rue_trajectory *trajectory);

/* Goes on to its end, or with `pauses` only until new directions have become rare. `block` is
 * scratch. It fails with RUELLE_ERR_SOLVER as soon as it is plain that the basis has no room for
 * what is to come. */
ruelle_status rue_trajectory_follow(rue_reduced_basis *basis, rue_family *family, bool pauses,
                                    rue_trajectory *trajectory, double *block);

#endif
