/* Locking (Saad, Numerical Methods for Large Eigenvalue Problems, SIAM 2011): a pair whose residual
 * on P has passed joins a basis, and every later run stays orthogonal to that basis. */
#include "spectrum/findings.h"

#include "core/hash.h"
#include "sparse/vector.h"

enum {
    RESTARTS = 60
};

/* A run aims at the first share of the tolerance, or at the second once a residual on P has missed
 * it, but not below rounding. */
static const double usual_aim = 0.2;
static const double strict_aim = 1e-5;
static const double min_run_tolerance = 1e-15;

/* Modes ranked by real part become memberships, which count as much on a state of little weight,
 * where their errors are up to a thousand times as large. */
static const double membership_aim = 0.01;

/* An eigenvector with less than this share outside the known ones adds nothing to their span. */
static const double min_new_share = 1e-8;

/* The error of a rate is about residual^2 / gap, so a residual above this share of sqrt(rate * gap)
 * leaves its third digit in doubt. */
static const double doubtful_share = 0.03;

/* Keeps the pairs whose residuals are not NaN, and makes `known` their basis. */
static void keep_marked_pairs(rue_findings *f)
{
    rue_ritz *ritz = f->ritz;
    const int64_t n = f->k->rows;
    int kept = 0;
    for (int j = 0; j < ritz->count; j++) {
        if (isnan(ritz->values[j].residual)) continue;
        ritz->values[kept] = ritz->values[j];
        rue_copy(n, ritz->vectors + j * n, ritz->vectors + kept++ * n);
    }
    const bool spans_the_same = kept == f->known.count - rue_deflated_count(f);
    ritz->count = kept;
    if (spans_the_same) return;
    f->known.count = rue_deflated_count(f);
    for (int j = 0; j < kept; j++) {
        rue_copy(n, ritz->vectors + j * n, rue_basis_at(&f->known, f->known.count));
        rue_basis_admit(&f->known, min_new_share);
    }
}

ruelle_status rue_confirm_pairs(rue_findings *f)
{
    const int first = rue_deflated_count(f);
    const int count = f->known.count - first;
    const ruelle_status status =
        rue_rayleigh_ritz(f->k, count, rue_basis_at(&f->known, first), count, f->ritz);
    if (status) return status;
    for (rue_ritz_value *value = f->ritz->values; value < f->ritz->values + f->ritz->count;
         value++) {
        if (value->residual <= f->ctx->solver.tolerance) continue;
        f->missed_residual = value->residual;
        value->residual = NAN;
    }
    keep_marked_pairs(f);
    return RUELLE_OK;
}

void rue_note_other(rue_findings *f, rue_ritz_value rate)
{
    if (isnan(f->next.real) || rue_ritz_precedes(f->k, rate, f->next)) f->next = rate;
}

bool rue_timescale_is_doubtful(rue_ritz_value value, rue_ritz_value fastest)
{
    return value.residual >
           doubtful_share * sqrt(hypot(value.real, value.imag) * hypot(fastest.real, fastest.imag));
}

bool rue_drop_doubtful_pairs(rue_findings *f)
{
    const int before = f->ritz->count;
    if (before == 0 || !f->k->deflation) return false;
    const rue_ritz_value fastest = f->ritz->values[rue_min(before, f->wanted) - 1];
    for (int j = 0; j < before; j++)
        if (rue_timescale_is_doubtful(f->ritz->values[j], fastest))
            f->ritz->values[j].residual = NAN;
    keep_marked_pairs(f);
    return f->ritz->count < before;
}

ruelle_status rue_sharpen_findings(rue_findings *f)
{
    rue_koopman *k = f->k;
    if (!k->rough) return RUELLE_OK;
    const int count = f->known.count;
    for (int j = 1; j < count; j++)
        for (int32_t i = 0; i < k->rows; i++) rue_basis_at(&f->known, j)[i] /= k->root[i];
    const ruelle_status status = rue_koopman_sharpen(k);
    if (status) return status;
    rue_copy(k->rows, k->deflation, f->known.vectors);
    f->known.count = 1;
    for (int j = 1; j < count; j++) {
        double *next = rue_basis_at(&f->known, f->known.count);
        for (int32_t i = 0; i < k->rows; i++) next[i] = rue_basis_at(&f->known, j)[i] * k->root[i];
        rue_basis_admit(&f->known, min_new_share);
    }
    return rue_confirm_pairs(f);
}

rue_krylov_run rue_plan_run(rue_findings *f, int wanted, int size, int width)
{
    const rue_layout *layout = &f->k->s.layout;
    const int64_t limit = f->ctx->solver.max_iterations;
    const double first_aim = f->k->by_real_part ? membership_aim : usual_aim;
    const double aim = f->missed_residual > 0 ? strict_aim : first_aim;
    return (rue_krylov_run){.layout = layout,
                            .symmetric = f->k->symmetric,
                            .wanted = wanted,
                            .size = (int)rue_min(size, layout->total - f->known.count - width),
                            .width = width,
                            .restarts = (int)(limit ? rue_min(limit, INT32_MAX / 2) : RESTARTS),
                            .tolerance = fmax(min_run_tolerance, aim * f->ctx->solver.tolerance),
                            .seed = ++f->runs,
                            .known = &f->known};
}

bool rue_start_from_near(const rue_findings *f, int width, double *start)
{
    const rue_koopman *k = f->k;
    const int64_t n = k->rows;
    if (k->near_count < 2 || f->ritz->count > 0) return false;
    rue_fill(width * n, 0, start);
    for (int64_t w = 0; w < width; w++) {
        for (int64_t j = 1; j < k->near_count; j++) {
            const double share = rue_hash_noise(w, j);
            for (int64_t i = 0; i < n; i++)
                start[w * n + i] += share * k->root[i] * k->near[j * n + i];
        }
    }
    return true;
}
