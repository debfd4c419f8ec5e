#include "chain.h"

#include "user.h"

#include <math.h>
#include <stdio.h>

enum {
    SETTLING_STEPS = 300,
    CONTOUR_POINTS = 32
};

static const double contour_radius = 0.5;

const matrix chain_p = {
    {0.5, 0.4, 0.0, 0.0, 0.1}, {0.1, 0.3, 0.6, 0.0, 0.0}, {0.0, 0.2, 0.4, 0.3, 0.1},
    {0.0, 0.0, 0.1, 0.6, 0.3}, {0.7, 0.0, 0.1, 0.0, 0.2},
};
const matrix chain_a = {
    {-0.2, 0.3, 0.0, 0.0, -0.1}, {0.1, 0.1, -0.2, 0.0, 0.0}, {0.0, -0.1, 0.0, 0.2, -0.1},
    {0.0, 0.0, 0.1, 0.1, -0.2},  {-0.3, 0.0, 0.1, 0.0, 0.2},
};
const matrix chain_b = {
    {-0.2, 0.0, 0.2, 0.0, 0.0}, {0.0, -0.1, 0.0, 0.0, 0.1}, {0.0, 0.0, 0.0, 0.0, 0.0},
    {0.3, 0.0, 0.0, -0.3, 0.0}, {-0.1, 0.1, 0.0, 0.0, 0.0},
};
const double chain_psi[STATES] = {1, -2, 0.5, 3, 0};
const double chain_phi[STATES] = {0.3, 0.1, -0.7, 0.2, 1.1};

void write_sum(const char *path, const matrix first, double scale, const matrix second)
{
    int entries = 0;
    for (int i = 0; i < STATES; i++)
        for (int j = 0; j < STATES; j++) entries += first[i][j] + scale * second[i][j] != 0;

    FILE *file = fopen(path, "w");
    ck_assert_ptr_nonnull(file);
    fputs("%%MatrixMarket matrix coordinate real general\n", file);
    fprintf(file, "%d %d %d\n", STATES, STATES, entries);
    for (int i = 0; i < STATES; i++) {
        for (int j = 0; j < STATES; j++) {
            const double value = first[i][j] + scale * second[i][j];
            if (value != 0) fprintf(file, "%d %d %.17g\n", i + 1, j + 1, value);
        }
    }
    ck_assert_int_eq(fclose(file), 0);
}

void write_chain(void)
{
    write_sum("P.mtx", chain_p, 0, chain_p);
    write_sum("a.mtx", chain_a, 0, chain_a);
    write_sum("b.mtx", chain_b, 0, chain_b);
    write_numbers("psi.txt", chain_psi, STATES);
    write_numbers("phi.txt", chain_phi, STATES);
}

static void step(double complex nu[STATES], double complex of_a, double complex of_b)
{
    double complex next[STATES] = {0};
    for (int i = 0; i < STATES; i++)
        for (int j = 0; j < STATES; j++)
            next[j] += nu[i] * (chain_p[i][j] + of_a * chain_a[i][j] + of_b * chain_b[i][j]);
    memcpy(nu, next, sizeof next);
}

static void settle(double complex nu[STATES])
{
    for (int i = 0; i < STATES; i++) nu[i] = 1.0 / STATES;
    for (int n = 0; n < SETTLING_STEPS; n++) step(nu, 0, 0);
}

void chain_stationary(double nu[STATES])
{
    double complex settled[STATES];
    settle(settled);
    for (int i = 0; i < STATES; i++) nu[i] = creal(settled[i]);
}

double complex final_mean(const forced_run *run, double complex eps)
{
    double complex nu[STATES];
    settle(nu);
    for (int n = 0; n < run->steps; n++)
        step(nu, eps * (run->f ? run->f[n] : 1), eps * (run->g ? run->g[n] : 0));
    double complex mean = 0;
    for (int i = 0; i < STATES; i++) mean += nu[i] * run->observable[i];
    return mean;
}

double coefficient(const forced_run *run, int order)
{
    double complex sum = 0;
    for (int k = 0; k < CONTOUR_POINTS; k++) {
        const double complex eps = contour_radius * cexp(2 * M_PI * k / CONTOUR_POINTS * I);
        sum += final_mean(run, eps) / cpow(eps, order);
    }
    return creal(sum) / CONTOUR_POINTS;
}

forced_run settled_run(const double *observable)
{
    return (forced_run){.observable = observable, .steps = SETTLING_STEPS};
}
