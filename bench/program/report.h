/* Measurements, written by rank 0 as they arrive: as a table, and as CSV. */
#ifndef BENCH_REPORT_H
#define BENCH_REPORT_H

#include "families/family.h"

enum {
    BENCH_MOST_TASKS = 16
};

/* What a phase measured. A figure that has no meaning for it is left 0 or NULL. */
typedef struct bench_result {
    const char *task;
    double seconds;
    double bytes;              /* that the task must move to or from memory, on all ranks */
    const ruelle_model *model; /* whose partition the task worked on */
    const double *error;       /* relative to a closed form, or a residual */
} bench_result;

typedef struct bench_report {
    FILE *csv;
    const char *csv_path;
    const char *scaling; /* "none", "strong" or "weak" */
    double bandwidth;    /* of the team at work */
    int task;            /* how many results that team has given */
    double seconds_alone[BENCH_MOST_TASKS];
} bench_report;

/* `csv_path` may be NULL. Both are collective over all ranks. */
bench_report bench_report_open(const bench_team *world, const char *csv_path);
void bench_report_close(const bench_team *world, bench_report *report);

/* Announces a team. The teams of a scaling series give the same tasks in the same order, and the
 * first has one rank. */
void bench_report_begin(bench_report *report, const char *scaling, double bandwidth);

/* Adds a line, with each rank's peak memory since bench_reset_peak(). Collective. */
void bench_report_add(bench_report *report, const bench_team *team, const bench_chain *chain,
                      const bench_result *result);

#endif
