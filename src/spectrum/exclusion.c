/* Evidence that no mode has been passed over, for methods that find those nearest to 1. A slow
 * oscillation lies far from 1 and yet close to the unit circle.
 *
 * The newest vector of a Krylov basis has length 1, and is p(Op) times the start, for a polynomial
 * whose roots are Ritz values. So if z is an eigenvalue, the start has at most 1 / |p(z)| along its
 * left eigenvector. A random start has about 1 / sqrt(states). Wherever |p| is far above
 * sqrt(states) there is thus no eigenvalue, and no Ritz value need converge to show it.
 *
 * `rue_exclude_others` is the whole loop:
 *
 * 1. The edge is the curve on which a mode would tie with the last wanted one. It is cut into arcs,
 *    at angles that grow geometrically, as far as it stays within Gershgorin's disc.
 * 2. For each arc, Krylov-Schur runs on the inverse with a shift of about its angle, which spreads
 *    the arc over the rim of the spectrum. The known modes are deflated.
 * 3. The run ends when |p| is large all along the arc. If instead Ritz values converge beyond the
 *    edge, they join the findings, the edge moves out, and the arc is searched again.
 * 4. A real shift cannot part modes that crowd at one place of the edge, as those of a nearly
 * periodic chain do at the roots of unity. The arc is then cut there, and its pieces get complex
 * shifts that close in on the place (Parlett and Saad, Linear Algebra Appl. 88, 1987). */
#include "spectrum/methods.h"

#include "spectrum/krylov_schur.h"

enum {
    BASIS_MARGIN = 60, /* vectors beyond twice the modes */
    RESTARTS = 16,
    PIECE_RESTARTS = 1,   /* cutting a piece again gains more than restarting on it */
    MAX_PIECE_RUNS = 120, /* for an arc; a crowd takes about 15 */
    SAMPLES = 64,         /* of an arc, besides the angles of the roots */
    FIRST_SHIFT = 3,      /* times the rate of the last wanted mode */
    ARC_REACH = 5         /* an arc's angles lie within this factor of its shift */
};

/* A run also minds Ritz values whose angles are within this factor of its arc. */
static const double arc_overlap = 1.25;

/* About the chance that a mode escapes because the start had too little of it. */
static const double escape_chance = 1e-4;

/* The edge lies this share ahead of the last wanted mode, so that a copy of that is not beyond. */
static const double tie_share = 1e-6;

/* Angles away from 0 are known only to rounding, so no narrower piece is cut again. */
static const double min_piece = 1e-9;

typedef struct arc {
    rue_findings *f;
    double diagonal;  /* the least of P */
    bool is_inverted; /* else the operator is I - S */
    double shift;
    double complex pole; /* unless 0, the operator is rue_koopman_invert_pair */
    double from;         /* angles */
    double to;
    double edge; /* as a rank */
    /* Of the run under way. */
    rue_krylov_run run;
    double complex *roots;
    double *room;
    double leading_angle; /* of a Ritz value */
    int dropped_roots;
    int beyond; /* Ritz values */
    bool is_clear;
} arc;

static ruelle_status apply_operator(void *user, const double *x, double *y)
{
    const arc *a = user;
    if (a->pole != 0) return rue_koopman_invert_pair(a->f->k, a->pole, x, y, a->room);
    if (a->is_inverted) return rue_koopman_invert(a->f->k, a->shift, false, x, y);
    rue_koopman_rate(a->f->k, x, y);
    return RUELLE_OK;
}

/* Two numbers have this value under a pair of poles. Their product is |pole|^2, so only the smaller
 * is in the unit disc. The discriminant is factored to keep its digits near -1. */
static double complex eigenvalue_of(double complex pole, double complex value)
{
    const double radius = cabs(pole);
    const double complex half_sum = creal(pole) + 0.5 / value;
    const double complex root = csqrt((0.5 / value + 2 * radius * pow(cos(carg(pole) / 2), 2)) *
                                      (0.5 / value - 2 * radius * pow(sin(carg(pole) / 2), 2)));
    return radius * radius / (half_sum + (creal(conj(half_sum) * root) < 0 ? -root : root));
}

