#include "command.h"
#include "input.h"
#include "output.h"

#include <math.h>

/* The table is written in blocks of at most this many rows, and this many numbers. */
static const double most_block_rows = 4096;
static const double most_block_numbers = 1 << 20;

/* Progress is reported after about this many products on a rank, a fraction of a second's work,
 * but after no fewer steps than make the reduction that ends them cheap. */
static const double products_between_reports = 2e8;
static const double fewest_steps_between_reports = 16;

static const cli_option eps = {
    .name = "--eps",
    .kind = CLI_REAL,
    .placeholder = "E",
    .help = "add PSI.total: the mean plus all orders, at strength E",
};
static const cli_option exact = {
    .name = "--exact",
    .help = "add PSI.exact: the mean in the perturbed chain itself, at strength E",
};
static const cli_option engine = {
    .name = "--engine",
    .kind = CLI_CHOICE,
    .choices = (const cli_choice[]){{"full", 0}, {0}},
    .fallback = "full",
    .help = "propagate on the whole chain",
};

/* A run, and the block of its table that is being filled. */
typedef struct stream {
    ruelle_response *response;
    ruelle_response_options options;
    bool with_total;
    int observables;
    int width;      /* of a row of `results` */
    int64_t length; /* of the forcing */
    int64_t block_rows;
    int64_t *steps;
    double *forcing;
    double *results;
    double *totals;
    int column_count;
    ruelle_column *columns;
    ruelle_cells *cells;
} stream;

static bool check(cli_arguments *arguments)
{
    return cli_check_forcings(arguments) && cli_needs(arguments, &exact, &eps);
}

/* An observable's orders in a row of the block, which its exact mean follows. */
static double *orders_of(const stream *s, int64_t row, int observable)
{
    return s->results + row * s->width + observable * (s->width / s->observables);
}

static ruelle_status allocate_block(cli_job *job, stream *s)
{
    s->width = ruelle_response_width(s->response);
    s->block_rows = (int64_t)fmax(2, fmin(most_block_rows, most_block_numbers / s->width));
    s->steps = CLI_TAKE(job, int64_t, s->block_rows);
    s->forcing = CLI_TAKE(job, double, s->block_rows * job->forcing_count);
    s->results = CLI_TAKE(job, double, s->block_rows * s->width);
    s->totals = CLI_TAKE(job, double, s->block_rows * s->observables);
    const int64_t most_columns = (int64_t)1 + s->width + s->observables;
    s->columns = CLI_TAKE(job, ruelle_column, most_columns);
    s->cells = CLI_TAKE(job, ruelle_cells, most_columns);
    return cli_agree_on_memory(job);
}

static void add_column(stream *s, const char *name, const double *first, int stride)
{
    s->columns[s->column_count] = (ruelle_column){name, RUELLE_COLUMN_REAL};
    s->cells[s->column_count++] = (ruelle_cells){first, stride};
}

static ruelle_status start_table(cli_job *job, stream *s)
{
    const int order = s->options.order;
    s->columns[0] = (ruelle_column){"step", RUELLE_COLUMN_INTEGER};
    s->cells[0] = (ruelle_cells){s->steps, 1};
    s->column_count = 1;
    for (int o = 0; o < s->observables; o++) {
        const char *name = ruelle_observables_name(job->observables, o);
        const double *orders = orders_of(s, 0, o);
        for (int l = 1; l <= order; l++)
            add_column(s, cli_format(job, "%s.order%d", name, l), orders + l - 1, s->width);
        if (s->with_total)
            add_column(s, cli_format(job, "%s.total", name), s->totals + o, s->observables);
        if (s->options.exact)
            add_column(s, cli_format(job, "%s.exact", name), orders + order, s->width);
    }
    const ruelle_status status = cli_agree_on_memory(job);
    return status ? status : cli_start_table(job, &cli_table_option, s->column_count, s->columns);
}

static int64_t steps_between_reports(const cli_job *job, const stream *s)
{
    const double entries = (double)ruelle_model_describe(job->model)->entries;
    const double products = entries * s->options.order * (1 + job->forcing_count) / job->ranks;
    return (int64_t)fmax(fewest_steps_between_reports, products_between_reports / products);
}

