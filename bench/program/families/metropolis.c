#include "metropolis.h"

#include <math.h>

void bench_metropolis_step(bench_matrix which, const bench_site *from, const bench_site *to,
                           double proposal, bench_row *row)
{
    const double odds_against = exp(to->energy - from->energy);
    const double accepted = 1 / (1 + odds_against);
    const double refused = odds_against * accepted;
    const double factor = which == BENCH_TRANSITIONS ? 1 : refused * (to->psi - from->psi);
    bench_row_append(row, to->state, proposal * accepted * factor);
}

void bench_metropolis_stay(bench_matrix which, int64_t state, bench_row *row)
{
    double rest = which == BENCH_TRANSITIONS ? 1 : 0;
    for (int k = 0; k < row->length; k++) rest -= row->value[k];
    bench_row_append(row, state, rest);
}

/* The families' energies lie within 200 of zero, and psi's mean is of the order of its spread, so
 * plain moments neither overflow nor cancel. */
bench_closed_form bench_metropolis_closed_form(const bench_team *team, const bench_chain *chain)
{
    const bench_range own = bench_team_share(team, chain->states);
    long double moments[3] = {0};
    for (int64_t state = own.begin; state < own.end; state++) {
        const double weight = exp(-chain->family->energy(chain, state));
        const double psi = chain->family->observable(chain, state);
        moments[0] += weight;
        moments[1] += weight * psi;
        moments[2] += weight * psi * psi;
    }
    const double total = bench_sum(team, (double)moments[0]);
    const double mean = bench_sum(team, (double)moments[1]) / total;
    const double mean_square = bench_sum(team, (double)moments[2]) / total;
    return (bench_closed_form){-log(total), mean, mean_square - mean * mean};
}