static rue_ritz_value rate_of(const arc *a, double complex value)
{
    double complex rate = a->is_inverted ? 1 / value - a->shift : value;
    if (a->pole != 0) rate = 1 - eigenvalue_of(a->pole, value);
    return (rue_ritz_value){creal(rate), cimag(rate), 0};
}

/* Where the real part ranks, the edge is a line, and the imaginary part stands for the angle. */
static double angle_of(const arc *a, rue_ritz_value rate)
{
    return fabs(a->f->k->by_real_part ? rate.imag : atan2(rate.imag, 1 - rate.real));
}

/* The operator's eigenvalue for a mode on the edge. */
static double complex value_on_edge(const arc *a, double angle)
{
    const double modulus = exp(-a->edge);
    const double complex rate =
        a->f->k->by_real_part
            ? a->edge + I * angle
            : -expm1(-a->edge) + modulus * (2 * pow(sin(angle / 2), 2) + I * sin(angle));
    if (a->pole != 0) return (1 - rate) / ((a->pole - 1 + rate) * (conj(a->pole) - 1 + rate));
    return a->is_inverted ? 1 / (a->shift + rate) : rate;
}

/* Values well outside the arc are another run's business, and fall behind by their distance. */
static double rank_on_arc(void *user, double complex value)
{
    const arc *a = user;
    if (a->is_inverted && value == 0) return INFINITY;
    const rue_ritz_value rate = rate_of(a, value);
    const double angle = angle_of(a, rate);
    const double overlap = a->pole != 0 ? 1 : arc_overlap;
    const double outside = fmax(a->from / overlap - angle, angle - overlap * a->to);
    const double rank = rue_ritz_rank(a->f->k, rate);
    return outside > 0 ? fmax(rank, a->edge) + outside : rank;
}

static bool is_excluded(const arc *a, const rue_krylov_state *state, double angle)
{
    const double complex z = value_on_edge(a, angle);
    double log_p = state->log_coefficient;
    for (int j = 0; j < a->dropped_roots + state->count; j++) log_p += log(cabs(z - a->roots[j]));
    return log_p > log(sqrt((double)a->run.layout->total) / escape_chance);
}

/* |p| dips only beside a root. */
static bool arc_is_excluded(const arc *a, const rue_krylov_state *state)
{
    for (int j = 0; j <= SAMPLES; j++) {
        const double step = (a->to - a->from) * pow((double)j / SAMPLES, 2);
        if (!is_excluded(a, state, a->from + step)) return false;
        if (a->pole != 0 && !is_excluded(a, state, a->to - step)) return false;
    }
    for (int j = 0; j < a->dropped_roots + state->count; j++) {
        const double angle = angle_of(a, rate_of(a, a->roots[j]));
        if (angle > a->from && angle < a->to && !is_excluded(a, state, angle)) return false;
    }
    return true;
}

static bool review(void *user, const rue_krylov_state *state)
{
    arc *a = user;
    a->beyond = 0;
    for (int j = 0; j < state->count; j++) {
        a->beyond += rank_on_arc(a, state->estimates[j].value) < a->edge;
        a->roots[a->dropped_roots + state->count - 1 - j] = state->estimates[j].value;
    }
    a->is_clear = a->beyond == 0 && arc_is_excluded(a, state);
    a->dropped_roots += state->dropped;
    a->leading_angle = angle_of(a, rate_of(a, state->estimates[0].value));
    if (a->is_clear) rue_note_other(a->f, rate_of(a, state->estimates[0].value));
    a->run.wanted = (int)rue_max(1, rue_min(a->beyond, a->f->wanted));
    if (state->dropped)
        rue_log(a->f->ctx, RUELLE_DETAIL, "restart %d: %d values beyond the edge, %d converged",
                state->restarts, a->beyond, state->converged);
    return !a->is_clear && (a->beyond == 0 || state->converged < a->run.wanted);
}

