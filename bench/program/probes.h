/* Probes time one call of the library on files, without the loading, and print one JSON object.
 * They are Ruelle's side of compare.py. */
#ifndef BENCH_PROBES_H
#define BENCH_PROBES_H

#include "team.h"

/* Runs the probe that words[0] names, on the other words. Collective. */
void bench_probe(const bench_team *team, int count, char *const *words);

#endif
