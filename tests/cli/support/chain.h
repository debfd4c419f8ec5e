/* A small irreversible chain, and its response by brute force: the perturbed chain is evolved at
 * complex strengths, and Taylor coefficients are read off a contour integral. */
#ifndef TESTS_CLI_SUPPORT_CHAIN_H
#define TESTS_CLI_SUPPORT_CHAIN_H

#include <complex.h>

enum {
    STATES = 5
};

typedef double matrix[STATES][STATES];

extern const matrix chain_p;
extern const matrix chain_a;
extern const matrix chain_b; /* has entries where P has none */
extern const double chain_psi[STATES];
extern const double chain_phi[STATES];

/* Writes P.mtx, a.mtx, b.mtx, psi.txt and phi.txt. */
void write_chain(void);

/* Writes first + scale * second. */
void write_sum(const char *path, const matrix first, double scale, const matrix second);

/* A run of P + eps (f(n) a + g(n) b) from the stationary distribution. */
typedef struct forced_run {
    const double *observable;
    int steps;
    const double *f; /* NULL means 1 */
    const double *g; /* NULL means 0 */
} forced_run;

void chain_stationary(double nu[STATES]);

/* The observable's mean at the end of the run, and one Taylor coefficient of that in eps. */
double complex final_mean(const forced_run *run, double complex eps);
double coefficient(const forced_run *run, int order);

/* A run under a constant push by a, so long that it is stationary. */
forced_run settled_run(const double *observable);

#endif
