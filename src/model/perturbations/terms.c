/* A perturbation's terms: adding them, taking one out, and freeing them. */
#include "model/perturbations/terms.h"

#include "sparse/transform.h"

#include <math.h>

ruelle_status rue_check_degree(ruelle_context *ctx, int degree)
{
    if (degree >= 1 && degree <= RUELLE_MAX_DEGREE) return RUELLE_OK;
    rue_fail(ctx, RUELLE_ERR_INPUT, "the degree of a perturbation must be 1 ... %d, not %d",
             RUELLE_MAX_DEGREE, degree);
    return RUELLE_ERR_INPUT;
}

ruelle_status rue_check_power(const ruelle_perturbation *m, int power)
{
    if (power >= 1 && power <= m->degree) return RUELLE_OK;
    rue_fail(m->pool.ctx, RUELLE_ERR_INPUT, "the perturbation has degree %d, and so no term m%d",
             m->degree, power);
    return RUELLE_ERR_INPUT;
}

/* Drops the diagonal, and whatever is 0, in place. Returns whether the rest is finite. */
static bool keep_steps(rue_matrix *a)
{
    int32_t *column = a->column;
    double *value = a->value;
    bool is_finite = true;
    int64_t kept = 0;
    int64_t k = 0;
    for (int32_t i = 0; i < a->rows; i++) {
        for (const int64_t end = a->start[i + 1]; k < end; k++) {
            if (column[k] == i || value[k] == 0) continue;
            if (!isfinite(value[k])) is_finite = false;
            column[kept] = column[k];
            value[kept++] = value[k];
        }
        a->start[i + 1] = kept;
    }
    return is_finite;
}

static ruelle_status agree_on_finite(ruelle_context *ctx, bool is_finite, int power)
{
    if (!rue_allreduce_any(ctx, !is_finite)) return RUELLE_OK;
    return rue_fail(ctx, RUELLE_ERR_INPUT,
                    "term %d of the perturbation is too large for double precision; measure the "
                    "force in a smaller unit",
                    power);
}

ruelle_status rue_perturbation_settle(ruelle_status status, ruelle_perturbation **m)
{
    if (!status) return RUELLE_OK;
    ruelle_perturbation_destroy(*m);
    *m = NULL;
    return status;
}

ruelle_status rue_perturbation_extend(ruelle_model *model, ruelle_status status, rue_matrix *steps,
                                      ruelle_perturbation **m)
{
    if (!status && !*m) *m = RUE_NEW(model->pool.ctx, ruelle_perturbation);
    if (status || !*m) {
        rue_matrix_destroy(steps);
        return rue_perturbation_settle(status ? status : RUELLE_ERR_MEMORY, m);
    }
    const bool is_finite = keep_steps(steps);
    (*m)->model = model;
    (*m)->terms[(*m)->degree++] = steps;
    return rue_perturbation_settle(agree_on_finite(model->pool.ctx, is_finite, (*m)->degree), m);
}

ruelle_status rue_perturbation_conclude(ruelle_model *model, ruelle_status status,
                                        rue_matrix *steps, ruelle_perturbation **m)
{
    *m = NULL;
    return rue_perturbation_extend(model, status, steps, m);
}

static ruelle_status extend_by_copy(ruelle_model *model, const rue_matrix *term, bool transposed,
                                    ruelle_perturbation **m)
{
    rue_matrix *steps = NULL;
    const ruelle_status status =
        transposed ? rue_matrix_transpose(term, &steps) : rue_matrix_copy(term, &steps);
    return rue_perturbation_extend(model, status, steps, m);
}

ruelle_status rue_perturbation_copy(ruelle_model *model, const ruelle_perturbation *original,
                                    ruelle_perturbation **m)
{
    ruelle_status status = RUELLE_OK;
    *m = NULL;
    for (int k = 0; !status && k < original->degree; k++)
        status = extend_by_copy(model, original->terms[k], false, m);
    if (*m) (*m)->is_truncated = original->is_truncated;
    return status;
}

ruelle_status ruelle_perturbation_extract_term(const ruelle_perturbation *m, int power,
                                               ruelle_perturbation **term)
{
    *term = NULL;
    const ruelle_status status = rue_check_power(m, power);
    return status ? status : extend_by_copy(m->model, m->terms[power - 1], false, term);
}

static const char *direction_name(ruelle_direction from)
{
    return from == RUELLE_FROM_COLUMNS ? "columns" : "rows";
}

/* The direction of those terms that had one of their own, or RUELLE_FROM_AUTO. */
static ruelle_status find_direction(ruelle_context *ctx, int degree,
                                    ruelle_perturbation *const *terms, ruelle_direction *from)
{
    int witness = 0;
    *from = RUELLE_FROM_AUTO;
    for (int k = 0; k < degree; k++) {
        if (!terms[k]->from || terms[k]->fits_both) continue;
        if (*from && terms[k]->from != *from)
            return rue_fail(ctx, RUELLE_ERR_INPUT,
                            "the sources of term %d are its %s, but those of term %d are its %s; "
                            "transpose one of them",
                            witness + 1, direction_name(*from), k + 1,
                            direction_name(terms[k]->from));
        *from = terms[k]->from;
        witness = k;
    }
    return RUELLE_OK;
}

ruelle_status ruelle_perturbation_from_terms(ruelle_model *model, int degree,
                                             ruelle_perturbation *const *terms,
                                             ruelle_perturbation **m)
{
    ruelle_context *ctx = model->pool.ctx;
    ruelle_direction from = RUELLE_FROM_AUTO;
    *m = NULL;
    ruelle_status status = rue_check_degree(ctx, degree);
    for (int k = 0; !status && k < degree; k++)
        if (terms[k]->model != model)
            status = rue_fail(ctx, RUELLE_ERR_INPUT, "term %d was made for another model", k + 1);
    if (!status) status = find_direction(ctx, degree, terms, &from);
    for (int k = 0; !status && k < degree; k++) {
        const bool transposed = from && terms[k]->fits_both && terms[k]->from != from;
        status = extend_by_copy(model, terms[k]->terms[0], transposed, m);
    }
    return status;
}

void ruelle_perturbation_destroy(ruelle_perturbation *m)
{
    if (!m) return;
    for (int k = 0; k < m->degree; k++) rue_matrix_destroy(m->terms[k]);
    rue_pool_free(&m->pool);
}

int ruelle_perturbation_degree(const ruelle_perturbation *m)
{
    return m->degree;
}

bool ruelle_perturbation_is_truncated(const ruelle_perturbation *m)
{
    return m->is_truncated;
}
