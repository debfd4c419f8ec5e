/* A model from a transition matrix, once that has proved to be one. States are still in id order
 * while it is checked, so the lowest failing rank names the lowest bad state. */
#include "model/classes.h"
#include "model/counts.h"
#include "model/entries.h"
#include "model/rounding.h"
#include "model/states.h"
#include "model/sums.h"
#include "sparse/transform.h"
#include "sparse/vector.h"

/* Entries that differ from their mirror images by less than this share are equal but for
 * rounding. */
static const double symmetry_rounding = 1e-13;

/* A row whose sum is below this share of its negative diagonal belongs to a rate matrix. */
static const double rate_matrix_share = 1e-3;

/* Renormalising rows that miss 1 by less is not worth a note. */
static const double notable_misfit = 1e-12;

static const double percent = 100;

static double global_misfit(const rue_matrix *a, const double *sums, double whole)
{
    double worst = 0;
    for (int32_t i = 0; i < a->rows; i++) {
        const double misfit = fabs(sums[i] / whole - 1);
        if (misfit > worst) worst = misfit;
    }
    return rue_allreduce_max(a->pool.ctx, worst);
}

/* The total spares most matrices the sums of their columns. If the sources are rows, the first of
 * them tells as much. */
static bool may_be_percent(const rue_matrix *a, ruelle_direction from)
{
    const int32_t rows = from == RUELLE_FROM_ROWS ? (int32_t)rue_min(a->rows, 1) : a->rows;
    double total = 0;
    for (int32_t i = 0; i < rows; i++) {
        double sum = 0;
        for (int64_t k = a->start[i]; k < a->start[i + 1]; k++) sum += a->value[k];
        total += sum;
    }
    return rue_allreduce_sum(a->pool.ctx, total - percent / 2 * rows) > 0;
}

static ruelle_status convert_percent(ruelle_model *model)
{
    rue_matrix *a = model->p;
    if (!may_be_percent(a, model->from)) return RUELLE_OK;
    rue_pool pool = rue_pool_make(model->pool.ctx);
    rue_sums sums[2];
    const ruelle_status status = rue_find_sums(a, &pool, sums);
    const bool by_rows = !status && model->from != RUELLE_FROM_COLUMNS &&
                         global_misfit(a, sums[0].sum, percent) < RUE_COARSE_ROUNDING;
    const bool by_columns = !status && model->from != RUELLE_FROM_ROWS &&
                            global_misfit(a, sums[1].sum, percent) < RUE_COARSE_ROUNDING;
    rue_pool_free(&pool);
    if (!by_rows && !by_columns) return status;
    rue_log(model->pool.ctx, RUELLE_NOTE,
            "the %s sum to about 100, so they were taken as percent and renormalised",
            by_rows ? "rows" : "columns");
    for (int64_t k = 0; k < rue_matrix_local_entries(a); k++)
        if (a->value[k] / percent != 0) a->value[k] /= percent;
    return RUELLE_OK;
}

static bool is_symmetric(const rue_matrix *a, const rue_matrix *transposed)
{
    bool differs = !rue_matrix_same_pattern(a, transposed);
    for (int64_t k = 0; !differs && k < rue_matrix_local_entries(a); k++)
        differs = fabs(a->value[k] - transposed->value[k]) > symmetry_rounding * fabs(a->value[k]);
    return !rue_allreduce_any(a->pool.ctx, differs);
}

static bool rows_may_be_sources(const rue_matrix *a, const double *sums)
{
    if (global_misfit(a, sums, 1) <= RUE_FINE_ROUNDING) return true;
    const rue_digits digits = rue_find_digits(a);
    bool misses = false;
    for (int32_t i = 0; !misses && i < a->rows; i++)
        misses = !rue_is_rounding(a, digits, i, sums[i]);
    return !rue_allreduce_any(a->pool.ctx, misses);
}

/* If neither direction fits, it is rows, and a bad row is refused later, by name. */
static ruelle_status settle_close_call(const rue_matrix *a, const rue_matrix *transposed,
                                       const rue_sums sums[2], ruelle_direction *from)
{
    ruelle_context *ctx = a->pool.ctx;
    const bool rows_fit = rows_may_be_sources(a, sums[0].sum);
    const bool columns_fit = rows_may_be_sources(transposed, sums[1].sum);
    *from = columns_fit && !rows_fit ? RUELLE_FROM_COLUMNS : RUELLE_FROM_ROWS;
    if (!rows_fit || !columns_fit || is_symmetric(a, transposed)) return RUELLE_OK;
    return rue_fail(
        ctx, RUELLE_ERR_INPUT,
        "both the rows and the columns sum to 1 and the matrix is not symmetric, so "
        "its direction cannot be read off; say whether the sources are its rows%s or its columns%s",
        RUE_HINT(ctx, "from", "rows"), RUE_HINT(ctx, "from", "columns"));
}

