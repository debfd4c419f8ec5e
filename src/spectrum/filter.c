/* Polynomial filters; see Y. Saad, "Numerical Methods for Large Eigenvalue Problems", SIAM (2011).
 *
 * Where eigenvalues may fill a disc, no polynomial beats a power. Where they are real, Chebyshev's
 * needs only the square root of its degree. The exponential is summed by Horner's rule, with
 * Poisson's weights. Each is a recurrence, which `term_at` spells out and `rue_filter_apply` runs,
 * one pass over the matrix for a term. */
#include "spectrum/filter.h"

#include "kernels/subnormals.h"
#include "sparse/vector.h"

enum {
    PRODUCTS_BETWEEN_CANCEL_CHECKS = 64
};

/* The Chebyshev filter is cosh(this) times larger at 1 than on the interval that it damps. */
static const double chebyshev_growth = 6;

/* The series of the exponential ends at a weight this small. */
static const double min_poisson_weight = 1e-8;

/* Dividing by the share of steps that move magnifies rounding, so it is taken to be at least this.
 */
static const double min_moving_share = 0.01;

/* next = of_product S current + of_current current + of_other other, where `other` is the vector
 * before the current one, or for the exponential the first. */
typedef struct term {
    double of_product;
    double of_current;
    double of_other;
} term;

rue_filter rue_filter_make(const rue_koopman *k, int width, rue_pool *pool)
{
    rue_filter f = {.k = k,
                    .width = width,
                    .diagonal = k->symmetric || k->by_real_part ? rue_koopman_min_diagonal(k) : 0,
                    .sliced = k->packed.sliced,
                    .values = k->packed.values};
    for (int b = 0; b < 3; b++)
        f.blocks[b] = RUE_TAKE(pool, double, ((int64_t)k->s.columns + RUE_TILE) * width);
    return f;
}

ruelle_status rue_filter_pack(rue_filter *f, rue_pool *pool)
{
    const rue_matrix *s = &f->k->s;
    if (f->values) return rue_pool_agree(pool); /* other ranks may have had no copy */
    f->sliced = rue_slice_sorted(s, pool);
    double *copy = RUE_TAKE(pool, double, rue_matrix_local_entries(s));
    if (!pool->status) {
        rue_copy(rue_matrix_local_entries(s), s->value, copy);
        f->values = rue_slice_values(&f->sliced, s, copy, pool);
    }
    rue_drop(pool, copy);
    return rue_pool_agree(pool);
}

/* By uniformisation: a step that every state may skip needs no product. */
static double moving_share(const rue_filter *f)
{
    return fmax(1 - f->diagonal, min_moving_share);
}

/* The chance of so many moves within the filter's length of time. */
static double poisson_weight(const rue_filter *f, int moves)
{
    const double mean = moving_share(f) * f->length;
    return exp(moves * log(mean) - mean - lgamma(moves + 1));
}

void rue_filter_choose(rue_filter *f, rue_filter_kind kind, int length)
{
    f->kind = kind;
    f->length = f->degree = length;
    if (kind == RUE_FILTER_LAZY_POWER) f->degree = (int)ceil(2 * moving_share(f) * length);
    if (kind == RUE_FILTER_DISC_POWER) f->degree = (int)ceil(moving_share(f) * length) | 1;
    if (kind != RUE_FILTER_EXPONENTIAL) return;
    f->degree = (int)ceil(moving_share(f) * length);
    while (poisson_weight(f, f->degree) > min_poisson_weight) f->degree++;
}

/* The damped interval starts at the lowest eigenvalue, unless negative ones may lead. */
static term chebyshev_term(const rue_filter *f, int index)
{
    const double at_one = cosh(chebyshev_growth / f->degree);
    const double lowest = 2 * f->diagonal - 1;
    const double low = f->k->by_real_part ? lowest : fmax(lowest, -1 / at_one);
    const double slope = (at_one + 1) / (1 - low);
    if (index == 0) return (term){slope, at_one - slope, 0};
    return (term){2 * slope, 2 * (at_one - slope), -1};
}

