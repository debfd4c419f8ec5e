/* From an eigenvector of S to the right eigenvector of P, accurate on rare states too. All calls
 * are collective. */
#ifndef RUE_SPECTRUM_RARE_H
#define RUE_SPECTRUM_RARE_H

#include "spectrum/ritz.h"

/* The states on which a mode is solved for, as an absorbing chain. It is kept from one mode to the
 * next while those states stay the same. */
typedef struct rue_rare_states {
    rue_pool pool;
    const rue_koopman *k;
    bool *is_unknown;
    rue_matrix *rates;
    rue_system *system; /* NULL if there are no such states */
    double *leak;
    double *weight;
    double *b; /* these two can hold a complex vector */
    double *x;
} rue_rare_states;

/* Whatever it returns, the caller destroys it. */
ruelle_status rue_rare_states_create(const rue_koopman *k, rue_rare_states *rare);
void rue_rare_states_destroy(rue_rare_states *rare);

/* Replaces the unit eigenvector of S, in two parts if it is complex, by that of P. It fails if that
 * is beyond the range of a double. `index` names the mode in messages. */
ruelle_status rue_unbalance_mode(rue_rare_states *rare, int index, rue_ritz_value rate, double *r);

#endif
