/* The errors of single precision, from those of the lanes to those of the columns. */
#include "response/run/response.h"

#include <math.h>

/* From this share of its peak on, an error would show in a plot. */
static const double visible_share = 0.01;

/* A sum of lanes is charged with all their errors, and compared with the largest of them. */
static void add_lane(const ruelle_response *r, int observable, int lane, double factor,
                     rue_lane_error *sum)
{
    if (factor == 0) return;
    const rue_lane_error e =
        rue_rounding_error(rue_propagator_rounding(r->propagator), observable, lane);
    sum->error += factor * e.error;
    sum->peak = fmax(sum->peak, factor * e.peak);
}

/* How much of a term of the expansion is in a column. */
static double weight_of_term(const ruelle_response *r, ruelle_reading reading, int term)
{
    switch (reading.kind) {
    case RUELLE_READING_ORDER:
        return r->terms.order[term] == reading.index;
    case RUELLE_READING_COMBINATION:
        return term == reading.index;
    case RUELLE_READING_REMAINDER:
        return r->terms.order[term] == 1;
    case RUELLE_READING_TOTAL:
        return pow(fabs(r->options.eps), r->terms.order[term]);
    default:
        return 0;
    }
}

static rue_lane_error error_of_column(const ruelle_response *r, int column)
{
    const ruelle_reading reading = ruelle_response_reading(r, column);
    const int first = r->wiring.distributions + reading.scenario * r->lanes;
    const bool has_mean = reading.kind == RUELLE_READING_TOTAL ||
                          reading.kind == RUELLE_READING_EXACT ||
                          reading.kind == RUELLE_READING_MEAN;
    rue_lane_error sum = {0};
    for (int term = 1; term < r->terms.count; term++)
        add_lane(r, reading.observable, first + term - 1, weight_of_term(r, reading, term), &sum);
    if (reading.kind == RUELLE_READING_EXACT)
        add_lane(r, reading.observable, first + r->lanes - 1, 1, &sum);
    if (has_mean && r->options.start)
        add_lane(r, reading.observable, rue_response_mean_lane(r, reading.scenario), 1, &sum);
    return sum;
}

void ruelle_response_rounding(ruelle_response *response, double *errors, double *share)
{
    const ruelle_response *r = response;
    const bool is_single = r->propagator && rue_propagator_rounding(r->propagator);
    if (is_single) rue_propagator_settle(r->propagator);
    double worst = 0;
    int worst_column = 0;
    for (int column = 0; column < ruelle_response_width(r); column++) {
        const rue_lane_error e = is_single ? error_of_column(r, column) : (rue_lane_error){0};
        if (errors) errors[column] = e.error;
        if (e.error == 0 || e.error <= worst * e.peak) continue;
        worst = e.error / e.peak;
        worst_column = column;
    }
    if (share) *share = worst;
    if (worst <= visible_share) return;
    const rue_lane_error e = error_of_column(r, worst_column);
    rue_log(r->pool.ctx, RUELLE_WARNING,
            "in single precision, result %d of each step may be off by %.1e, and it peaks at %.1e; "
            "unless it should be 0, use double precision%s",
            worst_column + 1, e.error, e.peak, RUE_HINT(r->pool.ctx, "precision", "double"));
}
