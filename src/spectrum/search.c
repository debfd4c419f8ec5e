/* The choice of an eigensolver. A small chain goes to LAPACK whole (dense.c). On any other,
 * `search_sparse` tries the methods in the order of their cost, and each carries on from the
 * findings of those before:
 *
 * 1. A polynomial filter (polynomial.c), if the chain's measured decay makes that the cheapest.
 * 2. Shift-invert (inverse.c), if a factor is predicted to be cheap.
 * 3. Without one, LOBPCG (lobpcg.c) if the chain is reversible; then a longer polynomial; then
 *    shift-invert by iterative solves.
 * 4. LAPACK if the chain is small enough, or else a polynomial of any length. */
#include "spectrum/search.h"

#include "core/underflow.h"
#include "sparse/vector.h"
#include "spectrum/lobpcg.h"
#include "spectrum/methods.h"

#include <stdio.h>
#include <string.h>

enum {
    DENSE_STATES = 300,        /* up to here, LAPACK is quickest */
    LAST_RESORT_STATES = 1500, /* and up to here it is affordable */
    PARPACK_STATES = 40,       /* up to here, PARPACK has no room for its basis */
    DENSE_STATES_PER_MODE = 4, /* with fewer, a Krylov basis would be most of the space */
    SOLVES_BESIDE_LOBPCG = 4,  /* a factor is weighed against so many iterative solves */
    SOLVES_OF_INVERSE = 40
};

/* About what the other methods cost, in passes over the matrix. */
static const double passes_of_lobpcg = 800;
static const double passes_of_factor = 5000;
static const double passes_of_iterative_inverse = 1e5;

/* A polynomial takes about so many passes for each step that the last wanted mode lasts. */
static const double passes_per_step = 30;

/* So many visits to an entry of the matrix take a rank about a quarter of an hour, or a second. */
static const double long_work = 1e12;
static const double brief_work = 1e9;

/* Under a rough nu a rate is only as good as its residual, so that must be below this share. */
static const double rough_residual_share = 1e-4;

/* A mode with more than this share of its squared length on some states lives there. */
static const double resident_share = 1e-6;

static bool wants_parpack(const rue_findings *f)
{
    return f->ctx->solver.eigensolver == RUELLE_EIGENSOLVER_PARPACK;
}

static bool needs_true_weights(const rue_findings *f)
{
    for (int j = 0; f->k->rough && j < f->ritz->count; j++) {
        const rue_ritz_value rate = f->ritz->values[j];
        if (rate.residual > rough_residual_share * hypot(rate.real, rate.imag)) return true;
    }
    return false;
}

/* A polynomial cannot part modes that are all within rounding of 1; the other methods can. */
static ruelle_status try_polynomial(rue_findings *f, double budget)
{
    ruelle_status status = rue_search_by_polynomial(f, wants_parpack(f), budget);
    const int count = f->ritz->count;
    if (!status && needs_true_weights(f)) status = rue_sharpen_findings(f);
    if (!status && (rue_drop_doubtful_pairs(f) || f->ritz->count < count))
        f->verdict = RUE_INCOMPLETE;
    return status;
}

static ruelle_status try_lobpcg(rue_findings *f)
{
    rue_lobpcg_outcome outcome;
    ruelle_status status = rue_lobpcg(f->k, f->wanted, &f->known, &outcome);
    if (!status) status = rue_confirm_pairs(f);
    snprintf(f->method, sizeof f->method,
             "LOBPCG with aggregation multigrid (%" PRId64 " iterations)", outcome.iterations);
    if (status || !outcome.converged || f->ritz->count < f->wanted) return status;
    rue_note_other(f, (rue_ritz_value){.real = outcome.next_rate});
    return rue_exclude_negative(f);
}

/* A linear solver that fails leaves the other methods to try. */
static ruelle_status try_inverse(rue_findings *f)
{
    const ruelle_status status = rue_search_by_inverse(f);
    if (status != RUELLE_ERR_SOLVER) return status;
    rue_log(f->ctx, RUELLE_DETAIL, "%s", ruelle_context_message(f->ctx));
    f->verdict = RUE_INCOMPLETE;
    return RUELLE_OK;
}

static ruelle_status predict_factor(rue_findings *f, int solves)
{
    rue_system *system = NULL;
    ruelle_status status = rue_koopman_system(f->k, &system);
    if (!status) status = rue_sharpen_findings(f);
    return status ? status : rue_system_expect(system, solves, &f->k->is_factored);
}

static ruelle_status try_any_polynomial(rue_findings *f)
{
    const double decay =
        f->ritz->count >= f->wanted ? fabs(rue_ritz_rank(f->k, rue_last_wanted(f))) : 0;
    const double steps = decay > 0 ? 1 / decay : 0;
    const double passes = fmax(passes_of_iterative_inverse,
                               passes_per_step * (f->k->symmetric ? sqrt(steps) : steps));
    const double work = passes * (double)f->k->model->info.entries / f->ctx->ranks;
    rue_log(f->ctx, work > long_work ? RUELLE_WARNING : RUELLE_NOTE,
            "the quick methods have not found all the modes; the last resort is a polynomial that "
            "may take %.0e products with the matrix or more%s",
            passes, work > long_work ? ", which can be hours" : "");
    const ruelle_status status = rue_search_by_polynomial(f, wants_parpack(f), INFINITY);
    if (status || f->verdict == RUE_COMPLETE || wants_parpack(f)) return status;
    return rue_search_by_polynomial(f, true, INFINITY);
}

/* Where arcs stay undecided, a polynomial may yet give proof in a few seconds. Its budget ignores
 * the ranks, since the modes that are found must not depend on them. */
