/* The ranks that work on one measurement. A benchmark has nothing to save, so any failure ends
 * the whole job, with one message and the exit status that the ruelle command would give. */
#ifndef BENCH_TEAM_H
#define BENCH_TEAM_H

#include <ruelle/ruelle.h>

#include <stddef.h>

#define BENCH_LENGTH(array) ((int)(sizeof(array) / sizeof *(array)))

typedef struct bench_team {
    MPI_Comm comm;
    int rank;
    int ranks;
    ruelle_context *ctx;
} bench_team;

typedef struct bench_range {
    int64_t begin;
    int64_t end;
} bench_range;

/* Collective. The team borrows `comm`. */
bench_team bench_team_make(MPI_Comm comm);
void bench_team_free(bench_team *team);

/* This rank's even share of 0 ... total - 1. */
bench_range bench_team_share(const bench_team *team, int64_t total);

/* The sum or the largest of the ranks' values, on every rank. Collective. */
double bench_sum(const bench_team *team, double value);
double bench_max(const bench_team *team, double value);

/* Ends the job unless every rank's status is RUELLE_OK. Collective. */
void bench_require(const bench_team *team, ruelle_status status);

/* Ends the job, with errno's reason, unless every rank's work on the file succeeded. Collective. */
void bench_require_file(const bench_team *team, bool succeeded, const char *path);

/* A barrier that sleeps, so that ranks with no work leave their cores to the others. */
void bench_sleep_until_all_arrive(const bench_team *team);

/* Zeroed memory, to be freed with free(). Local; ends the job if there is none. */
void *bench_allocate(int64_t count, size_t size);

#endif
