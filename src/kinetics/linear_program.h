/* The dual simplex method on a small dense program: maximise c.z, for z within [-1, 1]^n, under
 * constraints that the caller supplies one violated one at a time. The box only gives a start, so
 * the constraints must imply it. All calls are local. */
#ifndef RUE_KINETICS_LINEAR_PROGRAM_H
#define RUE_KINETICS_LINEAR_PROGRAM_H

#include "core/pool.h"

typedef struct rue_program {
    int size;
    double *z;       /* the best point under the `size` constraints that are active */
    double *prices;  /* their multipliers */
    double *inverse; /* of their matrix, by columns */
    double *mixture; /* scratch */
    double *edge;
} rue_program;

/* The pool's status tells whether it worked. */
rue_program rue_program_make(rue_pool *pool, int size);

void rue_program_start(const rue_program *program, const double *c);

/* Makes the violated constraint g.z >= h active. False if rounding leaves no pivot. */
bool rue_program_enforce(const rue_program *program, const double *g, double h);

#endif
