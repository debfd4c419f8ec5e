#include "options/precision.h"

const cli_option cli_precision_option = {
    .name = "--precision",
    .kind = CLI_CHOICE,
    .choices = (const cli_choice[]){{"double", RUELLE_PRECISION_DOUBLE},
                                    {"single", RUELLE_PRECISION_SINGLE},
                                    {0}},
    .fallback = "double",
    .help = "of the steps; single is quicker on a large chain, and reports its error",
};

ruelle_precision cli_precision(const cli_arguments *arguments)
{
    return (ruelle_precision)cli_chosen(arguments, &cli_precision_option);
}

void cli_report_rounding(cli_job *job, ruelle_response *response)
{
    double share = 0;
    ruelle_response_rounding(response, NULL, &share);
    cli_note(job, "single precision: the error of each column is within about %.1e of its peak",
             share);
}
