#include "response/convolution/transforms.h"

#include <fftw3.h>
#include <pthread.h>

/* No trials, so that every rank and run gets the same plan; and no buffers, which a transform would
 * allocate each time. */
static const unsigned planning = FFTW_ESTIMATE | FFTW_NO_BUFFERING;

/* FFTW ends the process if it is out of memory, so it is called only with room to spare: this much
 * for its planner, and two spectra for its tables. */
static const int64_t planner_bytes = 4 << 20;

/* Of FFTW's functions, only the transforms themselves are thread-safe. */
static pthread_mutex_t planner = PTHREAD_MUTEX_INITIALIZER;

static void plan_level(rue_transforms *t, int level, rue_pool *pool)
{
    const int size = 2 * (int)rue_block_of_level(level);
    const int64_t table_bytes = 2 * rue_spectrum_size(level) * (int64_t)sizeof(double);
    double *values = RUE_TAKE(pool, double, size);
    fftw_complex *spectrum = RUE_TAKE(pool, fftw_complex, size / 2 + 1);
    rue_drop(pool, RUE_TAKE(pool, char, planner_bytes + table_bytes));
    if (pool->status) return;
    pthread_mutex_lock(&planner);
    t->forward[level] = fftw_plan_dft_r2c_1d(size, values, spectrum, planning);
    t->backward[level] = fftw_plan_dft_c2r_1d(size, spectrum, values, planning);
    pthread_mutex_unlock(&planner);
    t->levels++;
    rue_drop(pool, spectrum);
    rue_drop(pool, values);
    if (!t->forward[level] || !t->backward[level])
        pool->status =
            rue_fail(pool->ctx, RUELLE_ERR_SOLVER, "FFTW has no plan for %d values", size);
}

void rue_transforms_plan(rue_transforms *transforms, int levels, rue_pool *pool)
{
    while (!pool->status && transforms->levels < levels)
        plan_level(transforms, transforms->levels, pool);
}

void rue_transforms_destroy(rue_transforms *transforms)
{
    pthread_mutex_lock(&planner);
    for (int level = 0; level < transforms->levels; level++) {
        fftw_destroy_plan(transforms->forward[level]);
        fftw_destroy_plan(transforms->backward[level]);
    }
    pthread_mutex_unlock(&planner);
}

void rue_transform_forward(const rue_transforms *transforms, int level, double *values,
                           double *spectrum)
{
    fftw_execute_dft_r2c(transforms->forward[level], values, (fftw_complex *)spectrum);
}

void rue_transform_backward(const rue_transforms *transforms, int level, double *spectrum,
                            double *values)
{
    fftw_execute_dft_c2r(transforms->backward[level], (fftw_complex *)spectrum, values);
}
