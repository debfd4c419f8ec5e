/* The optimisation in PCCA+. The start is the inner simplex algorithm of P. Deuflhard and M.
 * Weber, "Robust Perron cluster analysis in conformation dynamics", Linear Algebra Appl. 398
 * (2005); coarsen.c cites the paper for crispness as the objective.
 *
 * 1. The first simplex has its corners at the states that lie furthest apart.
 * 2. Its faces are moved out until it holds all states, so that no membership is negative.
 * 3. Crispness is convex in A, so maximising its tangent can only raise it. That is a linear
 *    program (linear_program.c), which is repeated until it gains nothing.
 * 4. Each program needs only the few outermost states as constraints. Passes over all states
 *    turn them up, as cutting planes. */
#include "kinetics/simplex.h"

#include "core/hash.h"
#include "kinetics/linear_program.h"
#include "sparse/basis.h"
#include "sparse/vector.h"

#include <cblas.h>
#include <lapacke.h>

enum {
    MAX_SHARPENED = 20, /* sets; a program has about their square in unknowns */
    MAX_ASCENTS = 20,
    MAX_PASSES = 400,
    PIVOTS_PER_UNKNOWN = 100
};

/* A membership counts as negative below minus this. */
static const double tolerance = 1e-9;

/* A state is outside the simplex, and an ascent has gained, only so many times beyond that
 * tolerance. Otherwise they would go round in circles. */
static const double outside_margin = 10;
static const double improvement_margin = 100;

/* Scores within this share of the highest tie with it, so that rounding does not choose the
 * state. */
static const double score_tie = 1e-7;

/* The tangent is tilted by this much: far more than the error of the modes, and too little to cost
 * any crispness that shows. */
static const double tilt = 1e-6;

/* The share of that which settles the ties that are still left. */
static const double arbitrary_lean = 0.1;

/* Small matrices are column-major, and the same on every rank. */
typedef struct fit {
    ruelle_context *ctx;
    const int64_t *ids;
    int32_t rows;
    int count;
    const double *modes;
    double *memberships;
    double *corners; /* of the first simplex, a point in each column */
    double *a;
    double *trial;
    double *gradient; /* also the constraint being enforced */
    int outer_count;
    double *outer; /* the points that have been found outside some simplex */
    rue_program program;
} fit;

/* The highest score, and the state that has it; among near ties, that of the lowest id. */
static double global_highest(const fit *f, double sign, const double *scores, int64_t *id)
{
    double highest = -INFINITY;
    for (int32_t i = 0; i < f->rows; i++) highest = fmax(highest, sign * scores[i]);
    highest = rue_allreduce_max(f->ctx, highest);
    *id = INT64_MAX;
    for (int32_t i = 0; i < f->rows; i++)
        if (sign * scores[i] >= highest - score_tie * fabs(highest)) *id = rue_min(*id, f->ids[i]);
    *id = rue_allreduce_min_int(f->ctx, *id);
    return highest;
}

/* Gives every rank the coordinates of one state. */
static void global_point(const fit *f, const double *coordinates, int64_t id, double *point)
{
    rue_fill(f->count, 0, point);
    for (int32_t i = 0; i < f->rows; i++)
        if (f->ids[i] == id) cblas_dcopy(f->count, coordinates + i, f->rows, point, 1);
    rue_allreduce_sums(f->ctx, point, f->count);
}

/* Removes from all points their part along `direction`, which it overwrites. Coordinates can differ
 * by a hundred decades, and a subtraction would leave the rounding of the largest. So a Householder
 * reflection turns the direction onto its largest axis, and that axis is cleared. */
static void project_out(const fit *f, double *direction, double *coordinates, double *along)
{
    const int k = f->count;
    const int64_t axis = (int64_t)cblas_idamax(k, direction, 1);
    rue_scale(k, 1 / copysign(cblas_dnrm2(k, direction, 1), direction[axis]), direction);
    direction[axis] += 1;
    rue_combine(f->rows, k, coordinates, 1, direction, along);
    for (int64_t j = 0; j < k; j++)
        rue_add_scaled(f->rows, -direction[j] / direction[axis], along, coordinates + j * f->rows);
    rue_fill(f->rows, 0, coordinates + axis * f->rows);
}

