#include "team.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static void complain(const char *message)
{
    fprintf(stderr, "ruelle-bench: %s\n", message);
}

static _Noreturn void out_of_memory(void)
{
    complain("out of memory");
    MPI_Abort(MPI_COMM_WORLD, 1);
    exit(1);
}

bench_team bench_team_make(MPI_Comm comm)
{
    bench_team team = {.comm = comm};
    MPI_Comm_rank(comm, &team.rank);
    MPI_Comm_size(comm, &team.ranks);
    if (ruelle_context_create(comm, &team.ctx)) out_of_memory();
    return team;
}

void bench_team_free(bench_team *team)
{
    ruelle_context_destroy(team->ctx);
    team->ctx = NULL;
}

bench_range bench_team_share(const bench_team *team, int64_t total)
{
    const int64_t each = total / team->ranks;
    const int64_t spare = total % team->ranks;
    const int64_t begin = team->rank * each + (team->rank < spare ? team->rank : spare);
    return (bench_range){begin, begin + each + (team->rank < spare)};
}

double bench_sum(const bench_team *team, double value)
{
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_SUM, team->comm);
    return value;
}

double bench_max(const bench_team *team, double value)
{
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_MAX, team->comm);
    return value;
}

void bench_require(const bench_team *team, ruelle_status status)
{
    status = ruelle_context_agree(team->ctx, status);
    if (!status) return;
    const int exit_status = status == RUELLE_ERR_INPUT ? 2 : status == RUELLE_ERR_SOLVER ? 3 : 1;
    if (team->rank == 0) complain(ruelle_context_message(team->ctx));
    MPI_Barrier(team->comm);

    /* An abort is noisy, but it is the only way to end ranks outside the team. */
    int everyone = 0;
    MPI_Comm_size(MPI_COMM_WORLD, &everyone);
    if (team->ranks < everyone) MPI_Abort(MPI_COMM_WORLD, exit_status);
    MPI_Finalize();
    exit(exit_status);
}

void bench_require_file(const bench_team *team, bool succeeded, const char *path)
{
    ruelle_status status = RUELLE_OK;
    if (!succeeded)
        status = ruelle_context_fail(team->ctx, RUELLE_ERR_SYSTEM, "%s: %s", path, strerror(errno));
    bench_require(team, status);
}

void bench_sleep_until_all_arrive(const bench_team *team)
{
    const struct timespec nap = {.tv_nsec = 20000000};
    MPI_Request barrier;
    MPI_Ibarrier(team->comm, &barrier);
    for (;;) {
        int arrived = 0;
        MPI_Test(&barrier, &arrived, MPI_STATUS_IGNORE);
        if (arrived) return;
        nanosleep(&nap, NULL);
    }
}

void *bench_allocate(int64_t count, size_t size)
{
    void *block = calloc(count > 0 ? (size_t)count : 1, size);
    if (!block) out_of_memory();
    return block;
}