/* Takes `count` steps from step `from`, and puts what they yield in the rows of `results`. */
static ruelle_status advance(cli_job *job, const stream *s, int64_t from, int64_t count,
                             double *results)
{
    const int64_t most = steps_between_reports(job, s);
    ruelle_status status = cli_read_forcings(job, from, count, s->forcing);
    for (int64_t done = 0; done < count && !status; done += most) {
        cli_progress(job, "response", (double)(from + done) / (double)s->length);
        status = ruelle_response_advance(s->response, count - done < most ? count - done : most,
                                         s->forcing + done * job->forcing_count,
                                         results + done * s->width);
    }
    return status;
}

static void sum_orders(stream *s, int64_t rows)
{
    const double *means = ruelle_response_means(s->response);
    for (int64_t row = 0; row < rows; row++) {
        for (int o = 0; o < s->observables; o++) {
            const double *orders = orders_of(s, row, o);
            double change = 0;
            for (int l = s->options.order; l >= 1; l--)
                change = (change + orders[l - 1]) * s->options.eps;
            s->totals[row * s->observables + o] = means[o] + change;
        }
    }
}

/* Computes and writes the rows for steps `first` ... `first` + `rows` - 1. */
static ruelle_status write_block(cli_job *job, stream *s, int64_t first, int64_t rows)
{
    /* Step 0 comes before any forcing: its orders are the zeros that the block starts with. */
    const int known = first == 0;
    if (known && s->options.exact)
        for (int o = 0; o < s->observables; o++)
            orders_of(s, 0, o)[s->options.order] = ruelle_response_means(s->response)[o];

    const ruelle_status status =
        advance(job, s, first + known - 1, rows - known, s->results + known * s->width);
    if (status) return status;
    if (s->with_total) sum_orders(s, rows);
    for (int64_t row = 0; row < rows; row++) s->steps[row] = first + row;
    if (!cli_has(job->arguments, &cli_table_option)) cli_console_clear(&job->console);
    return ruelle_table_append(job->table, rows, s->cells);
}

static ruelle_status write_table(cli_job *job, stream *s)
{
    ruelle_status status = allocate_block(job, s);
    if (!status) status = start_table(job, s);
    for (int64_t first = 0; first <= s->length && !status; first += s->block_rows) {
        const int64_t left = s->length + 1 - first;
        status = write_block(job, s, first, left < s->block_rows ? left : s->block_rows);
    }
    return status;
}

static ruelle_status run(cli_job *job)
{
    stream s = {
        .options.order = (int)cli_integer(job->arguments, &cli_order_option),
        .options.exact = cli_has(job->arguments, &exact),
        .options.eps = cli_real(job->arguments, &eps),
        .with_total = cli_has(job->arguments, &eps),
    };
    ruelle_experiment experiment;
    ruelle_status status = cli_open_forcings(job, &s.length);
    if (!status) status = cli_read_experiment(job, &experiment);
    if (status) return status;

    s.observables = experiment.observable_count;
    status = ruelle_response_create(job->model, &experiment, &s.options, &s.response);
    if (!status) status = write_table(job, &s);
    ruelle_response_destroy(s.response);
    return status;
}

const cli_command cli_response = {
    .name = "response",
    .summary = "the response to a forcing that varies in time, order by order",
    .usages = CLI_WORDS("MODEL -m M -f F [-m M -f F ...] -O PSI --order L"),
    .details = "Starts from the stationary distribution, takes step n with P + eps f(n) m, and "
               "expands the mean of each observable in powers of eps. Columns: step, PSI.order1 "
               "... PSI.orderL, for steps 0 ... T. Memory does not grow with T.",
    .examples =
        CLI_WORDS("ruelle response model.h5 -m m.h5 -f f.txt -O x.txt --order 3 --eps 0.1 --exact"),
    .operand = &cli_model_operand,
    .options = CLI_OPTIONS(&cli_perturbation_option, &cli_forcing_option, &cli_observable_option,
                           &cli_order_option, &eps, &exact, &engine, &cli_table_option,
                           CLI_MATRIX_OPTIONS),
    .solves = true,
    .check = check,
    .run = run,
};
