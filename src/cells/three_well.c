/* Ulam sampling of the three-well system, whose potential is
 *
 *     V = 3 e^(-x^2 - (y - 1/3)^2) - 3 e^(-x^2 - (y - 5/3)^2)
 *       - 5 e^(-(x + 1)^2 - y^2) - 5 e^(-(x - 1)^2 - y^2) + x^4 / 5 + (y - 1/3)^4 / 5 - y.
 *
 * Samples are numbered cell by cell, and a sample's noise is Threefry (Salmon et al., 2011) of its
 * number, so any rank can compute any sample. They move in batches, one to a vector lane. */
#include <ruelle/simulate.h>

#include "cells/elementary.h"
#include "core/context.h"

#include <Random123/threefry.h>

/* A copy of the function for each vector width, picked when the library is loaded. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define EVERY_WIDTH __attribute__((flatten, target_clones("avx512f", "avx2", "default")))
#else
#define EVERY_WIDTH
#endif

enum {
    DEFAULT_GRID = 25,
    DEFAULT_SAMPLES = 20000,
    LARGEST_GRID = 10000, /* so that a cell is a thousand roundings of a position wide */
    STEPS = 20,
    BATCH = 256
};

static const double half_width = 2.5;
static const double time_step = 0.05;
static const double noise_strength = 0.7;

/* Euler's scheme turns unstable on the quartic walls under about twice this drift. */
static const double largest_push = 20;

typedef struct batch {
    int64_t first; /* the number of the sample in lane 0 */
    uint64_t seed;
    float x[BATCH];
    float y[BATCH];
    uint32_t words[4][BATCH];
} batch;

static ruelle_three_well_options with_defaults(const ruelle_three_well_options *options)
{
    ruelle_three_well_options full = options ? *options : (ruelle_three_well_options){0};
    if (full.grid == 0) full.grid = DEFAULT_GRID;
    if (full.samples == 0) full.samples = DEFAULT_SAMPLES;
    return full;
}

static ruelle_status check_options(ruelle_context *ctx, const ruelle_three_well_options *options)
{
    if (options->grid < 1 || options->grid > LARGEST_GRID)
        return rue_fail(ctx, RUELLE_ERR_INPUT,
                        "the grid must have 1 to %d cells a side, not %" PRId64, LARGEST_GRID,
                        options->grid);
    const int64_t most_samples = (INT64_C(1) << 53) / (options->grid * options->grid);
    if (options->samples < 1 || options->samples > most_samples)
        return rue_fail(ctx, RUELLE_ERR_INPUT,
                        "a cell must have 1 to %" PRId64 " samples, not %" PRId64, most_samples,
                        options->samples);
    if (!(fabs(options->push[0]) <= largest_push && fabs(options->push[1]) <= largest_push))
        return rue_fail(ctx, RUELLE_ERR_INPUT,
                        "a push of %g,%g makes the time step unstable; keep each part within %g",
                        options->push[0], options->push[1], largest_push);
    return RUELLE_OK;
}

/* The coordinate of a place that lies `cells` cell widths into the square. */
static double coordinate(int64_t grid, double cells)
{
    return half_width * (2 * cells / (double)grid - 1);
}

static int64_t nearest_index(int64_t grid, double position)
{
    const double cells = (position / half_width + 1) / 2 * (double)grid;
    return cells > 0 ? (int64_t)(cells < (double)grid ? cells : (double)grid - 1) : 0;
}

/* Fills the batch's words with every sample's draw number `draw`. */
EVERY_WIDTH static void draw_words(batch *samples, uint32_t draw)
{
    const threefry4x32_key_t key = {{(uint32_t)samples->seed, (uint32_t)(samples->seed >> 32)}};
    const uint64_t number = (uint64_t)samples->first / BATCH;
    for (uint32_t lane = 0; lane < BATCH; lane++) {
        const threefry4x32_ctr_t counter = {
            {lane, draw, (uint32_t)number, (uint32_t)(number >> 32)}};
        const threefry4x32_ctr_t random = threefry4x32(counter, key);
        for (int word = 0; word < 4; word++) samples->words[word][lane] = random.v[word];
    }
}

/* -grad V. The four Gaussians are multiples of three exponentials. */
static inline void force(float x, float y, float *fx, float *fy)
{
    const float bell = rue_expf(-x * x - y * y);
    const float east = rue_expf(2 * x);
    const float north = rue_expf(y * (2.f / 3));
    const float north2 = north * north;

    const float hill = (float)(3 * exp(-1. / 9)) * bell * north;
    const float top = (float)(-3 * exp(-25. / 9)) * bell * north2 * north2 * north;
    const float left = (float)(-5 / M_E) * bell / east;
    const float right = (float)(-5 / M_E) * bell * east;

    const float v = y - 1.f / 3;
    *fx = 2 * (x * (hill + top) + (x + 1) * left + (x - 1) * right) - 0.8f * x * x * x;
    *fy = 2 * (v * hill + (y - 5.f / 3) * top + y * (left + right)) - 0.8f * v * v * v + 1;
}

