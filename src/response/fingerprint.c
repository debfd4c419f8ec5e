/* A fingerprint is a random projection of the logarithms of all values. Unlike a hash it survives
 * the last-digit differences that come from reading a matrix on another number of ranks, and the
 * logarithm makes a change in a rare step show as clearly as one in a common step. */
#include "response/experiment.h"

#include "core/hash.h"
#include "model/states.h"
#include "sparse/transform.h"

#include <math.h>

/* What rounding may change in each term. Their signs are random, so they add up as a square
 * root. */
static const double rounding_per_value = 1e-12;

static void add_value(rue_double_double *print, uint64_t place, double value)
{
    if (value != 0)
        rue_double_double_add(print, rue_hash_noise((int64_t)place, value < 0) *
                                         (log(fabs(value)) + M_PI));
}

/* Each state has a label: its id, or in the prints of release 1.0 its index. */
typedef struct printing {
    const rue_setup *setup;
    const int64_t *labels;
} printing;

static uint64_t place_of_row(const printing *p, int part, int32_t i)
{
    const uint64_t row = rue_hash_pair((uint64_t)p->setup->model->ids[i], (uint64_t)p->labels[i]);
    return rue_hash_pair(row, (uint64_t)part);
}

/* The diagonal follows from the rest, and a small one that was filled in is mostly rounding. */
static ruelle_status add_matrix(const printing *p, int part, const rue_matrix *a,
                                rue_double_double *print)
{
    rue_pool pool = rue_pool_make(a->pool.ctx);
    const int64_t *labels = rue_label_columns(a, p->labels, &pool);
    for (int32_t i = 0; labels && i < a->rows; i++) {
        const uint64_t row = place_of_row(p, part, i);
        for (int64_t k = a->start[i]; k < a->start[i + 1]; k++)
            if (a->column[k] != i)
                add_value(print, row + (uint64_t)labels[a->column[k]], a->value[k]);
    }
    rue_pool_free(&pool);
    return labels ? RUELLE_OK : RUELLE_ERR_MEMORY;
}

static void add_vector(const printing *p, int part, const double *x, rue_double_double *print)
{
    for (int32_t i = 0; i < p->setup->rows; i++) add_value(print, place_of_row(p, part, i), x[i]);
}

static ruelle_status take_prints(const rue_setup *setup, const int64_t *labels, double *prints)
{
    const printing p = {setup, labels};
    rue_double_double sums[RUE_FINGERPRINTS] = {{0, 0}};
    ruelle_status status = add_matrix(&p, 0, setup->model->p, &sums[0]);
    for (int k = 0; !status && k < setup->kicks.count; k++) {
        const rue_kick_label kick = setup->kicks.labels[k];
        const int part = (kick.power - 1) * setup->kicks.perturbations + kick.perturbation;
        status = add_matrix(&p, part, setup->steps[k], &sums[1]);
    }
    for (int o = 0; o < setup->observables; o++)
        add_vector(&p, o, setup->given + (int64_t)o * setup->rows, &sums[2]);
    if (setup->start) add_vector(&p, setup->observables, setup->start, &sums[2]);
    for (int k = 0; k < RUE_FINGERPRINTS; k++) prints[k] = rue_double_double_value(sums[k]);
    rue_allreduce_sums(setup->model->pool.ctx, prints, RUE_FINGERPRINTS);
    return status;
}

ruelle_status rue_fingerprint(const rue_setup *setup, double *prints)
{
    return take_prints(setup, setup->model->ids, prints);
}

static bool match(const rue_setup *setup, double print, double other)
{
    return fabs(print - other) <= rounding_per_value * sqrt((double)setup->model->info.entries);
}

/* A model that records no first order was either saved in that order, or made from a matrix. */
static ruelle_status take_first_prints(const rue_setup *setup, double of_model, int64_t *position,
                                       double *prints)
{
    const ruelle_model *model = setup->model;
    for (int32_t i = 0; i < setup->rows; i++)
        position[i] = model->first_position ? model->first_position[i] : model->p->layout.first + i;
    ruelle_status status = take_prints(setup, position, prints);
    if (status || model->first_position || match(setup, prints[0], of_model)) return status;
    status = rue_model_first_order(model, position);
    return status ? status : take_prints(setup, position, prints);
}

ruelle_status rue_fingerprint_migrate(const rue_setup *setup, double *saved, int64_t *position)
{
    rue_pool pool = rue_pool_make(setup->model->pool.ctx);
    double then[RUE_FINGERPRINTS];
    double now[RUE_FINGERPRINTS];
    if (!position) position = RUE_TAKE(&pool, int64_t, setup->rows);
    ruelle_status status = rue_pool_agree(&pool);
    if (!status) status = take_first_prints(setup, saved[0], position, then);
    if (!status) status = rue_fingerprint(setup, now);
    for (int k = 0; !status && k < RUE_FINGERPRINTS; k++)
        saved[k] = match(setup, saved[k], then[k]) ? now[k] : NAN;
    rue_pool_free(&pool);
    return status;
}

const char *rue_fingerprint_mismatch(const rue_setup *setup, const double *prints,
                                     const double *others)
{
    const char *const parts[RUE_FINGERPRINTS] = {"model", "perturbations",
                                                 setup->start ? "start and observables"
                                                              : "observables, and any start,"};
    for (int k = 0; k < RUE_FINGERPRINTS; k++)
        if (!match(setup, prints[k], others[k])) return parts[k];
    return NULL;
}
