/* How perturbations and observables couple to Koopman modes. The stationary mode takes no part, so
 * index j here is mode j + 1. All calls are collective. */
#ifndef RUE_RESPONSE_MODAL_H
#define RUE_RESPONSE_MODAL_H

#include "response/experiment.h"

#include <complex.h>

typedef struct rue_modal {
    int count;
    double complex *lambda;
    double complex *rate;   /* 1 - lambda, with all its digits */
    double complex *input;  /* [perturbation][mode]: <r, m nu> */
    double complex *output; /* [observable][mode]: <psi, l> */
} rue_modal;

/* The arrays live in `pool`. */
ruelle_status rue_modal_make(const rue_setup *setup, const ruelle_modes *modes, rue_pool *pool,
                             rue_modal *modal);

/* coupling[from * count + to] = <r_to, m l_from>. */
ruelle_status rue_modal_coupling(const rue_matrix *steps, const ruelle_modes *modes,
                                 double complex *coupling);

#endif
