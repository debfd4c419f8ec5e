/* Partitioned convolution with no delay: W. G. Gardner, "Efficient convolution without input-output
 * delay", J. Audio Eng. Soc. 43 (1995).
 *
 * 1. The nearest lags are summed directly.
 * 2. Each level covers the lags from one of its blocks to one of the next level's, in partitions of
 *    a block, by overlap-save. They need only inputs of blocks that are complete.
 * 3. The exponentials of the tail are a recurrence on the delayed input, a block at a time. */
#include "response/convolution/convolver.h"

#include "sparse/vector.h"

#include <cblas.h>

enum {
    BLOCK = RUE_FIRST_BLOCK
};

static void transform_partitions(rue_convolver *c, int level, rue_pool *pool)
{
    const rue_green_function *g = c->green;
    const int64_t block = rue_block_of_level(level);
    const int64_t end = level + 1 < c->levels ? RUE_BLOCK_GROWTH * block : g->length;
    c->partitions[level] = (end - 1) / block;
    c->spectra[level] = RUE_TAKE(pool, double, (c->partitions[level] * rue_spectrum_size(level)));
    double *padded = RUE_TAKE(pool, double, 2 * block);
    for (int64_t p = 0; !pool->status && p < c->partitions[level]; p++) {
        const int64_t first = (p + 1) * block;
        rue_fill(block, 0, padded);
        rue_add_scaled(rue_min(block, end - first), 0.5 / (double)block, g->head + first, padded);
        rue_transform_forward(c->transforms, level, padded,
                              c->spectra[level] + p * rue_spectrum_size(level));
    }
    rue_drop(pool, padded);
}

static void tabulate_tail(rue_convolver *c, rue_pool *pool)
{
    const rue_green_function *g = c->green;
    c->powers = RUE_TAKE(pool, double, (int64_t)(BLOCK + 1) * g->terms);
    c->losses = RUE_TAKE(pool, double, g->terms);
    for (int j = 0; !pool->status && j < g->terms; j++) {
        for (int64_t k = 0; k <= BLOCK; k++)
            c->powers[k * g->terms + j] = rue_power_of_rate(g->rate[j], k);
        for (int64_t k = 0; k < BLOCK; k++)
            c->tail[k] += g->amplitude[j] * c->powers[k * g->terms + j];
        c->losses[j] = -expm1(BLOCK * log1p(-rue_gap_of_rate(g->rate[j])));
    }
}

void rue_convolver_make(const rue_green_function *green, rue_transforms *transforms, rue_pool *pool,
                        rue_convolver *convolver)
{
    rue_convolver *c = convolver;
    *c = (rue_convolver){.green = green, .transforms = transforms};
    for (int64_t k = 0; k < rue_min(BLOCK, green->length); k++)
        c->nearest[BLOCK - 1 - k] = green->head[k];
    while (c->levels < RUE_MAX_LEVELS && rue_block_of_level(c->levels) < green->length) c->levels++;
    rue_transforms_plan(transforms, c->levels, pool);
    for (int level = 0; level < c->levels; level++) transform_partitions(c, level, pool);
    tabulate_tail(c, pool);
}

void rue_convolver_start(const rue_convolver *convolver, rue_pool *pool, rue_convolver_state *state)
{
    const rue_green_function *g = convolver->green;
    const int top = (int)rue_max(0, convolver->levels - 1);
    *state = (rue_convolver_state){.convolver = convolver, .memory = 2 * rue_block_of_level(top)};
    while (g->terms > 0 && state->memory < g->length) state->memory *= 2;
    state->inputs = RUE_TAKE(pool, double, 2 * state->memory);
    for (int level = 0; level < convolver->levels; level++) {
        const int64_t size = rue_spectrum_size(level);
        state->spectra[level] = RUE_TAKE(pool, double, (convolver->partitions[level] * size));
        state->outputs[level] = RUE_TAKE(pool, double, size);
    }
    state->modes = RUE_TAKE(pool, rue_double_double, g->terms);
    state->scratch = RUE_TAKE(pool, double, rue_max(rue_spectrum_size(top), g->terms));
}

