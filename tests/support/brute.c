#include "support/brute.h"

enum {
    CONTOUR_POINTS = 48,
    STEPS_TO_SETTLE = 150
};

forced_chain make_forced_chain(int seed, bool spills)
{
    forced_chain c = {.p = random_chain(STATES, seed),
                      .forcing = noise(2 * (int64_t)STEPS, seed + 1)};
    c.model = model_of(STATES, c.p);
    const int64_t n = ruelle_model_local_states(c.model);
    c.observables = zeros(2 * n);
    for (int a = 0; a < 2; a++) {
        c.m[a] = random_perturbation(STATES, c.p, spills && a == 1, seed + 2 + a);
        c.perturbations[a] = perturbation_of(c.model, c.m[a]);
        c.psi[a] = noise(STATES, seed + 4 + a);
        for (int i = 0; i < STATES; i++) c.psi[a][i] += 1;
        for (int64_t i = 0; i < n; i++) c.observables[a * n + i] = c.psi[a][c.model->ids[i]];
    }
    return c;
}

ruelle_experiment experiment_of(const forced_chain *c, int perturbations, int observables)
{
    return (ruelle_experiment){perturbations, c->perturbations, observables, c->observables};
}

distribution brute_step(const forced_chain *c, distribution x, double complex eps0,
                        double complex eps1)
{
    distribution y = {{0}};
    for (int k = 0; k < STATES * STATES; k++)
        y.at[k % STATES] += x.at[k / STATES] * (c->p[k] + eps0 * c->m[0][k] + eps1 * c->m[1][k]);
    return y;
}

distribution brute_stationary(const forced_chain *c, double complex eps0, double complex eps1)
{
    distribution x = {{1}};
    for (int n = 0; n < STEPS_TO_SETTLE; n++) x = brute_step(c, x, eps0, eps1);
    return x;
}

distribution brute_forced(const forced_chain *c, int steps, double complex eps0,
                          double complex eps1)
{
    distribution x = brute_stationary(c, 0, 0);
    for (int64_t n = 0; n < steps; n++)
        x = brute_step(c, x, eps0 * c->forcing[2 * n], eps1 * c->forcing[2 * n + 1]);
    return x;
}

double complex brute_mean(distribution x, const double *psi)
{
    double complex mean = 0;
    for (int i = 0; i < STATES; i++) mean += x.at[i] * psi[i];
    return mean;
}

double complex complex_taylor(analytic_fn f, const void *user, int order, double radius, int points)
{
    double complex sum = 0;
    for (int k = 0; k < points; k++) {
        const double angle = 2 * M_PI * k / points;
        sum += f(radius * cexp(I * angle), user) * cexp(-I * (angle * order));
    }
    return sum / points / pow(radius, order);
}

double taylor(analytic_fn f, const void *user, int order, double radius)
{
    return creal(complex_taylor(f, user, order, radius, CONTOUR_POINTS));
}
