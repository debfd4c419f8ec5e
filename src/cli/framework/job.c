#include "framework/job.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct cli_block {
    struct cli_block *older;
    max_align_t items[];
} cli_block;

static const cli_option solver = {
    .name = "--solver",
    .kind = CLI_CHOICE,
    .choices = (const cli_choice[]){{"auto", RUELLE_SOLVER_AUTO},
                                    {"direct", RUELLE_SOLVER_DIRECT},
                                    {"elimination", RUELLE_SOLVER_ELIMINATION},
                                    {"krylov", RUELLE_SOLVER_KRYLOV},
                                    {0}},
    .fallback = "auto",
    .help = "how to solve linear systems",
};
static const cli_option eigensolver = {
    .name = "--eigensolver",
    .kind = CLI_CHOICE,
    .choices = (const cli_choice[]){{"auto", RUELLE_EIGENSOLVER_AUTO},
                                    {"parpack", RUELLE_EIGENSOLVER_PARPACK},
                                    {0}},
    .fallback = "auto",
    .help = "how to find modes",
};
const cli_option cli_tolerance_option = {
    .name = "--tol",
    .kind = CLI_REAL,
    .placeholder = "T",
    .fallback = "1e-10",
    .help = "the relative error to aim at",
};
static const cli_option max_iterations = {
    .name = "--max-iterations",
    .kind = CLI_INTEGER,
    .placeholder = "N",
    .min = 1,
    .help = "give up an iterative solve after N iterations, rather than when it stalls",
};
static const cli_option quiet = {
    .name = "--quiet",
    .brief = "-q",
    .help = "report only warnings and errors",
};
static const cli_option verbose = {
    .name = "--verbose",
    .brief = "-v",
    .help = "also report iterations, residuals and sizes",
};

const cli_option *const cli_solver_options[] = {&solver, &eigensolver, &cli_tolerance_option,
                                                &max_iterations, NULL};
const cli_option *const cli_console_options[] = {&quiet, &verbose, NULL};

static ruelle_level verbosity(const cli_arguments *arguments)
{
    if (cli_has(arguments, &verbose)) return RUELLE_DETAIL;
    return cli_has(arguments, &quiet) ? RUELLE_WARNING : RUELLE_NOTE;
}

ruelle_status cli_set_solver(cli_job *job, bool with_tolerance)
{
    ruelle_solver_options options = {
        .method = (ruelle_solver)cli_chosen(job->arguments, &solver),
        .tolerance = cli_real(job->arguments, &cli_tolerance_option),
        .max_iterations = cli_integer(job->arguments, &max_iterations),
        .eigensolver = (ruelle_eigensolver)cli_chosen(job->arguments, &eigensolver),
    };
    if (options.tolerance <= 0 || options.tolerance >= 1)
        return ruelle_context_fail(job->ctx, RUELLE_ERR_INPUT,
                                   "--tol must lie between 0 and 1, not %g", options.tolerance);
    if (!with_tolerance) options.tolerance = 0;
    return ruelle_context_set_solver(job->ctx, &options);
}

/* The library's options are the command's flags, with dashes for underscores, but for these. */
static const struct {
    const char *option;
    const char *flag;
} spellings[] = {{"tolerance", "--tol"},
                 {"degree", "perturb --degree"},
                 {"start", "response --start"},
                 {"mixture", "evolve --at"}};

static void spell_flag(const char *option, const char *value, char *text, size_t size, void *user)
{
    (void)user;
    snprintf(text, size, "--%s", option);
    for (char *at = strchr(text, '_'); at; at = strchr(at, '_')) *at = '-';
    for (size_t k = 0; k < sizeof spellings / sizeof *spellings; k++)
        if (strcmp(option, spellings[k].option) == 0) snprintf(text, size, "%s", spellings[k].flag);
    if (value) snprintf(text + strlen(text), size - strlen(text), " %s", value);
}

ruelle_status cli_job_start(cli_job *job, const cli_arguments *arguments)
{
    *job = (cli_job){.arguments = arguments, .console = cli_console_make(verbosity(arguments))};
    MPI_Comm_rank(MPI_COMM_WORLD, &job->rank);
    MPI_Comm_size(MPI_COMM_WORLD, &job->ranks);
    const ruelle_status status = ruelle_context_create(MPI_COMM_WORLD, &job->ctx);
    if (status) return status;
    ruelle_context_set_log(job->ctx, cli_console_log, &job->console);
    ruelle_context_set_progress(job->ctx, cli_console_progress, &job->console);
    ruelle_context_set_spelling(job->ctx, spell_flag, NULL);
    return cli_set_solver(job, true);
}

void cli_job_finish(cli_job *job, ruelle_status status)
{
    cli_console_clear(&job->console);
    if (status && job->rank == 0)
        cli_console_error(&job->console,
                          job->ctx ? ruelle_context_message(job->ctx) : "out of memory");

    ruelle_table_destroy(job->table);
    for (int i = 0; i < job->forcing_count; i++) ruelle_series_destroy(job->forcings[i]);
    ruelle_replicas_destroy(job->replicas);
    ruelle_reduced_destroy(job->reduced);
    ruelle_plan_destroy(job->plan);
    ruelle_modes_destroy(job->modes);
    ruelle_map_destroy(job->map);
    ruelle_observables_destroy(job->places);
    ruelle_observables_destroy(job->field);
    ruelle_observables_destroy(job->observables);
    for (int i = 0; i < job->perturbation_count; i++)
        ruelle_perturbation_destroy(job->perturbations[i]);
    ruelle_model_destroy(job->model);
    ruelle_context_destroy(job->ctx);
    while (job->memory) {
        cli_block *older = job->memory->older;
        free(job->memory);
        job->memory = older;
    }
}

void *cli_take(cli_job *job, int64_t count, size_t size)
{
    const bool countable = count >= 0 && (uint64_t)count <= (SIZE_MAX - sizeof(cli_block)) / size;
    cli_block *block = countable ? calloc(1, sizeof *block + (size_t)count * size) : NULL;
    if (!block) {
        job->out_of_memory = true;
        return NULL;
    }
    block->older = job->memory;
    job->memory = block;
    return block->items;
}

const char *cli_format(cli_job *job, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    const int size = vsnprintf(NULL, 0, format, values) + 1;
    va_end(values);
    char *text = CLI_TAKE(job, char, size);
    if (!text) return NULL;
    va_start(values, format);
    vsnprintf(text, (size_t)size, format, values);
    va_end(values);
    return text;
}

ruelle_status cli_agree_on_memory(cli_job *job)
{
    ruelle_status status = RUELLE_OK;
    if (job->out_of_memory)
        status =
            ruelle_context_fail(job->ctx, RUELLE_ERR_MEMORY, "rank %d is out of memory", job->rank);
    return ruelle_context_agree(job->ctx, status);
}

static void say(cli_job *job, ruelle_level level, const char *format, va_list values)
{
    char text[2048];
    vsnprintf(text, sizeof text, format, values);
    if (job->rank == 0) cli_console_log(level, text, &job->console);
}

void cli_note(cli_job *job, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    say(job, RUELLE_NOTE, format, values);
    va_end(values);
}

void cli_warn(cli_job *job, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    say(job, RUELLE_WARNING, format, values);
    va_end(values);
}

void cli_progress(cli_job *job, const char *task, double share)
{
    if (job->rank == 0) cli_console_progress(task, share, &job->console);
}