static ruelle_status infer_direction(const rue_matrix *a, rue_pool *pool, ruelle_direction *from)
{
    rue_sums sums[2];
    ruelle_status status = rue_find_sums(a, pool, sums);
    if (status) return status;
    const double by_rows = global_misfit(a, sums[0].sum, 1);
    const double by_columns = global_misfit(a, sums[1].sum, 1);
    *from = rue_closer_fit(by_rows, by_columns);
    if (*from) return RUELLE_OK;

    rue_matrix *transposed = NULL;
    status = rue_matrix_transpose(a, &transposed);
    if (!status) status = settle_close_call(a, transposed, sums, from);
    rue_matrix_destroy(transposed);
    return status;
}

/* Returns the first row with a negative entry, or the number of rows. */
static int32_t sum_rows(const rue_matrix *a, double *sums)
{
    int32_t first = a->rows;
    for (int32_t i = 0; i < a->rows; i++) {
        double sum = 0;
        bool has_negative = false;
        for (int64_t k = a->start[i]; k < a->start[i + 1]; k++) {
            sum += a->value[k];
            has_negative |= a->value[k] < 0;
        }
        sums[i] = sum;
        if (has_negative && i < first) first = i;
    }
    return first;
}

static int64_t first_negative(const rue_matrix *a, int32_t i)
{
    for (int64_t k = a->start[i]; k < a->start[i + 1]; k++)
        if (a->value[k] < 0) return k;
    return -1;
}

static ruelle_status refuse_negative(const ruelle_model *model, int32_t i, int64_t k, double sum,
                                     const char *target)
{
    const rue_matrix *a = model->p;
    const rue_state_name source = rue_dictionary_own_name(&model->dictionary, model->ids[i]);
    if (a->column[k] == i && fabs(sum) < rate_matrix_share * -a->value[k])
        return rue_fail(a->pool.ctx, RUELLE_ERR_INPUT,
                        "state %s has a negative diagonal and its entries sum to 0, as in a rate "
                        "matrix Q; give transition probabilities, such as I + Q dt for a dt below "
                        "1 / max |Q[i][i]|",
                        source.text);
    return rue_fail(a->pool.ctx, RUELLE_ERR_INPUT,
                    "the step from state %s to state %s has the negative probability %g; correct "
                    "or remove that entry",
                    source.text, target, a->value[k]);
}

/* Refuses the lowest state with a negative entry; on this rank, that is row i. */
static ruelle_status check_signs(const ruelle_model *model, int32_t i, const double *sums,
                                 rue_pool *pool)
{
    const rue_matrix *a = model->p;
    ruelle_context *ctx = a->pool.ctx;
    const int64_t own = i < a->rows ? a->layout.first + i : INT64_MAX;
    const int64_t lowest = rue_allreduce_min_int(ctx, own);
    if (lowest == INT64_MAX) return RUELLE_OK;
    const int64_t *ids = rue_label_columns(a, model->ids, pool);
    if (!ids) return RUELLE_ERR_MEMORY;
    const int64_t k = own == lowest ? first_negative(a, i) : -1;
    const rue_state_name target = rue_dictionary_name(
        &model->dictionary, rue_allreduce_max_int(ctx, k < 0 ? -1 : ids[a->column[k]]));
    return rue_agree(ctx, k < 0 ? RUELLE_OK : refuse_negative(model, i, k, sums[i], target.text));
}

static ruelle_status check_sum(const ruelle_model *model, rue_digits digits, int32_t i, double sum,
                               bool may_lack)
{
    ruelle_context *ctx = model->pool.ctx;
    if ((may_lack && sum <= 1) || rue_is_rounding(model->p, digits, i, sum)) return RUELLE_OK;
    const rue_state_name name = rue_dictionary_own_name(&model->dictionary, model->ids[i]);
    if (sum > 1)
        return rue_fail(ctx, RUELLE_ERR_INPUT,
                        "the probabilities out of state %s sum to %.6g, not 1; if these "
                        "are counts, read them as such%s, and if they are rates, turn them into "
                        "probabilities first",
                        name.text, sum, RUE_HINT(ctx, "counts", NULL));
    return rue_fail(ctx, RUELLE_ERR_INPUT,
                    "the matrix leaks: the probabilities out of state %s sum to %.6g, a "
                    "leak of %.3g; read it as counts to renormalise the rows%s, or fill the "
                    "diagonal if that was left out%s",
                    name.text, sum, 1 - sum, RUE_HINT(ctx, "counts", NULL),
                    RUE_HINT(ctx, "fill_diagonal", NULL));
}

