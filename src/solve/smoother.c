/* The Gauss-Seidel method in single precision, in alternate directions, so that a value travels far
 * along any drift.
 *
 * Rounding only makes it a slightly different smoother. Multigrid takes the residual of its result
 * in double precision, so none of that rounding reaches the coarse levels, which would magnify it
 * by the chain's slowest timescale. */
#include "solve/smoother.h"

#include <math.h>

/* The largest entry is scaled to this, which leaves room for it to grow 1e14 times. */
static const double scaled_peak = 0x1p80;

/* What matters by weight must stay 20 decades clear of underflow. */
static const double widest_range = 1e40;

rue_smoother rue_smoother_make(const rue_generator *a, const double *inverse_diagonal,
                               rue_pool *pool)
{
    rue_smoother s = {a->weight, inverse_diagonal, .pattern = rue_permute(a->rates, pool)};
    s.rates = RUE_TAKE(pool, double, s.pattern.slots);
    s.scaled = RUE_TAKE(pool, float, s.pattern.slots);
    s.b = RUE_TAKE(pool, float, s.pattern.places);
    s.x = RUE_TAKE(pool, float, s.pattern.length);
    s.operand = RUE_TAKE(pool, double, s.pattern.length);
    s.image = RUE_TAKE(pool, double, s.pattern.places);
    if (pool->status) return s;
    rue_permuted_fill(&s.pattern, s.rates);
    rue_permuted_narrow(&s.pattern, s.rates, inverse_diagonal, s.scaled);
    return s;
}

/* The scale that fits b / diagonal into floats, or 0 if there is none. */
static double find_global_scale(const rue_smoother *s, const double *b)
{
    const rue_matrix *a = s->pattern.a;
    double peaks[2] = {0, 0}; /* plain, and by weight */
    for (int32_t i = 0; i < a->rows; i++) {
        const double size = fabs(s->inverse_diagonal[i] * b[i]);
        peaks[0] = size > peaks[0] ? size : peaks[0];
        peaks[1] = s->weight[i] * size > peaks[1] ? s->weight[i] * size : peaks[1];
    }
    MPI_Allreduce(MPI_IN_PLACE, peaks, 2, MPI_DOUBLE, MPI_MAX, a->pool.ctx->comm);
    const double scale = scaled_peak / peaks[0];
    return isnormal(scale) && peaks[0] <= widest_range * peaks[1] ? scale : 0;
}

bool rue_smooth(const rue_smoother *s, int sweeps, const double *b, double *x)
{
    const int32_t rows = s->pattern.a->rows;
    const int32_t *place = s->pattern.place;
    const double scale = find_global_scale(s, b);
    if (scale == 0) return false;
    for (int32_t i = 0; i < rows; i++)
        s->x[place[i]] = s->b[place[i]] = (float)(scale * (s->inverse_diagonal[i] * b[i]));
    for (int sweep = 0; sweep < sweeps; sweep++)
        rue_permuted_sweep(&s->pattern, s->scaled, sweep % 2, s->b, s->x);
    const double unit = 1 / scale;
    for (int32_t i = 0; i < rows; i++) x[i] = unit * s->x[place[i]];
    return true;
}

void rue_smoother_laplacian(const rue_smoother *s, const double *leak, const double *x, double *y)
{
    const int32_t rows = s->pattern.a->rows;
    const int32_t *place = s->pattern.place;
    for (int32_t i = 0; i < rows; i++) s->operand[place[i]] = x[i];
    rue_permuted_laplacian(&s->pattern, s->rates, s->operand, s->image);
    for (int32_t i = 0; i < rows; i++) y[i] = s->image[place[i]] + (leak ? leak[i] * x[i] : 0);
}
