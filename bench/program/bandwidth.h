#ifndef BENCH_BANDWIDTH_H
#define BENCH_BANDWIDTH_H

#include "team.h"

/* The bytes a second that the team's ranks read from memory together. Collective. */
double bench_bandwidth(const bench_team *team);

#endif
