/* The phases of the benchmark. Each makes its own model, so that none gains from a factor, or
 * pays for the memory, that another left behind. Generating the input is never timed. */
#ifndef BENCH_PHASES_H
#define BENCH_PHASES_H

#include "report.h"

typedef struct bench_run {
    const bench_team *team;
    const bench_chain *chain;
    bench_report *report;
} bench_run;

/* All are collective over the run's team. */
void bench_phase_counting(const bench_run *run);
void bench_phase_assembly(const bench_run *run);
void bench_phase_modes(const bench_run *run);
void bench_phase_z(const bench_run *run);
void bench_phase_propagation(const bench_run *run);

#endif