/* Each corner is the point furthest from the span of those before. */
static bool start_from_corners(const fit *f, double *distance, lapack_int *pivots)
{
    const int k = f->count;
    double *rest = f->memberships;
    rue_copy((int64_t)k * f->rows, f->modes, rest);
    for (int64_t j = 0; j < k; j++) {
        rue_fill(f->rows, 0, distance);
        for (const double *x = rest; x < rest + (int64_t)k * f->rows; x += f->rows)
            for (int32_t i = 0; i < f->rows; i++) distance[i] += x[i] * x[i];
        int64_t corner = 0;
        global_highest(f, 1, distance, &corner);
        global_point(f, f->modes, corner, f->corners + j * k);
        cblas_dcopy(k, f->corners + j * k, 1, f->a + j, k);
        global_point(f, rest, corner, f->trial);
        project_out(f, f->trial, rest, distance);
    }
    const bool singular = LAPACKE_dgetrf(LAPACK_COL_MAJOR, k, k, f->a, k, pivots) ||
                          LAPACKE_dgetri(LAPACK_COL_MAJOR, k, f->a, k, pivots);
    rue_broadcast(f->ctx, 0, f->a, (size_t)k * (size_t)k * sizeof *f->a);
    return !rue_allreduce_any(f->ctx, singular);
}

/* Moves each face until it touches the outermost point. Returns the crispness, or 0 if a set has
 * vanished. */
static double enclose_all_points(const fit *f, double *a)
{
    const int k = f->count;
    double total = 0;
    /* The weight of a rare set would be lost in the rounding of its old value. */
    for (int64_t j = 0; j < k; j++) a[j * k] = 0;
    rue_combine(f->rows, k, f->modes, k, a, f->memberships);
    for (int64_t j = 0; j < k; j++) {
        double lowest = INFINITY;
        for (int32_t i = 0; i < f->rows; i++)
            lowest = fmin(lowest, f->memberships[j * f->rows + i]);
        a[j * k] = -rue_allreduce_min(f->ctx, lowest);
        total += a[j * k];
    }
    rue_scale((int64_t)k * k, 1 / total, a);
    double crispness = 0;
    for (int64_t j = 0; j < k; j++)
        crispness += a[j * k] > 0 ? cblas_ddot(k, a + j * k, 1, a + j * k, 1) / a[j * k] / k : NAN;
    return rue_allreduce_min(f->ctx, isfinite(crispness) ? crispness : 0);
}

/* The unknowns are all columns of A but the last, which makes the memberships sum to 1. */
static void read_trial(const fit *f)
{
    const int64_t k = f->count;
    double *last = f->trial + (k - 1) * k;
    rue_copy(f->program.size, f->program.z, f->trial);
    for (int64_t i = 0; i < k; i++) last[i] = i == 0;
    for (int64_t j = 0; j < k - 1; j++) rue_add_scaled(k, -1, f->trial + j * k, last);
}

/* Under a symmetry, several simplices maximise the tangent, and the choice would fall to rounding
 * and to the basis of a repeated eigenvalue. So each set leans a little towards the first corners,
 * which depend on neither: mostly towards the next, so that the sets of a ring all give way in one
 * direction and stay alike. */
static void break_ties(const fit *f)
{
    const int64_t k = f->count;
    for (int64_t c = 0; c < k; c++) {
        const double *corner = f->corners + c * k;
        const double scale = tilt / cblas_dnrm2(f->count, corner, 1);
        for (int64_t j = 0; j < k; j++) {
            const double lean = c == (j + 1) % k ? 1 : arbitrary_lean * rue_hash_noise(j, c);
            rue_add_scaled(k, scale * lean, corner, f->gradient + j * k);
        }
    }
}

static void start_program(const fit *f)
{
    const int64_t k = f->count;
    for (int64_t j = 0; j < k; j++) {
        const double *column = f->a + j * k;
        for (int64_t i = 0; i < k; i++) f->gradient[j * k + i] = 2 * column[i] / column[0];
        f->gradient[j * k] -= pow(cblas_dnrm2(f->count, column, 1) / column[0], 2);
    }
    break_ties(f);
    for (int64_t j = 0; j < k - 1; j++)
        rue_add_scaled(k, -1, f->gradient + (k - 1) * k, f->gradient + j * k);
    rue_program_start(&f->program, f->gradient);
}

