/* A copy of some tiles in single precision, scaled to stay within its range. */
#ifndef RUE_RESPONSE_FULL_NARROW_H
#define RUE_RESPONSE_FULL_NARROW_H

#include "response/full/stepper.h"

#include <math.h>

/* The copy shares the pattern, and has `wide` as its base. Its lanes, their scales and its offsets
 * are 0. The arrays live in `pool`. Collective. */
ruelle_status rue_narrow_tiles(const rue_stepper *wide, rue_pool *pool, rue_tiles *narrow);

/* The largest power of 2 up to a positive x. Scaling by it rounds nothing. */
static inline double rue_power_of_two(double x)
{
    return ldexp(1, ilogb(x));
}

#endif
