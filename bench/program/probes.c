#include "probes.h"

#include "memory.h"
#include "stopwatch.h"

#include <stdlib.h>
#include <string.h>

/* A model with one perturbation and one observable. */
typedef struct subject {
    ruelle_model *model;
    ruelle_perturbation *m;
    ruelle_observables *psi;
    ruelle_experiment experiment;
} subject;

/* Opens MODEL M PSI. The stationary distribution counts as loading, since the peers are given
 * it. */
static void subject_open(const bench_team *team, char *const *paths, subject *s)
{
    const double *nu = NULL;
    const char *observable = paths[2];
    bench_require(team, ruelle_model_open(team->ctx, paths[0], NULL, false, &s->model));
    bench_require(team, ruelle_perturbation_open(s->model, paths[1], RUELLE_FROM_ROWS, &s->m));
    bench_require(team, ruelle_observables_read(s->model, 1, &observable, &s->psi));
    bench_require(team, ruelle_model_stationary(s->model, &nu));
    s->experiment = (ruelle_experiment){1, &s->m, 1, ruelle_observables_values(s->psi)};
}

static void subject_close(subject *s)
{
    ruelle_observables_destroy(s->psi);
    ruelle_perturbation_destroy(s->m);
    ruelle_model_destroy(s->model);
}

static double *read_forcing(const bench_team *team, const char *path, int64_t *steps)
{
    ruelle_series *series = NULL;
    bench_require(team, ruelle_series_open(team->ctx, path, &series));
    *steps = ruelle_series_length(series);
    double *forcing = bench_allocate(*steps * ruelle_series_width(series), sizeof *forcing);
    bench_require(team, ruelle_series_read(series, 0, *steps, forcing));
    ruelle_series_destroy(series);
    return forcing;
}

static void print_list(const char *name, int count, const double *values)
{
    printf("\"%s\": [", name);
    for (int k = 0; k < count; k++) printf("%s%.17e", k ? ", " : "", values[k]);
    printf("], ");
}

/* An untimed first pass gives the readings to check. */
static void report_run(const bench_team *team, const subject *s, const char *name,
                       ruelle_response_options options, int64_t steps, const double *forcing)
{
    ruelle_response *response = NULL;
    bench_require(team, ruelle_response_create(s->model, &s->experiment, &options, &response));
    const int width = ruelle_response_width(response);
    double *readings = bench_allocate(steps * width, sizeof *readings);
    bench_require(team, ruelle_response_advance(response, steps, forcing, readings));
    if (team->rank == 0) {
        printf("\"%s\": {", name);
        print_list("readings", width, readings + (steps - 1) * width);
    }

    stopwatch watch = stopwatch_make(team->comm);
    while (stopwatch_wants_more(&watch)) {
        stopwatch_start(&watch);
        bench_require(team, ruelle_response_advance(response, steps, forcing, readings));
        stopwatch_stop(&watch);
    }
    if (team->rank == 0) printf("\"seconds\": %.6e}", watch.best / (double)steps);
    ruelle_response_destroy(response);
    free(readings);
}

/* Single precision changes its base every 256 steps or more, and estimating its error does so too.
 * Each timed run ends with that, so that none is without. */
static void report_single_run(const bench_team *team, const subject *s, int64_t steps,
                              const double *forcing)
{
    enum {
        ORDER = 4,
        MIN_STRETCH = 256
    };
    const ruelle_response_options options = {.order = ORDER, .precision = RUELLE_PRECISION_SINGLE};
    ruelle_response *response = NULL;
    double errors[ORDER];
    double *readings = bench_allocate(steps * ORDER, sizeof *readings);
    bench_require(team, ruelle_response_create(s->model, &s->experiment, &options, &response));
    bench_require(team, ruelle_response_advance(response, steps, forcing, readings));
    ruelle_response_rounding(response, errors, NULL);
    if (team->rank == 0) {
        printf("\"single\": {");
        print_list("readings", ORDER, readings + (steps - 1) * ORDER);
        print_list("errors", ORDER, errors);
    }

    stopwatch watch = stopwatch_make(team->comm);
    while (stopwatch_wants_more(&watch)) {
        stopwatch_start(&watch);
        for (int64_t left = MIN_STRETCH; left > 0; left -= steps)
            bench_require(team, ruelle_response_advance(response, left < steps ? left : steps,
                                                        forcing, readings));
        ruelle_response_rounding(response, errors, NULL);
        stopwatch_stop(&watch);
    }
    if (team->rank == 0) printf("\"seconds\": %.6e}", watch.best / MIN_STRETCH);
    ruelle_response_destroy(response);
    free(readings);
}

static void probe_step(const bench_team *team, char *const *paths)
{
    subject s = {0};
    int64_t steps = 0;
    subject_open(team, paths, &s);
    double *forcing = read_forcing(team, paths[3], &steps);
    if (team->rank == 0) printf("{");
    report_run(team, &s, "order4", (ruelle_response_options){.order = 4}, steps, forcing);
    if (team->rank == 0) printf(", ");
    report_single_run(team, &s, steps, forcing);
    if (team->rank == 0) printf(", ");
    report_run(team, &s, "order1", (ruelle_response_options){.order = 1}, steps, forcing);
    if (team->rank == 0) printf("}\n");
    free(forcing);
    subject_close(&s);
}

