/* What the steps of the engines cost, in seconds of one core. The figures are nominal, and only
 * their ratios matter. No clock is read, so a choice that rests on them is the same in every run.
 */
#ifndef RUE_RESPONSE_COST_H
#define RUE_RESPONSE_COST_H

#include "response/experiment.h"
#include "response/wiring.h"

#include <math.h>

/* A pass over P with so many bytes of vectors for each state. */
static inline double rue_cost_of_pass(const ruelle_model *model, double bytes)
{
    const double for_entry = 0.7e-9 + 0.012e-9 * bytes;
    const double for_state = 1e-9 + 0.15e-9 * bytes;
    return for_entry * (double)model->info.entries + for_state * (double)model->info.states;
}

/* So many operations in products of dense matrices, in double precision. */
static inline double rue_cost_of_flops(double flops)
{
    return flops / 30e9;
}

/* Setting up the full engine, and so many steps of it. */
static inline double rue_cost_of_full_steps(const rue_setup *setup, const rue_wiring *wiring,
                                            int64_t steps)
{
    const double steps_in_set_up = 30;
    double matrices = 1;
    for (int k = 0; k < setup->kicks.count; k++) matrices += 0.5 * rue_wiring_kicks_lane(wiring, k);
    return ((double)steps + steps_in_set_up) * matrices *
           rue_cost_of_pass(setup->model, 8.0 * wiring->lanes) / 2;
}

/* A pass in the search for a Green's function, with its share of the orthogonalisation. */
static inline double rue_cost_of_green_pass(const ruelle_model *model)
{
    return rue_cost_of_pass(model, model->info.reversible ? 16 : 32);
}

/* The convolution of a forcing, for its estimate and for the result. */
static inline double rue_cost_of_convolution(const rue_setup *setup, int scenarios, int64_t steps)
{
    const double for_step = 0.5e-6;
    return for_step * (double)steps * scenarios * setup->perturbations * setup->observables;
}

/* What a search may spend before it gives up. */
typedef struct rue_budget {
    double spent;
    double limit;
    double alternative; /* what doing without it would cost */
} rue_budget;

static inline rue_budget rue_budget_unlimited(void)
{
    return (rue_budget){0, INFINITY, INFINITY};
}

#endif
