#include "command.h"
#include "input.h"

static const cli_option plus = {
    .name = "--plus",
    .kind = CLI_INPUT,
    .placeholder = "A",
    .help = "the model at strength +E",
};
static const cli_option minus = {
    .name = "--minus",
    .kind = CLI_INPUT,
    .placeholder = "B",
    .help = "the model at strength -E",
};
static const cli_option eps = {
    .name = "--eps",
    .kind = CLI_REAL,
    .placeholder = "E",
    .help = "the strength at which A and B were made",
};
static const cli_option tilt = {
    .name = "--tilt",
    .kind = CLI_INPUT,
    .placeholder = "V",
    .help = "a field over the states, laid out like an observable",
};
static const cli_option output = {
    .name = "--output",
    .brief = "-o",
    .kind = CLI_OUTPUT,
    .placeholder = "M.h5",
    .required = true,
    .help = "the perturbation to write",
};

static bool check(cli_arguments *arguments)
{
    if (!cli_has(arguments, &plus) && !cli_has(arguments, &tilt))
        return cli_refuse(arguments, "give --plus or --tilt");
    if (cli_has(arguments, &eps) && cli_real(arguments, &eps) == 0)
        return cli_refuse(arguments, "--eps cannot be 0");
    return cli_excludes(arguments, &tilt, &plus) && cli_needs(arguments, &plus, &eps) &&
           cli_needs(arguments, &minus, &plus) && cli_needs(arguments, &eps, &plus);
}

static ruelle_status from_tilt(cli_job *job, ruelle_perturbation **m)
{
    const double *field = NULL;
    const ruelle_status status = cli_read_field(job, &tilt, &field);
    return status ? status : ruelle_perturbation_from_tilt(job->model, field, m);
}

static ruelle_status from_models(cli_job *job, ruelle_perturbation **m)
{
    const cli_arguments *arguments = job->arguments;
    ruelle_model *up = NULL;
    ruelle_model *down = NULL;
    ruelle_status status = cli_open_model(job, cli_text(arguments, &plus), &up);
    if (!status && cli_has(arguments, &minus))
        status = cli_open_model(job, cli_text(arguments, &minus), &down);
    if (!status)
        status =
            ruelle_perturbation_from_models(job->model, up, down, cli_real(arguments, &eps), m);
    ruelle_model_destroy(down);
    ruelle_model_destroy(up);
    return status;
}

/* The formula for m in the user's own file names, which the output keeps. */
static const char *provenance(cli_job *job)
{
    const cli_arguments *arguments = job->arguments;
    const char *model = cli_text(arguments, &cli_model_operand);
    const char *up = cli_text(arguments, &plus);
    const char *strength = cli_text(arguments, &eps);
    if (cli_has(arguments, &tilt))
        return cli_format(job, "%s tilted by %s", model, cli_text(arguments, &tilt));
    if (cli_has(arguments, &minus))
        return cli_format(job, "(%s - %s) / (2 * %s), for %s", up, cli_text(arguments, &minus),
                          strength, model);
    return cli_format(job, "(%s - %s) / %s", up, model, strength);
}

static ruelle_status run(cli_job *job)
{
    const char *path = cli_text(job->arguments, &output);
    const char *formula = provenance(job);
    ruelle_perturbation *m = NULL;
    ruelle_status status = cli_agree_on_memory(job);
    if (!status) status = cli_read_model(job);
    if (!status)
        status = cli_has(job->arguments, &tilt) ? from_tilt(job, &m) : from_models(job, &m);
    if (!status) status = ruelle_perturbation_save(m, formula, path);
    if (!status) cli_note(job, "wrote %s: %s", path, formula);
    ruelle_perturbation_destroy(m);
    return status;
}

const cli_command cli_perturb = {
    .name = "perturb",
    .summary = "make a perturbation, from perturbed models or from a field",
    .usages = CLI_WORDS("MODEL --plus A [--minus B] --eps E -o M.h5", "MODEL --tilt V -o M.h5"),
    .details = "Makes the m of P + eps m. From models, whose states are matched by id, it is "
               "(A - B) / 2E, or (A - MODEL) / E without B. From a field it is "
               "P[i][j] (V[j] - V[i]) / 2 off the diagonal.",
    .examples =
        CLI_WORDS("ruelle perturb model.h5 --plus up.h5 --minus down.h5 --eps 0.05 -o m.h5"),
    .operand = &cli_model_operand,
    .options = CLI_OPTIONS(&plus, &minus, &eps, &tilt, &output, CLI_MATRIX_OPTIONS),
    .solves = true,
    .check = check,
    .run = run,
};