/* The curve has m as both of its terms. */
static void probe_curve(const bench_team *team, char *const *paths)
{
    const ruelle_response_options series = {.order = 4};
    const ruelle_response_options exact = {.order = 4, .total = true, .exact = true, .eps = 1e-3};
    subject s = {0};
    int64_t steps = 0;
    subject_open(team, paths, &s);
    double *forcing = read_forcing(team, paths[3], &steps);
    if (team->rank == 0) printf("{");
    report_run(team, &s, "line", series, steps, forcing);
    if (team->rank == 0) printf(", ");
    report_run(team, &s, "exact", exact, steps, forcing);
    if (team->rank == 0) printf(", ");
    ruelle_perturbation *curve = NULL;
    bench_require(team, ruelle_perturbation_from_terms(
                            s.model, 2, (ruelle_perturbation *[]){s.m, s.m}, &curve));
    s.experiment.perturbations = &curve;
    report_run(team, &s, "curve", series, steps, forcing);
    if (team->rank == 0) printf("}\n");
    ruelle_perturbation_destroy(curve);
    free(forcing);
    subject_close(&s);
}

static void report_value(const bench_team *team, double seconds, double value)
{
    const double peak = bench_sum(team, bench_peak_bytes());
    if (team->rank == 0)
        printf("{\"seconds\": %.6e, \"value\": %.17e, \"peak_bytes\": %.0f}\n", seconds, value,
               peak);
}

/* A model keeps its factor or preconditioner, so each run opens its own. */
static void probe_solve(const bench_team *team, char *const *paths)
{
    double orders[2] = {0};
    stopwatch watch = stopwatch_make(team->comm);
    while (stopwatch_wants_more(&watch)) {
        subject s = {0};
        subject_open(team, paths, &s);
        stopwatch_start(&watch);
        bench_require(team, ruelle_sensitivity(s.model, &s.experiment,
                                               &(ruelle_sensitivity_options){.order = 1}, orders));
        stopwatch_stop(&watch);
        subject_close(&s);
    }
    report_value(team, watch.best, orders[1]);
}

/* The value to check is the stationary mean of the result. */
static void time_passage(const bench_team *team, char *const *paths, bool committor)
{
    stopwatch watch = stopwatch_make(team->comm);
    double mean = 0;
    while (stopwatch_wants_more(&watch)) {
        subject s = {0};
        const double *nu = NULL;
        subject_open(team, paths, &s);
        const int64_t n = ruelle_model_local_states(s.model);
        bool *sets = bench_allocate(2 * n, sizeof *sets);
        double *results = bench_allocate(2 * n, sizeof *results);
        bench_require(team, ruelle_states_select(s.model, paths[3], sets));
        bench_require(team, ruelle_states_select(s.model, paths[4], sets + n));
        stopwatch_start(&watch);
        bench_require(team, committor ? ruelle_committor(s.model, sets, sets + n, results)
                                      : ruelle_passage(s.model, sets + n, results + n, results));
        stopwatch_stop(&watch);
        bench_require(team, ruelle_model_stationary(s.model, &nu));
        mean = 0;
        for (int64_t i = 0; i < n; i++) mean += nu[i] * results[i];
        free(results);
        free(sets);
        subject_close(&s);
    }
    report_value(team, watch.best, bench_sum(team, mean));
}

static void probe_passage(const bench_team *team, char *const *paths)
{
    time_passage(team, paths, false);
}

static void probe_committor(const bench_team *team, char *const *paths)
{
    time_passage(team, paths, true);
}

/* The chain's only perturbation kicks twice. The value to check is G(3, 5). */
static void probe_green(const bench_team *team, char *const *paths)
{
    const int64_t lags = strtoll(paths[3], NULL, 10);
    subject s = {0};
    subject_open(team, paths, &s);
    ruelle_perturbation *twice[] = {s.m, s.m};
    const ruelle_experiment experiment = {2, twice, 1, s.experiment.observables};
    double *table = bench_allocate(lags * lags, sizeof *table);
    stopwatch watch = stopwatch_make(team->comm);
    stopwatch_start(&watch);
    bench_require(team, ruelle_green(s.model, &experiment, lags, table));
    stopwatch_stop(&watch);
    report_value(team, watch.best, table[3 * lags + 5]);
    free(table);
    subject_close(&s);
}

static void probe_correlation(const bench_team *team, char *const *paths)
{
    const ruelle_correlation_options options = {.lags = strtoll(paths[3], NULL, 10)};
    subject s = {0};
    subject_open(team, paths, &s);
    ruelle_correlation_row *rows = bench_allocate(options.lags + 1, sizeof *rows);
    stopwatch watch = stopwatch_make(team->comm);
    stopwatch_start(&watch);
    bench_require(
        team, ruelle_correlation(s.model, &s.experiment, s.experiment.observables, &options, rows));
    stopwatch_stop(&watch);
    report_value(team, watch.best, rows[5].dynamics);
    free(rows);
    subject_close(&s);
}

