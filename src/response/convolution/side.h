/* An experiment as seen from the side that has fewer vectors to step:
 *
 *     G(k) = <reader, (I - A)^k start>
 *
 * Either the observables start, A = I - P, and the sources m nu read; or the densities m nu / nu
 * start, A belongs to the time-reversed chain, and nu psi reads. A takes differences between
 * states, so a slow mode keeps its digits. Calls are collective unless they say otherwise. */
#ifndef RUE_RESPONSE_CONVOLUTION_SIDE_H
#define RUE_RESPONSE_CONVOLUTION_SIDE_H

#include "response/experiment.h"
#include "sparse/permuted.h"

/* Vectors have an item for each place of `slices`, and lie one after another. */
typedef struct rue_chain_side {
    rue_pool pool;
    rue_matrix *reversed; /* NULL if the observables start */
    rue_permuted slices;
    int64_t places;
    double *rates;
    double *leak; /* NULL, or what rounding has left unbalanced in nu */
    double *nu;

    /* The weights are nu, under which I - A is a contraction. If a source reaches states that nu
     * hardly does, they are 1 instead, and I - A is a contraction in the largest entry. */
    bool is_weighted;
    double *weight;
    int32_t idle_count;
    int32_t *idle; /* the places of weight 0, where vectors stay 0 */

    int start_count;
    int reader_count;
    double *starts;
    double *readers;
    double *reader_lows; /* NULL, or what rounding has left out of them */
    double *units;       /* of the starts, then of the readers */
    double *reach;       /* by reader: the most that it can read in a vector of length 1 */
    double *partial;     /* scratch, two for each reader */
} rue_chain_side;

/* For `exact_readings` the observables start, however many they are. Whatever it returns, the
 * caller destroys the side. */
ruelle_status rue_chain_side_make(const rue_setup *setup, bool exact_readings,
                                  rue_chain_side *side);
void rue_chain_side_destroy(rue_chain_side *side);

/* y = A x. x has capacity for ghosts. */
void rue_chain_side_apply(const rue_chain_side *side, double *x, double *y);

/* Takes the mean under nu out of x, since that would never decay. */
void rue_chain_side_centre(const rue_chain_side *side, double *x);

/* The inner product under the weights, and its length. */
double rue_chain_side_dot(const rue_chain_side *side, const double *x, const double *y);
double rue_chain_side_norm(const rue_chain_side *side, const double *x);

/* readings[r * stride] = <reader r, x>. */
void rue_chain_side_read(const rue_chain_side *side, const double *x, int64_t stride,
                         double *readings);

/* One reading of a vector of length 1, to all its digits however much cancels in it. It is slow,
 * and needs a side that was made for it. */
double rue_chain_side_read_exactly(const rue_chain_side *side, int reader, const double *x);

/* The root of the sum of the squared terms of a reading: how much it feels a rounding of x. */
double rue_chain_side_spread(const rue_chain_side *side, int reader, const double *x);

#endif
