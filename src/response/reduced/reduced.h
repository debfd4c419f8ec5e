/* The insides of ruelle_reduced. */
#ifndef RUE_RESPONSE_REDUCED_REDUCED_H
#define RUE_RESPONSE_REDUCED_REDUCED_H

#include "response/experiment.h"

#include <ruelle/reduced.h>

/* The default: far below the sampling error of an estimated chain, and within reach of a small
 * basis. */
#define RUE_REDUCED_TOLERANCE 1e-5

/* The same on every rank. Matrices are column-major, and each of their columns is `capacity` long.
 */
struct ruelle_reduced {
    rue_pool pool;
    int size;
    int check_size; /* the leading vectors that make the smaller basis; `size` if it is complete */
    int capacity;
    int order;       /* the highest that the basis was grown for */
    int64_t horizon; /* likewise the most steps */
    rue_kicks kicks; /* those that its order needs */
    int observables;
    bool has_start;
    double tolerance; /* that it was built or opened for */
    double margin;    /* its error, over its difference from the smaller basis */
    double min_error; /* that its rounding allows */
    double prints[RUE_FINGERPRINTS];
    double *operators; /* I - M, then each kick: `capacity` columns each */
    double *sources;   /* m nu, a column for each kick; or with a start, that in the first */
    double *outputs;   /* a column for each observable */
    double *reach;     /* by observable: how much of it a lane of length 1 could show */
};

/* Makes one of this capacity, with no vectors yet. Whatever it returns, the caller destroys
 * it. Collective. */
ruelle_status rue_reduced_create(const rue_setup *setup, int order, int capacity,
                                 ruelle_reduced **reduced);

/* All its numbers lie in one array, which starts at `operators`. */
int64_t rue_reduced_numbers(const ruelle_reduced *reduced);

/* I - M for a = -1, or else kick a. */
static inline double *rue_reduced_operator(const ruelle_reduced *reduced, int a)
{
    return reduced->operators + (int64_t)(a + 1) * reduced->capacity * reduced->capacity;
}

/* Refuses a setup or options that it was not made for. `options` may be NULL. Collective. */
ruelle_status rue_reduced_check(const ruelle_reduced *reduced, const rue_setup *setup,
                                const ruelle_response_options *options);

/* Adds to the message of RUELLE_ERR_SOLVER what a user can do about it. Returns the status. Local.
 */
ruelle_status rue_reduced_advise(ruelle_context *ctx, ruelle_status status);

#endif