static term term_at(const rue_filter *f, int index)
{
    if (f->kind == RUE_FILTER_POWER) return (term){1, 0, 0};
    if (f->kind == RUE_FILTER_CHEBYSHEV) return chebyshev_term(f, index);
    const double stride =
        f->kind == RUE_FILTER_LAZY_POWER ? (double)f->length / f->degree : 1 / moving_share(f);
    if (f->kind != RUE_FILTER_EXPONENTIAL) return (term){stride, 1 - stride, 0};
    const double scale = index == 0 ? poisson_weight(f, f->degree) : 1;
    return (term){scale / moving_share(f), scale - scale / moving_share(f),
                  poisson_weight(f, f->degree - 1 - index)};
}

static double final_scale(const rue_filter *f)
{
    return f->kind == RUE_FILTER_CHEBYSHEV ? 1 / cosh(chebyshev_growth) : 1;
}

static void multiply_tile(const rue_filter *f, int64_t tile, const double *x, double *y)
{
    if (f->values) {
        const rue_tile_pass pass = {
            .width = f->width, .x = x, .count = 1, .products = {{.values = f->values, .y = y}}};
        rue_kernels()->multiply_tile(&f->sliced.slices, tile, &pass);
        return;
    }
    const rue_csr csr = rue_matrix_csr(&f->k->s);
    const int64_t first = tile * RUE_TILE;
    rue_kernels()->multiply(&csr, (int32_t)first, (int32_t)rue_min(first + RUE_TILE, f->k->rows),
                            f->width, x, y);
}

/* The rest of a term is added while its tile is in cache. */
static void apply_term(const rue_filter *f, term t, double *current, const double *other,
                       double *next)
{
    const int64_t tile_size = (int64_t)RUE_TILE * f->width;
    const bool is_plain = t.of_product == 1 && t.of_current == 0 && t.of_other == 0;
    rue_halo_update(&f->k->s.halo, current, f->width);
    const unsigned mode = rue_begin_flushing();
    for (int64_t tile = 0; tile * RUE_TILE < f->k->rows; tile++) {
        const int64_t first = tile * tile_size;
        multiply_tile(f, tile, current, next + first);
        for (int64_t at = first; !is_plain && at < first + tile_size; at++)
            next[at] =
                t.of_product * next[at] + t.of_current * current[at] + t.of_other * other[at];
    }
    rue_end_flushing(mode);
}

ruelle_status rue_filter_apply(const rue_filter *f, const double *x, double *y)
{
    const int64_t n = f->k->rows;
    const int width = f->width;
    const double *other = f->blocks[0];
    double *current = f->blocks[0];
    for (int64_t i = 0; i < n; i++)
        for (int w = 0; w < width; w++) current[i * width + w] = x[w * n + i];
    for (int d = 0; d < f->degree; d++) {
        if ((d + 1) % PRODUCTS_BETWEEN_CANCEL_CHECKS == 0) {
            const ruelle_status status = rue_agree_on_cancel(f->k->pool.ctx);
            if (status) return status;
        }
        const int place = f->kind == RUE_FILTER_CHEBYSHEV     ? (d + 1) % 3
                          : f->kind == RUE_FILTER_EXPONENTIAL ? 1 + d % 2
                                                              : 1 - d % 2;
        apply_term(f, term_at(f, d), current, other, f->blocks[place]);
        if (f->kind != RUE_FILTER_EXPONENTIAL) other = current;
        current = f->blocks[place];
    }
    const double scale = final_scale(f);
    for (int64_t i = 0; i < n; i++)
        for (int w = 0; w < width; w++) y[w * n + i] = scale * current[i * width + w];
    return RUELLE_OK;
}

double rue_filter_gain(const rue_filter *f, double complex lambda)
{
    double complex other = 1;
    double complex current = 1;
    for (int d = 0; d < f->degree; d++) {
        const term t = term_at(f, d);
        const double complex next =
            (t.of_product * lambda + t.of_current) * current + t.of_other * other;
        if (f->kind != RUE_FILTER_EXPONENTIAL) other = current;
        current = next;
    }
    return final_scale(f) * cabs(current);
}

double rue_filter_floor(const rue_filter *f)
{
    return f->kind == RUE_FILTER_CHEBYSHEV ? final_scale(f) : 0;
}
