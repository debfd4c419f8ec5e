/* One run of a command. The job owns whatever the command reads or allocates through it, and frees
 * it all at the end, so a command can return as soon as a step fails. */
#ifndef CLI_FRAMEWORK_JOB_H
#define CLI_FRAMEWORK_JOB_H

#include "framework/arguments.h"
#include "framework/console.h"

#include <ruelle/ruelle.h>

typedef struct cli_job {
    const cli_arguments *arguments;
    ruelle_context *ctx;
    int rank;
    int ranks;
    cli_console console;
    struct cli_block *memory;
    bool out_of_memory;

    /* Filled by input.h, forcing.h and output.h. */
    ruelle_model *model;
    const char *model_path;
    int64_t mixed_lag; /* that of a mixture, which `model` lacks if it is a bare matrix */
    int perturbation_count;
    ruelle_perturbation **perturbations;
    ruelle_replicas *replicas;
    ruelle_observables *observables;
    ruelle_observables *field;
    ruelle_map *map;
    ruelle_modes *modes;
    ruelle_reduced *reduced;
    ruelle_plan *plan;
    int forcing_count;
    int scenarios;
    ruelle_series **forcings;
    ruelle_table *table;
    int column_count;
    int column_capacity;
    ruelle_column *columns;
    ruelle_column_data *cells;
    struct cli_times *times; /* the columns that --dt adds */

    /* Filled by plot/. */
    const char *plot_path; /* NULL unless a plot is wanted */
    struct cli_figure *figure;
    struct cli_canvas *canvas;
    ruelle_observables *places;
} cli_job;

/* The options that cli_job_start() acts on. Both lists end with NULL. */
extern const cli_option cli_tolerance_option;
extern const cli_option *const cli_solver_options[];
extern const cli_option *const cli_console_options[];

/* MPI must be running. The job must stay where it is, and be finished even if this fails. */
ruelle_status cli_job_start(cli_job *job, const cli_arguments *arguments);

/* Passes the solver options on again, for a command in which --tol may mean something else. */
ruelle_status cli_set_solver(cli_job *job, bool with_tolerance);

/* Reports a failure, and frees everything. */
void cli_job_finish(cli_job *job, ruelle_status status);

/* A zeroed array, or a string made printf-style. Local. Take all that is needed, and then ask
 * cli_agree_on_memory() whether every rank got it. */
void *cli_take(cli_job *job, int64_t count, size_t size);
#define CLI_TAKE(job, type, count) ((type *)cli_take(job, count, sizeof(type)))
const char *cli_format(cli_job *job, const char *format, ...) __attribute__((format(printf, 2, 3)));
ruelle_status cli_agree_on_memory(cli_job *job);

/* The command's own notes and progress. Only rank 0's calls have an effect. */
void cli_note(cli_job *job, const char *format, ...) __attribute__((format(printf, 2, 3)));
void cli_warn(cli_job *job, const char *format, ...) __attribute__((format(printf, 2, 3)));
void cli_progress(cli_job *job, const char *task, double share);

#endif