/* The angle at which the edge leaves the disc of Gershgorin. */
static double widest_angle(const arc *a)
{
    const double diagonal = a->diagonal;
    const double edge = fmax(0, rue_ritz_rank(a->f->k, rue_last_wanted(a->f)));
    if (a->f->k->by_real_part) return fmin(1, sqrt(2 * edge * (1 - diagonal)));
    const double gap = -expm1(-edge);
    const double haversine = gap * (2 - 2 * diagonal - gap) / (4 * diagonal * (1 - gap));
    return haversine >= 0 && haversine < 1 ? 2 * asin(sqrt(haversine)) : M_PI;
}

static void place_edge(arc *a)
{
    const double rank = rue_ritz_rank(a->f->k, rue_last_wanted(a->f));
    a->to = fmax(a->from, fmin(a->to, widest_angle(a)));
    a->edge = rank - tie_share * fabs(rank + fmin(0, a->shift));
}

/* Keeps what converges, unless the arc is clear. */
static ruelle_status run_on_arc(arc *a, int size)
{
    rue_findings *f = a->f;
    const int known = f->known.count;
    rue_pool pool = rue_pool_make(f->ctx);
    place_edge(a);
    a->run = rue_plan_run(f, 1, size, 1);
    a->run.restarts = (int)rue_min(a->run.restarts, a->pole != 0 ? PIECE_RESTARTS : RESTARTS);
    a->run.apply = apply_operator;
    a->run.rank = rank_on_arc;
    a->run.review = review;
    a->run.is_open_ended = true;
    a->run.user = a;
    a->roots = RUE_TAKE(&pool, double complex, (RESTARTS + 2) * (int64_t)size);
    a->room = RUE_TAKE(&pool, double, a->pole != 0 ? 4 * (int64_t)f->k->rows : 0);
    a->dropped_roots = a->beyond = 0;
    a->is_clear = false;
    ruelle_status status = rue_pool_agree(&pool);
    if (!status) status = rue_krylov_schur(&a->run);
    rue_pool_free(&pool);
    rue_log(f->ctx, RUELLE_DETAIL, "angles from %.8g to %.8g, after %" PRId64 " steps: %s", a->from,
            a->to, a->run.steps,
            a->is_clear ? "no further mode"
            : a->beyond ? "further modes"
                        : "undecided");
    if (a->is_clear) f->known.count = known;
    return status || f->known.count == known ? status : rue_confirm_pairs(f);
}

static int count_ahead_of(const rue_findings *f, rue_ritz_value rate)
{
    int count = 0;
    for (int j = 0; j < f->ritz->count; j++)
        count += rue_ritz_precedes(f->k, f->ritz->values[j], rate);
    return count;
}

/* Runs until the arc is clear, or a run finds nothing that comes before the last wanted mode. */
static ruelle_status search_arc(arc *a, int size, int *runs)
{
    rue_findings *f = a->f;
    for (;;) {
        const rue_ritz_value last = rue_last_wanted(f);
        const int ahead = count_ahead_of(f, last);
        const ruelle_status status = run_on_arc(a, size);
        ++*runs;
        if (status || a->is_clear || f->ritz->count < f->wanted || count_ahead_of(f, last) <= ahead)
            return status;
    }
}

static bool may_be_cut(const arc *a, int runs)
{
    const rue_findings *f = a->f;
    return !a->is_clear && f->k->is_factored && !f->k->symmetric && !f->k->by_real_part &&
           !f->ctx->solver.max_iterations && f->ritz->count >= f->wanted && runs < MAX_PIECE_RUNS &&
           a->from > 0 && a->to - a->from > fmax(a->edge, min_piece);
}

/* At the leading Ritz value, unless that only points to a neighbour's crowd. */
static double place_to_cut(const arc *a, double reach)
{
    const double angle = fmax(a->from, fmin(a->to, a->leading_angle));
    const bool is_at_end = angle < a->from + reach || (angle > a->to - reach && a->to < M_PI);
    return is_at_end && a->beyond == 0 ? (a->from + a->to) / 2 : angle;
}

