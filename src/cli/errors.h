/* --errors: an analysis is repeated on each replica, and its table gains the ends of the intervals.
 * Calls are collective unless they say otherwise. */
#ifndef CLI_ERRORS_H
#define CLI_ERRORS_H

#include "job.h"

extern const cli_option cli_errors_option;

/* Between these, the library's notes are held back, since they would only repeat. Local. */
void cli_enter_replica(cli_job *job, int64_t index, int64_t replicas);
void cli_leave_replica(cli_job *job);

/* What is repeated. */
typedef struct cli_trial {
    ruelle_model *replica;
    ruelle_experiment experiment; /* the job's observables, and the replica's perturbations */
    ruelle_intervals *intervals;  /* where the values go */
    const void *user;
} cli_trial;

typedef struct cli_bootstrap {
    int64_t size; /* of this rank's values */
    ruelle_status (*measure)(cli_job *job, const cli_trial *trial);
    const void *user;
    struct cli_data *data; /* to count the replicas from, or NULL if MODEL holds them */
    double *low;           /* the results, which the job owns; NULL without --errors */
    double *high;
} cli_bootstrap;

/* Refuses --errors if the job's model has no replicas. Local. */
ruelle_status cli_check_replicas(cli_job *job);

/* Does nothing without --errors. */
ruelle_status cli_find_errors(cli_job *job, cli_bootstrap *bootstrap);

/* The same for the job's modes. Each has a pair of values: its modulus and its timescale. */
ruelle_status cli_find_mode_errors(cli_job *job, cli_bootstrap *bootstrap);

/* Adds the columns NAME.low and NAME.high if there are errors, from value `first` on. Local. */
void cli_add_bounds(cli_job *job, const char *name, const cli_bootstrap *bootstrap, int64_t first,
                    int64_t stride);

#endif