/* One Euler-Maruyama step, whose noise comes from the words `word` and `word` + 1. */
EVERY_WIDTH static void take_step(batch *samples, int word, float push_x, float push_y)
{
    const float dt = (float)time_step;
    const float kick = (float)(noise_strength * sqrt(time_step));
    for (int lane = 0; lane < BATCH; lane++) {
        float fx;
        float fy;
        float wx;
        float wy;
        force(samples->x[lane], samples->y[lane], &fx, &fy);
        rue_normal_pair(samples->words[word][lane], samples->words[word + 1][lane], &wx, &wy);
        samples->x[lane] += dt * (fx + push_x) + kick * wx;
        samples->y[lane] += dt * (fy + push_y) + kick * wy;
    }
}

/* Scatters the first `length` samples over their cells, which it writes to `from`. */
static void start(batch *samples, const ruelle_three_well_options *options, int length,
                  int64_t *from)
{
    const int64_t grid = options->grid;
    draw_words(samples, 0);
    for (int lane = 0; lane < length; lane++) {
        from[lane] = (samples->first + lane) / options->samples;
        const int64_t ix = from[lane] / grid;
        const int64_t iy = from[lane] % grid;
        const double across = rue_uniform(samples->words[0][lane]);
        const double up = rue_uniform(samples->words[1][lane]);
        samples->x[lane] = (float)coordinate(grid, (double)ix + across);
        samples->y[lane] = (float)coordinate(grid, (double)iy + up);
    }
}

static void evolve(batch *samples, const double push[2])
{
    for (int step = 0; step < STEPS; step++) {
        /* A draw has four words, which last for two steps. */
        if (step % 2 == 0) draw_words(samples, (uint32_t)(1 + step / 2));
        take_step(samples, 2 * (step % 2), (float)push[0], (float)push[1]);
    }
}

/* Counts the `length` samples from number `first` on, and adds to `strays` those that end outside
 * the square. */
static ruelle_status count_batch(const ruelle_three_well_options *options, int64_t first,
                                 int length, ruelle_counts *counts, int64_t *strays)
{
    batch samples = {.first = first, .seed = options->seed};
    int64_t from[BATCH];
    int64_t to[BATCH];
    start(&samples, options, length, from);
    evolve(&samples, options->push);
    for (int lane = 0; lane < length; lane++) {
        const double x = samples.x[lane];
        const double y = samples.y[lane];
        *strays += !(fabs(x) <= half_width && fabs(y) <= half_width);
        to[lane] =
            nearest_index(options->grid, x) * options->grid + nearest_index(options->grid, y);
    }
    return ruelle_counts_add_pairs(counts, length, from, to, NULL);
}

static ruelle_status count_samples(ruelle_context *ctx, const ruelle_three_well_options *options,
                                   ruelle_counts *counts)
{
    const int64_t total = options->grid * options->grid * options->samples;
    const int64_t batches = (total + BATCH - 1) / BATCH;
    const int64_t begin = rue_share_start(batches, ctx->rank, ctx->ranks);
    const int64_t end = rue_share_start(batches, ctx->rank + 1, ctx->ranks);

    ruelle_status status = RUELLE_OK;
    int64_t strays = 0;
    for (int64_t b = begin; b < end && !status; b++) {
        const int length = (int)rue_least(BATCH, total - b * BATCH);
        status = count_batch(options, b * BATCH, length, counts, &strays);
        rue_progress(ctx, "sampling", (double)(b + 1 - begin) / (double)(end - begin));
    }
    status = rue_agree(ctx, status);
    strays = rue_sum_int(ctx, strays);
    if (!status && strays > 0)
        rue_log(ctx, strays > total / 1000 ? RUELLE_WARNING : RUELLE_NOTE,
                "%" PRId64 " of %" PRId64
                " samples ended outside the grid, and were counted for the nearest cell",
                strays, total);
    return status;
}

ruelle_status ruelle_three_well_counts(ruelle_context *ctx,
                                       const ruelle_three_well_options *options,
                                       ruelle_counts **counts)
{
    const ruelle_three_well_options full = with_defaults(options);
    *counts = NULL;
    ruelle_status status = check_options(ctx, &full);
    if (!status) status = ruelle_counts_create(ctx, 1, RUELLE_COUNT_SLIDING, counts);
    if (!status) status = count_samples(ctx, &full, *counts);
    if (status) {
        ruelle_counts_destroy(*counts);
        *counts = NULL;
    }
    return status;
}

void ruelle_three_well_centre(const ruelle_three_well_options *options, int64_t cell,
                              double centre[2])
{
    const int64_t grid = with_defaults(options).grid;
    const int64_t ix = cell / grid;
    const int64_t iy = cell % grid;
    centre[0] = coordinate(grid, (double)ix + 0.5);
    centre[1] = coordinate(grid, (double)iy + 0.5);
}