/* Enforces the most negative membership among the outer points. False if there is none to. */
static bool enforce_worst_constraint(const fit *f)
{
    const int64_t k = f->count;
    double lowest = -tolerance;
    int64_t worst = -1;
    for (int64_t at = 0; at < f->outer_count * k; at++) {
        const double membership =
            cblas_ddot(f->count, f->outer + at / k * k, 1, f->trial + at % k * k, 1);
        if (membership >= lowest) continue;
        lowest = membership;
        worst = at;
    }
    if (worst < 0) return false;
    const bool is_last = worst % k == k - 1;
    for (int64_t at = 0; at < f->program.size; at++) {
        const double coordinate = f->outer[worst / k * k + at % k];
        f->gradient[at] = is_last ? -coordinate : at / k == worst % k ? coordinate : 0;
    }
    return rue_program_enforce(&f->program, f->gradient, is_last ? -1 : 0);
}

/* Leaves in `trial` the simplex that maximises the tangent at `a`, or the nearest to it so far. */
static ruelle_status maximise_tangent(fit *f)
{
    const int64_t k = f->count;
    int64_t pivots = (int64_t)PIVOTS_PER_UNKNOWN * f->program.size;
    start_program(f);
    for (int before = -1; before < f->outer_count;) {
        const ruelle_status status = rue_agree_on_cancel(f->ctx);
        if (status) return status;

        for (read_trial(f); pivots > 0 && enforce_worst_constraint(f); pivots--) read_trial(f);
        rue_broadcast(f->ctx, 0, f->trial, (size_t)(k * k) * sizeof *f->trial);
        if (rue_allreduce_any(f->ctx, pivots == 0) || f->outer_count + k > MAX_PASSES * k) break;
        before = f->outer_count;
        rue_combine(f->rows, f->count, f->modes, f->count, f->trial, f->memberships);
        for (int64_t j = 0; j < k; j++) {
            int64_t id = 0;
            const double depth = global_highest(f, -1, f->memberships + j * f->rows, &id);
            if (depth > outside_margin * tolerance)
                global_point(f, f->modes, id, f->outer + f->outer_count++ * k);
        }
    }
    return RUELLE_OK;
}

static ruelle_status maximise_crispness(fit *f, double *crispness)
{
    for (int ascent = 0; ascent < MAX_ASCENTS; ascent++) {
        const ruelle_status status = maximise_tangent(f);
        if (status) return status;
        const double reached = enclose_all_points(f, f->trial);
        if (reached <= *crispness + improvement_margin * tolerance) break;
        *crispness = reached;
        rue_copy((int64_t)f->count * f->count, f->trial, f->a);
    }
    return RUELLE_OK;
}

ruelle_status rue_fit_simplex(const ruelle_model *model, int count, const double *modes,
                              double *memberships, double *crispness)
{
    rue_pool pool = rue_pool_make(model->pool.ctx);
    const int64_t size = (int64_t)count * count;
    const bool sharpens = count <= MAX_SHARPENED;
    fit f = {.ctx = pool.ctx,
             .ids = model->ids,
             .rows = model->p->rows,
             .count = count,
             .modes = modes,
             .memberships = memberships,
             .corners = RUE_TAKE(&pool, double, size),
             .a = RUE_TAKE(&pool, double, size),
             .trial = RUE_TAKE(&pool, double, size),
             .gradient = RUE_TAKE(&pool, double, size),
             .outer = RUE_TAKE(&pool, double, sharpens ? MAX_PASSES *size : 0),
             .program = rue_program_make(&pool, sharpens ? count * (count - 1) : 0)};
    lapack_int *pivots = RUE_TAKE(&pool, lapack_int, count);
    double *distance = RUE_TAKE(&pool, double, f.rows);
    ruelle_status status = rue_pool_agree(&pool);
    const bool has_corners = !status && start_from_corners(&f, distance, pivots);
    *crispness = has_corners ? enclose_all_points(&f, f.a) : 0;
    if (!status && *crispness == 0)
        status = rue_fail(pool.ctx, RUELLE_ERR_SOLVER,
                          "the modes do not span %d sets; ask for fewer", count);
    if (!status && sharpens) status = maximise_crispness(&f, crispness);
    if (!status && !sharpens)
        rue_log(pool.ctx, RUELLE_WARNING,
                "with over %d sets the memberships are not optimised: they come from the first "
                "simplex, and may be less crisp than they could be",
                MAX_SHARPENED);
    if (!status) rue_combine(f.rows, count, modes, count, f.a, memberships);
    rue_pool_free(&pool);
    return status;
}
