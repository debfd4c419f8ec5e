/* A square grid on a tilted three-well potential, with steps of up to two cells each way.
 * It is reversible and cheap to factor, but its gap closes like 1 / states and its stationary
 * weights span 48 decades. */
#include "metropolis.h"

#include <math.h>

enum {
    REACH = 2
};

static const double box_width = 5;
static const double noise = 0.7;

static double coordinate(const bench_chain *chain, int64_t cell)
{
    return box_width * (((double)cell + 0.5) / (double)chain->side - 0.5);
}

static double square(double x)
{
    return x * x;
}

static double bump(double dx, double dy)
{
    return exp(-square(dx) - square(dy));
}

static double potential(double x, double y)
{
    const double barrier = 3 * bump(x, y - 1.0 / 3);
    const double wells = 3 * bump(x, y - 5.0 / 3) + 5 * bump(x - 1, y) + 5 * bump(x + 1, y);
    const double walls = (square(square(x)) + square(square(y - 1.0 / 3))) / 5;
    return barrier - wells + walls - y;
}

static bench_site site_at(const bench_chain *chain, int64_t i, int64_t j)
{
    const double x = coordinate(chain, i);
    const double y = coordinate(chain, j);
    return (bench_site){i * chain->side + j, 2 * potential(x, y) / square(noise), x + y / 2};
}

static double step_weight(int di, int dj)
{
    return di == 0 && dj == 0 ? 0 : bump(di / 2.0, dj / 2.0);
}

static void shape(const bench_team *team, int64_t states, bench_chain *chain)
{
    (void)team;
    chain->side = llround(sqrt((double)states));
    chain->states = chain->side * chain->side;
    double total = 0;
    for (int di = -REACH; di <= REACH; di++)
        for (int dj = -REACH; dj <= REACH; dj++) total += step_weight(di, dj);
    chain->proposal = 1 / total;
}

static bool inside(const bench_chain *chain, int64_t cell)
{
    return cell >= 0 && cell < chain->side;
}

static void append_row(const bench_chain *chain, bench_matrix which, int64_t state, bench_row *row)
{
    const int64_t i = state / chain->side;
    const int64_t j = state % chain->side;
    const bench_site from = site_at(chain, i, j);
    for (int di = -REACH; di <= REACH; di++) {
        for (int dj = -REACH; dj <= REACH; dj++) {
            const double proposal = chain->proposal * step_weight(di, dj);
            if (proposal == 0 || !inside(chain, i + di) || !inside(chain, j + dj)) continue;
            const bench_site to = site_at(chain, i + di, j + dj);
            bench_metropolis_step(which, &from, &to, proposal, row);
        }
    }
    bench_metropolis_stay(which, state, row);
}

static double observable(const bench_chain *chain, int64_t state)
{
    return site_at(chain, state / chain->side, state % chain->side).psi;
}

static double energy(const bench_chain *chain, int64_t state)
{
    return site_at(chain, state / chain->side, state % chain->side).energy;
}

const bench_family bench_wells = {"wells", shape, append_row, observable, energy};
