/* The linear correction of a stationary distribution that is roughly right in every entry. */
#ifndef RUE_SOLVE_RATIOS_H
#define RUE_SOLVE_RATIOS_H

#include "solve/side.h"

typedef struct rue_ratios {
    const rue_matrix *rates;
    rue_side *reversed;   /* it holds the transposed pattern, whose values this overwrites */
    const double *inflow; /* the values of the transposed rates, over each target's exits */
    const double *exits;
    double tolerance;
    int64_t iterations;  /* counted on */
    bool may_leave_slow; /* the caller has a quicker way with an exchange too slow for this one */

    double error;     /* that is left in the worst entry, as far as this method can see */
    double spread;    /* the largest factor, either way, by which an entry has changed */
    bool sees_it_all; /* it has converged, and no exchange is too slow for it */
} rue_ratios;

/* Corrects nu, which is positive and sums to 1. Afterwards the side solves transposed systems
 * without a shift, scaled by the nu that came in. Collective. */
ruelle_status rue_correct_ratios(rue_ratios *r, double *nu);

#endif