/* Cuts a narrow piece out of an arc that a run has left undecided.
 * That piece goes first, since what it finds moves the edge out for those on either side. */
static ruelle_status search_pieces(arc *a, int size, int *runs)
{
    const double reach = (a->to - a->from) / (2 * ARC_REACH * ARC_REACH);
    const double place = place_to_cut(a, reach);
    const double low = fmax(a->from, place - reach);
    const double high = fmin(a->to, place + reach);
    const double ends[3][2] = {{low, high}, {a->from, low}, {high, a->to}};
    for (int j = 0; j < 3; j++) {
        arc piece = *a;
        piece.from = ends[j][0];
        piece.to = ends[j][1];
        if (piece.from == piece.to) continue;
        const double distance = fmax(piece.to - place, place - piece.from) / ARC_REACH;
        piece.pole = (1 + distance) * cexp(I * fmin(place, M_PI - distance));
        ruelle_status status = search_arc(&piece, size, runs);
        if (!status && may_be_cut(&piece, *runs)) status = search_pieces(&piece, size, runs);
        if (status || !piece.is_clear) return status;
    }
    a->is_clear = true;
    return RUELLE_OK;
}

/* Lowers the verdict unless the arc ends up clear. */
static ruelle_status clear_arc(arc *a)
{
    rue_findings *f = a->f;
    const int size = 2 * f->wanted + BASIS_MARGIN;
    int runs = 0;
    ruelle_status status = search_arc(a, size, &runs);
    if (!status && may_be_cut(a, runs)) status = search_pieces(a, size, &runs);
    if (!status && !a->is_clear && f->ritz->count >= f->wanted)
        status = search_arc(a, 2 * size, &runs);
    /* A periodic chain is known to have modes all round the circle. */
    const bool is_lacking = a->beyond > 0 || f->ritz->count < f->wanted ||
                            (f->k->model->info.period > 1 && !f->k->by_real_part);
    if (!a->is_clear) f->verdict = is_lacking ? RUE_INCOMPLETE : RUE_UNPROVEN;
    return status;
}

ruelle_status rue_exclude_negative(rue_findings *f)
{
    arc a = {.f = f, .diagonal = rue_koopman_min_diagonal(f->k), .from = M_PI, .to = M_PI};
    f->verdict = RUE_COMPLETE;
    if (f->k->by_real_part || widest_angle(&a) < M_PI) return RUELLE_OK;
    return clear_arc(&a);
}

/* A real spectrum has just two ends, and the shift at hand suits this one. */
static ruelle_status exclude_real(rue_findings *f, double shift)
{
    arc a = {.f = f, .is_inverted = true, .shift = shift};
    const ruelle_status status = clear_arc(&a);
    return status || !a.is_clear ? status : rue_exclude_negative(f);
}

ruelle_status rue_exclude_others(rue_findings *f, double shift)
{
    const double rank = rue_ritz_rank(f->k, rue_last_wanted(f));
    f->verdict = RUE_COMPLETE;
    /* Each closed class has an eigenvalue 1, and nothing comes before that. */
    if (f->wanted + rue_deflated_count(f) <= f->k->model->info.closed_classes &&
        fabs(rank) <= f->ctx->solver.tolerance)
        return RUELLE_OK;
    if (f->k->symmetric) return exclude_real(f, shift);

    arc a = {.f = f, .diagonal = rue_koopman_min_diagonal(f->k), .is_inverted = true};
    double middle = FIRST_SHIFT * (rank + shift);
    ruelle_status status = RUELLE_OK;
    /* An arc that stays undecided does not keep the others from being searched. */
    do {
        a.from = a.to;
        a.to = fmin(ARC_REACH * middle, widest_angle(&a));
        a.shift = fmin(0, shift) + fmax(fabs(rank + shift), a.to / ARC_REACH);
        status = clear_arc(&a);
        middle = ARC_REACH * a.to;
    } while (!status && f->verdict != RUE_INCOMPLETE && a.to > 0 && a.to < widest_angle(&a));
    return status;
}
