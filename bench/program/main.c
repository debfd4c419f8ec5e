#include "probes.h"

int main(int argc, char **argv)
{
    MPI_Init(&argc, &argv);
    bench_team world = bench_team_make(MPI_COMM_WORLD);
    bench_probe(&world, argc - 2, argv + 2);
    bench_team_free(&world);
    MPI_Finalize();
    return 0;
}
