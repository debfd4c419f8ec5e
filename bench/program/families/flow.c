/* A periodic cube under a slightly compressible Arnold-Beltrami-Childress flow. Each cell's centre
 * is carried along, and shared among the eight cells around where it lands. The chain is
 * irreversible, and its complex eigenvalues crowd the unit circle. It is perturbed by a uniform
 * wind along x. */
#include "family.h"

#include <math.h>

enum {
    AXES = 3,
    EULER_STEPS = 10
};

static const double time_step = 0.05;
static const double compression = 0.1;
static const double trial_wind = 1e-3; /* for a central difference */

static double cell_width(const bench_chain *chain)
{
    return 2 * M_PI / (double)chain->side;
}

static void centre_of(const bench_chain *chain, int64_t state, double point[AXES])
{
    for (int axis = AXES - 1; axis >= 0; axis--, state /= chain->side)
        point[axis] = ((double)(state % chain->side) + 0.5) * cell_width(chain);
}

static void carry(double wind, double point[AXES])
{
    const double a = sqrt(3);
    const double b = sqrt(2);
    for (int step = 0; step < EULER_STEPS; step++) {
        const double x = point[0];
        const double y = point[1];
        const double z = point[2];
        point[0] += time_step * (a * sin(z) + cos(y) - compression * sin(x) + wind);
        point[1] += time_step * (b * sin(x) + a * cos(z) - compression * sin(y));
        point[2] += time_step * (sin(y) + b * cos(x) - compression * sin(z));
    }
}

/* Shares `mass` among the nearest centres, linearly along each axis. */
static void deposit(const bench_chain *chain, const double point[AXES], double mass, bench_row *row)
{
    for (int corner = 0; corner < 1 << AXES; corner++) {
        int64_t target = 0;
        double share = mass;
        for (int axis = 0; axis < AXES; axis++) {
            const double position = point[axis] / cell_width(chain) - 0.5;
            const int64_t cell = (int64_t)floor(position) + (corner >> axis & 1);
            share *= 1 - fabs(position - (double)cell);
            target = target * chain->side + (cell % chain->side + chain->side) % chain->side;
        }
        bench_row_append(row, target, share);
    }
}

static void transport(const bench_chain *chain, int64_t state, double wind, double mass,
                      bench_row *row)
{
    double point[AXES];
    centre_of(chain, state, point);
    carry(wind, point);
    deposit(chain, point, mass, row);
}

static void shape(const bench_team *team, int64_t states, bench_chain *chain)
{
    (void)team;
    chain->side = llround(cbrt((double)states));
    chain->states = chain->side * chain->side * chain->side;
}

static void append_row(const bench_chain *chain, bench_matrix which, int64_t state, bench_row *row)
{
    if (which == BENCH_TRANSITIONS) {
        transport(chain, state, 0, 1, row);
    } else {
        transport(chain, state, trial_wind, 0.5 / trial_wind, row);
        transport(chain, state, -trial_wind, -0.5 / trial_wind, row);
    }
}

static double observable(const bench_chain *chain, int64_t state)
{
    double point[AXES];
    centre_of(chain, state, point);
    return sin(point[0]);
}

const bench_family bench_flow = {"flow", shape, append_row, observable, NULL};
