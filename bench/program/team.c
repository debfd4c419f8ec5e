#include "team.h"

#include <stdio.h>
#include <stdlib.h>

static _Noreturn void end_job(int exit_status, const char *message)
{
    fprintf(stderr, "ruelle-bench: %s\n", message);
    MPI_Abort(MPI_COMM_WORLD, exit_status);
    exit(exit_status);
}

bench_team bench_team_make(MPI_Comm comm)
{
    bench_team team = {.comm = comm};
    MPI_Comm_rank(comm, &team.rank);
    MPI_Comm_size(comm, &team.ranks);
    if (ruelle_context_create(comm, &team.ctx)) end_job(1, "out of memory");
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
    if (team->rank == 0) end_job(exit_status, ruelle_context_message(team->ctx));
    MPI_Barrier(team->comm); /* which rank 0 never reaches: its abort ends the wait */
    exit(exit_status);
}

void *bench_allocate(int64_t count, size_t size)
{
    void *block = calloc(count > 0 ? (size_t)count : 1, size);
    if (!block) end_job(1, "out of memory");
    return block;
}
