/* One Green's function, G(k) = <psi, M^k m nu>, and what is known of its error. */
#ifndef RUE_RESPONSE_CONVOLUTION_GREEN_H
#define RUE_RESPONSE_CONVOLUTION_GREEN_H

#include <math.h>
#include <stdint.h>

/* G(k) = head[k] below `length`, and G(length + k) = sum over j of amplitude[j] (1 - rate[j])^k. */
typedef struct rue_green_function {
    int64_t length;
    double *head;
    int terms;
    double *amplitude;
    double *rate; /* between 0 and 2 */

    double unit;       /* of the values above, and of the next three */
    double scale;      /* what G(0) would be if nothing in it cancelled */
    double truncation; /* a bound on the sum of its errors, in exact arithmetic */
    double noise;      /* the amplitude that rounding may have given to any one mode */
    double lifetime;   /* of that noise, in steps */
    double drift;      /* the relative error that rounding in the rates may build up */
} rue_green_function;

/* 1 - |1 - rate|, with all its digits. */
static inline double rue_gap_of_rate(double rate)
{
    return fmin(rate, 2 - rate);
}

/* (1 - rate)^k, likewise. */
static inline double rue_power_of_rate(double rate, int64_t k)
{
    const double size = k == 0 ? 1 : exp((double)k * log1p(-rue_gap_of_rate(rate)));
    return rate > 1 && k % 2 == 1 ? -size : size;
}

#endif