static ruelle_status fill_diagonal(ruelle_model *model, double *sums)
{
    for (int32_t i = 0; i < model->p->rows; i++)
        sums[i] = 1 - sums[i] > RUE_ROW_SUM_ROUNDING ? 1 - sums[i] : 0;
    rue_matrix *filled = NULL;
    const ruelle_status status =
        rue_matrix_add(&(rue_matrix_sum){.alpha = 1, .a = model->p, .diagonal = sums}, &filled);
    rue_matrix_replace(&model->p, filled);
    if (!status) rue_matrix_row_sums(model->p, true, sums);
    return status;
}

static ruelle_status make_stochastic(ruelle_model *model, rue_pool *pool, bool fill)
{
    const rue_matrix *a = model->p;
    double *sums = RUE_TAKE(pool, double, a->rows);
    ruelle_status status = rue_pool_agree(pool);
    if (status) return status;
    const int32_t negative = sum_rows(a, sums);
    const rue_digits digits = rue_find_digits(a);
    status = check_signs(model, negative, sums, pool);
    for (int32_t i = 0; !status && i < a->rows; i++)
        status = check_sum(model, digits, i, sums[i], fill);
    status = rue_agree(pool->ctx, status);
    if (!status && fill) status = fill_diagonal(model, sums);
    if (status) return status;

    const double worst = global_misfit(model->p, sums, 1);
    if (worst > notable_misfit)
        rue_log(pool->ctx, RUELLE_NOTE, "rows missed 1 by up to %.1e and were renormalised", worst);
    return worst > RUE_ROW_SUM_ROUNDING ? rue_normalise_rows(&model->p, NULL) : RUELLE_OK;
}

static ruelle_status close_trimmed(ruelle_model *model)
{
    const ruelle_context *ctx = model->pool.ctx;
    const int64_t dropped = model->info.dropped_states;
    const int64_t seen = dropped + model->p->layout.total;
    rue_log(ctx, RUELLE_NOTE, "rows that led to dropped states, if any, were renormalised");
    if (rue_is_most((double)dropped, (double)seen))
        rue_log(ctx, RUELLE_WARNING,
                "dropped over half of the matrix, %" PRId64 " of %" PRId64
                " states; the model describes only the rest",
                dropped, seen);
    return rue_normalise_rows(&model->p, NULL);
}

static ruelle_status build(ruelle_model *model, const ruelle_model_options *options)
{
    rue_pool pool = rue_pool_make(model->pool.ctx);
    ruelle_status status = RUELLE_OK;
    model->info.lag = options->lag ? options->lag : 1;
    model->from = options->from || !options->fill_diagonal ? options->from : RUELLE_FROM_ROWS;
    if (options->estimator != RUELLE_ESTIMATOR_PLAIN)
        status = rue_fail(pool.ctx, RUELLE_ERR_INPUT,
                          "an estimator needs counts, not a transition matrix");
    if (options->min_count != 0)
        status = rue_fail(pool.ctx, RUELLE_ERR_INPUT,
                          "a least count needs counts, not a transition matrix");
    if (!status && !options->fill_diagonal) status = convert_percent(model);
    if (!status && !model->from) status = infer_direction(model->p, &pool, &model->from);
    if (!status) status = rue_orient(&model->p, model->from);
    if (!status) status = make_stochastic(model, &pool, options->fill_diagonal);
    rue_pool_free(&pool);
    if (!status) status = rue_model_arrange(model, options->keep == RUELLE_KEEP_LARGEST);
    if (!status) status = rue_model_classify(model, options->keep);
    if (!status && model->info.dropped_states > 0) status = close_trimmed(model);
    if (!status) status = rue_model_look_up_words(model);
    return status ? status : rue_model_finish(model);
}

ruelle_status ruelle_model_from_matrix(ruelle_entries *entries, const ruelle_model_options *options,
                                       ruelle_model **model)
{
    const ruelle_model_options chosen = options ? *options : (ruelle_model_options){0};
    ruelle_model *made = NULL;
    const rue_id_entries given = {&entries->rows, &entries->list, &entries->words, entries->size};
    ruelle_status status = rue_model_begin(&given, &chosen, &made);
    if (!status) status = build(made, &chosen);
    if (status) ruelle_model_destroy(made);
    *model = status ? NULL : made;
    return status;
}
