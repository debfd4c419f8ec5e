/* Chains that accept symmetric proposals by Barker's rule, and so have weights exp(-energy).
 * Their perturbation is the derivative under energy -> energy - eps psi, which makes the static
 * response of psi its own variance. */
#ifndef BENCH_METROPOLIS_H
#define BENCH_METROPOLIS_H

#include "family.h"

typedef struct bench_site {
    int64_t state;
    double energy;
    double psi;
} bench_site;

/* Appends a step that is proposed with probability `proposal`. */
void bench_metropolis_step(bench_matrix which, const bench_site *from, const bench_site *to,
                           double proposal, bench_row *row);

/* Ends the row with its diagonal. */
void bench_metropolis_stay(bench_matrix which, int64_t state, bench_row *row);

/* What follows from the energies alone, with no matrix. */
typedef struct bench_closed_form {
    double free_energy; /* a state's probability is exp(free_energy - energy) */
    double mean;
    double static_response;
} bench_closed_form;

/* Collective. */
bench_closed_form bench_metropolis_closed_form(const bench_team *team, const bench_chain *chain);

#endif
