/* The rule by which Ruelle and its peers alike are timed: the best of a few runs.
 *
 *     for (stopwatch w = stopwatch_make(comm); stopwatch_wants_more(&w);) { start, work, stop }
 *
 * harness/timing.py applies the same rule to what Python times. */
#ifndef BENCH_STOPWATCH_H
#define BENCH_STOPWATCH_H

#include <math.h>
#include <mpi.h>
#include <stdbool.h>

enum {
    STOPWATCH_MOST_RUNS = 5,
    STOPWATCH_ENOUGH_SECONDS = 4 /* noise matters little to work this long */
};

/* All but `started` is the same on every rank. */
typedef struct stopwatch {
    MPI_Comm comm;
    int runs;
    double started;
    double spent;
    double best;
} stopwatch;

static inline stopwatch stopwatch_make(MPI_Comm comm)
{
    return (stopwatch){.comm = comm, .best = INFINITY};
}

static inline bool stopwatch_wants_more(const stopwatch *w)
{
    return w->runs == 0 || (w->runs < STOPWATCH_MOST_RUNS && w->spent < STOPWATCH_ENOUGH_SECONDS);
}

static inline void stopwatch_start(stopwatch *w)
{
    MPI_Barrier(w->comm);
    w->started = MPI_Wtime();
}

/* A run lasts until its slowest rank is done. */
static inline void stopwatch_stop(stopwatch *w)
{
    double seconds = MPI_Wtime() - w->started;
    MPI_Allreduce(MPI_IN_PLACE, &seconds, 1, MPI_DOUBLE, MPI_MAX, w->comm);
    w->runs++;
    w->spent += seconds;
    w->best = fmin(w->best, seconds);
}

#endif
