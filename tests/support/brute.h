/* Reference values that rest on no response formula: the perturbed chain is evolved densely with a
 * complex eps, and Taylor coefficients are read off a contour integral. Local. */
#ifndef TESTS_SUPPORT_BRUTE_H
#define TESTS_SUPPORT_BRUTE_H

#include "support/chains.h"

#include <complex.h>

enum {
    STATES = 12,
    STEPS = 30
};

/* An irreversible chain under two forced perturbations, in dense form and as library objects. */
typedef struct forced_chain {
    double *p;
    double *m[2];    /* the second has entries where p has none */
    double *forcing; /* [step][perturbation] */
    double *psi[2];
    ruelle_model *model;
    ruelle_perturbation *perturbations[2];
    double *observables; /* both, over this rank's states */
} forced_chain;

/* Collective. With `spills` off, both perturbations keep to the pattern of p. */
forced_chain make_forced_chain(int seed, bool spills);

ruelle_experiment experiment_of(const forced_chain *c, int perturbations, int observables);

typedef struct distribution {
    double complex at[STATES];
} distribution;

/* One step under P + eps[0] m[0] + eps[1] m[1]. */
distribution brute_step(const forced_chain *c, distribution x, double complex eps0,
                        double complex eps1);
distribution brute_stationary(const forced_chain *c, double complex eps0, double complex eps1);

/* The distribution after `steps` steps of the forcing, from the unperturbed stationary one. */
distribution brute_forced(const forced_chain *c, int steps, double complex eps0,
                          double complex eps1);
double complex brute_mean(distribution x, const double *psi);

typedef double complex (*analytic_fn)(double complex eps, const void *user);

/* The Taylor coefficient of this order, from a circle on and inside which f is analytic. */
double taylor(analytic_fn f, const void *user, int order, double radius);
double complex complex_taylor(analytic_fn f, const void *user, int order, double radius,
                              int points);

#endif