static ruelle_status try_to_prove(rue_findings *f)
{
    const double entries = (double)f->k->model->info.entries;
    const double budget = fmin(brief_work / entries, passes_of_iterative_inverse);
    if (budget < passes_of_factor) return RUELLE_OK;
    char finder[sizeof f->method];
    memcpy(finder, f->method, sizeof finder);
    const ruelle_status status = rue_search_by_polynomial(f, wants_parpack(f), budget);
    if (f->verdict == RUE_COMPLETE) return status;
    memcpy(f->method, finder, sizeof finder);
    if (f->ritz->count >= f->wanted) f->verdict = RUE_UNPROVEN;
    return status;
}

static bool goes_on(const rue_findings *f, ruelle_status status)
{
    return !status && f->verdict == RUE_INCOMPLETE;
}

static ruelle_status search_sparse(rue_findings *f)
{
    const rue_koopman *k = f->k;
    /* Where nu underflows, S is solved with directly, which only a factor can do. */
    const bool may_iterate = !(k->symmetric && k->underflow);
    const bool has_lobpcg =
        k->symmetric && may_iterate && !wants_parpack(f) && rue_lobpcg_can_find(f->wanted);
    ruelle_status status = try_polynomial(f, k->symmetric ? passes_of_lobpcg : passes_of_factor);
    if (goes_on(f, status))
        status = predict_factor(f, has_lobpcg ? SOLVES_BESIDE_LOBPCG : SOLVES_OF_INVERSE);
    if (goes_on(f, status) && !k->is_factored && has_lobpcg) status = try_lobpcg(f);
    if (goes_on(f, status) && !k->is_factored)
        status = try_polynomial(f, passes_of_iterative_inverse);
    if (goes_on(f, status)) status = predict_factor(f, SOLVES_OF_INVERSE);
    if (goes_on(f, status) && (k->is_factored || may_iterate)) status = try_inverse(f);
    if (status || f->verdict == RUE_COMPLETE || f->ctx->solver.max_iterations) return status;
    if (k->s.layout.total <= LAST_RESORT_STATES && !wants_parpack(f)) return rue_search_dense(f);
    return f->verdict == RUE_UNPROVEN ? try_to_prove(f) : try_any_polynomial(f);
}

static ruelle_status give_up(const rue_findings *f)
{
    return rue_fail(
        f->ctx, RUELLE_ERR_SOLVER,
        "could vouch for only %d of %d modes at a tolerance of %.1e (the last residual "
        "to miss it was %.1e); ask for fewer, allow more iterations%s or loosen the tolerance%s",
        (int)rue_min(f->ritz->count, f->wanted - 1) + rue_deflated_count(f),
        f->wanted + rue_deflated_count(f), f->ctx->solver.tolerance,
        f->missed_residual > 0 ? f->missed_residual : INFINITY,
        RUE_HINT(f->ctx, "max_iterations", NULL), RUE_HINT(f->ctx, "tolerance", NULL));
}

/* Where nu underflows, S is not balanced, and a small residual says little about an eigenvalue. */
static bool lives_where_unbalanced(const rue_findings *f)
{
    const rue_koopman *k = f->k;
    if (!k->underflow || k->symmetric) return false;
    double share = 0;
    for (int64_t j = 0; j < f->ritz->count; j++)
        for (int32_t i = 0; i < k->rows; i++)
            if (k->root[i] <= sqrt(RUE_MIN_WEIGHT) && k->model->closed_class[i] >= 0)
                share += pow(f->ritz->vectors[j * k->rows + i], 2);
    return rue_allreduce_sum(f->ctx, share) > resident_share;
}

/* Cuts the pairs down to the wanted ones, and says what is known of them. */
static void conclude(rue_findings *f)
{
    rue_ritz *ritz = f->ritz;
    const rue_ritz_value last = rue_last_wanted(f);
    const int count = f->wanted + (last.imag < 0);
    ritz->is_cut = rue_ritz_are_copies(last, f->next);
    for (int j = count; j < ritz->count; j++)
        ritz->is_cut |= rue_ritz_are_copies(last, ritz->values[j]);
    ritz->count = count;
    if (f->k->transposed) return; /* its values are only compared with those of S */
    if (f->method[0]) rue_log(f->ctx, RUELLE_NOTE, "modes by %s", f->method);
    if (f->verdict == RUE_UNPROVEN)
        rue_log(f->ctx, RUELLE_WARNING,
                "these are eigenvalues, but others that come before the last of them, such as slow "
                "oscillations, could not be ruled out; a model at a longer lag would show them");
    if (lives_where_unbalanced(f))
        rue_log(f->ctx, RUELLE_WARNING,
                "some modes live on states whose stationary weight underflows, so their "
                "eigenvalues may be wrong by far more than their residuals");
}

ruelle_status rue_find_modes(rue_koopman *k, int wanted, rue_ritz *ritz)
{
    if (wanted == 0) return RUELLE_OK;
    const int64_t states = k->s.layout.total;
    rue_pool pool = rue_pool_make(k->pool.ctx);
    rue_findings f = {.k = k,
                      .ctx = pool.ctx,
                      .wanted = wanted,
                      .ritz = ritz,
                      .known = rue_basis_make(&pool, k->rows),
                      .next = {.real = NAN}};
    const bool is_small = states <= (wants_parpack(&f) ? PARPACK_STATES : DENSE_STATES);
    ruelle_status status = rue_basis_reserve(&f.known, 1);
    if (!status && k->deflation)
        rue_copy(k->rows, k->deflation, rue_basis_at(&f.known, f.known.count++));
    if (!status)
        status = is_small || wanted > states / DENSE_STATES_PER_MODE ? rue_search_dense(&f)
                                                                     : search_sparse(&f);
    if (goes_on(&f, status)) status = give_up(&f);
    if (!status) conclude(&f);
    rue_pool_free(&pool);
    return status;
}