static void probe_stationary(const bench_team *team, char *const *paths)
{
    const ruelle_model_options options = {.from = RUELLE_FROM_ROWS};
    ruelle_model *model = NULL;
    stopwatch watch = stopwatch_make(team->comm);
    /* Opening a reversible chain finds the distribution, which leaves nothing to time again. */
    while (stopwatch_wants_more(&watch) && !(model && ruelle_model_describe(model)->reversible)) {
        const double *nu = NULL;
        ruelle_model_destroy(model);
        bench_require(team, ruelle_model_open(team->ctx, paths[0], &options, false, &model));
        stopwatch_start(&watch);
        bench_require(team, ruelle_model_stationary(model, &nu));
        stopwatch_stop(&watch);
    }
    bench_require(team, ruelle_model_save(model, paths[1]));
    if (team->rank == 0) printf("{\"seconds\": %.6e}\n", watch.best);
    ruelle_model_destroy(model);
}

static void probe_reversible(const bench_team *team, char *const *paths)
{
    const ruelle_model_options options = {.estimator = RUELLE_ESTIMATOR_REVERSIBLE};
    const char *input = paths[0];
    ruelle_model *model = NULL;
    stopwatch watch = stopwatch_make(team->comm);
    while (stopwatch_wants_more(&watch)) {
        ruelle_counts *counts = NULL;
        ruelle_model_destroy(model);
        bench_require(team, ruelle_counts_create(team->ctx, 1, RUELLE_COUNT_SLIDING, &counts));
        bench_require(team, ruelle_counts_read_matrices(counts, 1, &input));
        stopwatch_start(&watch);
        bench_require(team, ruelle_model_from_counts(counts, &options, &model));
        stopwatch_stop(&watch);
        ruelle_counts_destroy(counts);
    }
    bench_require(team, ruelle_model_save(model, paths[1]));
    if (team->rank == 0) printf("{\"seconds\": %.6e}\n", watch.best);
    ruelle_model_destroy(model);
}

/* Counting streams its file, so here the reading cannot be left out. */
static void probe_counting(const bench_team *team, char *const *paths)
{
    const char *input = paths[0];
    ruelle_model *model = NULL;
    double peak = 0;
    stopwatch counting = stopwatch_make(team->comm);
    stopwatch whole = stopwatch_make(team->comm);
    while (stopwatch_wants_more(&whole)) {
        ruelle_counts *counts = NULL;
        ruelle_model_destroy(model);
        stopwatch_start(&whole);
        stopwatch_start(&counting);
        bench_require(team, ruelle_counts_create(team->ctx, 1, RUELLE_COUNT_SLIDING, &counts));
        bench_require(team, ruelle_counts_read_trajectories(counts, 1, &input));
        stopwatch_stop(&counting);
        bench_require(team, ruelle_model_from_counts(counts, NULL, &model));
        stopwatch_stop(&whole);
        ruelle_counts_destroy(counts);
        if (whole.runs == 1) peak = bench_max(team, bench_peak_bytes());
    }
    bench_require(team, ruelle_model_export(model, RUELLE_EXPORT_COUNTS, paths[1]));
    if (team->rank == 0)
        printf("{\"counting_seconds\": %.6e, \"seconds\": %.6e, \"peak_bytes\": %.0f}\n",
               counting.best, whole.best, peak);
    ruelle_model_destroy(model);
}

static const struct {
    const char *name;
    int path_count;
    const char *paths;
    void (*run)(const bench_team *team, char *const *paths);
} probes[] = {
    {"step", 4, "MODEL M PSI FORCING", probe_step},
    {"curve", 4, "MODEL M PSI FORCING", probe_curve},
    {"solve", 3, "MODEL M PSI", probe_solve},
    {"passage", 5, "MODEL M PSI SOURCE TARGET", probe_passage},
    {"committor", 5, "MODEL M PSI SOURCE TARGET", probe_committor},
    {"green", 4, "MODEL M PSI LAGS", probe_green},
    {"correlation", 4, "MODEL M PSI LAGS", probe_correlation},
    {"stationary", 2, "MATRIX OUTPUT.h5", probe_stationary},
    {"reversible", 2, "COUNTS OUTPUT.h5", probe_reversible},
    {"counting", 2, "TRAJECTORY OUTPUT.npz", probe_counting},
};

void bench_probe(const bench_team *team, int count, char *const *words)
{
    const char *name = count > 0 ? words[0] : "";
    for (int p = 0; p < BENCH_LENGTH(probes); p++) {
        if (strcmp(name, probes[p].name) != 0) continue;
        if (count - 1 != probes[p].path_count)
            bench_require(team, ruelle_context_fail(team->ctx, RUELLE_ERR_INPUT,
                                                    "probe %s takes %s", name, probes[p].paths));
        probes[p].run(team, words + 1);
        return;
    }
    bench_require(team,
                  ruelle_context_fail(team->ctx, RUELLE_ERR_INPUT, "there is no probe '%s'", name));
}