/* The inputs from so many steps ago on. */
static double *latest_inputs(const rue_convolver_state *s, int64_t count)
{
    return s->inputs + (s->step & (s->memory - 1)) + s->memory - count;
}

static void add_complex_products(int64_t size, const double *restrict a, const double *restrict b,
                                 double *restrict sum)
{
    for (int64_t i = 0; i < size; i += 2) {
        sum[i] += a[i] * b[i] - a[i + 1] * b[i + 1];
        sum[i + 1] += a[i] * b[i + 1] + a[i + 1] * b[i];
    }
}

static void begin_level(const rue_convolver_state *s, int level)
{
    const rue_convolver *c = s->convolver;
    const int64_t block = rue_block_of_level(level);
    const int64_t size = rue_spectrum_size(level);
    const int64_t partitions = c->partitions[level];
    const int64_t done = s->step / block;
    rue_transform_forward(c->transforms, level, latest_inputs(s, 2 * block),
                          s->spectra[level] + done % partitions * size);
    rue_fill(size, 0, s->scratch);
    for (int64_t p = 0; p < rue_min(partitions, done); p++)
        add_complex_products(size, c->spectra[level] + p * size,
                             s->spectra[level] + (done - p) % partitions * size, s->scratch);
    rue_transform_backward(c->transforms, level, s->scratch, s->outputs[level]);
}

/* The head is longer than a block, so the inputs that reach the tail in this block are known. */
static void add_tail(rue_convolver_state *s)
{
    const rue_convolver *c = s->convolver;
    const rue_green_function *g = c->green;
    const double *delayed = latest_inputs(s, g->length);
    double backward[BLOCK];
    for (int i = 0; i < BLOCK; i++) backward[i] = delayed[BLOCK - 1 - i];
    for (int i = 0; i < BLOCK; i++)
        s->pending[i] += cblas_ddot(i + 1, c->tail, 1, backward + BLOCK - 1 - i, 1);

    for (int j = 0; j < g->terms; j++)
        s->scratch[j] = g->amplitude[j] * rue_double_double_value(s->modes[j]);
    cblas_dgemv(CblasColMajor, CblasTrans, g->terms, BLOCK, 1, c->powers, g->terms, s->scratch, 1,
                1, s->pending, 1);
    cblas_dgemv(CblasColMajor, CblasNoTrans, g->terms, BLOCK, 1, c->powers + g->terms, g->terms,
                backward, 1, 0, s->scratch, 1);
    for (int j = 0; j < g->terms; j++) {
        const double loss = c->losses[j] * rue_double_double_value(s->modes[j]);
        rue_double_double_add(&s->modes[j], s->scratch[j] - loss);
        s->modes[j] = rue_double_double_rounded(s->modes[j]);
    }
}

static void begin_block(rue_convolver_state *s)
{
    rue_fill(BLOCK, 0, s->pending);
    for (int level = 0; level < s->convolver->levels; level++) {
        const int64_t block = rue_block_of_level(level);
        if (s->step % block == 0) begin_level(s, level);
        rue_add_scaled(BLOCK, 1, s->outputs[level] + block + s->step % block, s->pending);
    }
    if (s->convolver->green->terms > 0) add_tail(s);
}

double rue_convolver_step(rue_convolver_state *state, double input)
{
    rue_convolver_state *s = state;
    const int64_t place = s->step % BLOCK;
    if (place == 0) begin_block(s);
    const int64_t at = s->step++ & (s->memory - 1);
    s->inputs[at] = s->inputs[at + s->memory] = s->convolver->green->unit * input;
    return s->pending[place] +
           cblas_ddot(BLOCK, s->convolver->nearest, 1, latest_inputs(s, BLOCK), 1);
}
