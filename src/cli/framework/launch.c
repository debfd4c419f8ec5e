#include "framework/launch.h"

#include <dlfcn.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The rank that a launcher gave this process, or NULL. A scheduler's own variables prove nothing,
 * since every shell inside a job inherits them. */
static const char *launcher_rank(void)
{
    static const char *const names[] = {"OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK",
                                        "ALPS_APP_PE", "PALS_RANKID"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        const char *rank = getenv(names[i]);
        if (rank) return rank;
    }
    return NULL;
}

bool cli_is_first_process(void)
{
    const char *rank = launcher_rank();
    return !rank || strcmp(rank, "0") == 0;
}

/* Open MPI gives each rank a terminal of its own making, wherever the output then goes. So under a
 * launcher it is the launcher's output that counts, and where that cannot be seen the answer is
 * no. */
bool cli_output_is_terminal(void)
{
    const char *own = ttyname(STDOUT_FILENO);
    if (!own || !launcher_rank()) return own != NULL;
    char link[64];
    char parents[64] = "";
    snprintf(link, sizeof link, "/proc/%ld/fd/%d", (long)getppid(), STDOUT_FILENO);
    if (readlink(link, parents, sizeof parents - 1) < 0) return false;
    const bool terminal = strstr(parents, "/dev/pts/") || strstr(parents, "/dev/tty");
    return terminal && strcmp(parents, own) != 0;
}

/* Left to itself, Open MPI starts a lone process in half a second, fails if ssh is not installed,
 * and takes a scheduler's variables for a launch. Other MPI libraries ignore these settings. */
static void prepare_to_run_alone(void)
{
    setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
    setenv("OMPI_MCA_pml", "ob1", 0);
    setenv("OMPI_MCA_btl", "self", 0);
    static const char *const stale[] = {"SLURM_JOBID", "SLURM_NODELIST", "SLURM_STEP_ID",
                                        "FLUX_JOB_ID", "JSM_JSRUN_PORT"};
    for (size_t i = 0; i < sizeof stale / sizeof *stale; i++) unsetenv(stale[i]);
}

/* Open MPI spends a fifth of a second in looking for network cards, which ranks on one node do not
 * need. A choice of transport in the environment stands. Both settings are made, since a site's own
 * may have turned shared memory off in favour of a card. */
static void prepare_for_one_node(void)
{
    const char *ranks = getenv("OMPI_COMM_WORLD_SIZE");
    const char *here = getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
    if (!ranks || !here || strcmp(ranks, here) != 0) return;
    if (getenv("OMPI_MCA_pml") || getenv("OMPI_MCA_mtl") || getenv("OMPI_MCA_btl")) return;
    setenv("OMPI_MCA_pml", "ob1", 0);
    setenv("OMPI_MCA_btl", "^uct,openib,ofi,usnic", 0);
}

static void call_if_loaded(const char *name, int argument)
{
    void (*function)(int) = (void (*)(int))dlsym(RTLD_DEFAULT, name);
    if (function) function(argument);
}

/* These libraries read the environment as they load, so it is too late to set variables. */
static void limit_threads(void)
{
    const char *threads = getenv("OMP_NUM_THREADS");
    if (threads && strcmp(threads, "1") != 0) return;
    if (!getenv("OPENBLAS_NUM_THREADS")) call_if_loaded("openblas_set_num_threads", 1);
    if (!getenv("MKL_NUM_THREADS")) call_if_loaded("MKL_Set_Num_Threads", 1);
    /* CHOLMOD 5 asks for four threads by number, which only this overrules. */
    call_if_loaded("omp_set_max_active_levels", 0);
}

void cli_launch(void)
{
    if (launcher_rank())
        prepare_for_one_node();
    else
        prepare_to_run_alone();
    limit_threads();
    MPI_Init(NULL, NULL);
}
