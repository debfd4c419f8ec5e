/* The dot products and updates that the block solver's BiCGStab takes, for all its lanes in one
 * pass. Short runs of rows are summed in single precision, and the runs in double. */
#include "solve/block/lanes.h"

#include <string.h>

enum {
    LANES = RUE_SHIFTED_LANES,
    WIDTH = RUE_SHIFTED_WIDTH,
    ROWS_IN_RUN = 256 /* that are summed in single precision */
};

static void narrow(const rue_lanes *numbers, float *row)
{
    for (int w = 0; w < LANES; w++) {
        row[w] = (float)creal(numbers->at[w]);
        row[LANES + w] = (float)cimag(numbers->at[w]);
    }
}

static void add_run(const float *row, rue_lanes *sums)
{
    for (int w = 0; w < LANES; w++) sums->at[w] += row[w] + I * row[LANES + w];
}

rue_lanes rue_lanes_dot(int64_t rows, const double *weight, const float *x, const float *y)
{
    rue_lanes sums = {{0}};
    for (int64_t first = 0; first < rows; first += ROWS_IN_RUN) {
        float run[WIDTH] = {0};
        for (int64_t i = first; i < first + ROWS_IN_RUN && i < rows; i++) {
            const float *a = x + i * WIDTH;
            const float *b = y + i * WIDTH;
            const float factor = weight ? (float)weight[i] : 1;
            for (int w = 0; w < LANES; w++) {
                const float real = factor * a[w];
                const float imag = factor * a[LANES + w];
                run[w] += real * b[w] + imag * b[LANES + w];
                run[LANES + w] += real * b[LANES + w] - imag * b[w];
            }
        }
        add_run(run, &sums);
    }
    return sums;
}

void rue_lanes_add(int64_t rows, const float *x, const rue_lanes *factor, const float *y, float *z)
{
    float f[WIDTH];
    narrow(factor, f);
    for (int64_t i = 0; i < rows; i++) {
        const float *a = x + i * WIDTH;
        const float *b = y + i * WIDTH;
        float sum[WIDTH];
        for (int w = 0; w < LANES; w++) {
            sum[w] = a[w] + f[w] * b[w] - f[LANES + w] * b[LANES + w];
            sum[LANES + w] = a[LANES + w] + f[w] * b[LANES + w] + f[LANES + w] * b[w];
        }
        memcpy(z + i * WIDTH, sum, sizeof sum);
    }
}

rue_lanes rue_lanes_weigh(int64_t rows, const double *weight, const float *x)
{
    rue_lanes sums = {{0}};
    for (int64_t first = 0; first < rows; first += ROWS_IN_RUN) {
        float run[WIDTH] = {0};
        for (int64_t i = first; i < first + ROWS_IN_RUN && i < rows; i++)
            for (int w = 0; w < WIDTH; w++) run[w] += (float)weight[i] * x[i * WIDTH + w];
        add_run(run, &sums);
    }
    return sums;
}

void rue_lanes_subtract(int64_t rows, const rue_lanes *constant, float *x)
{
    float row[WIDTH];
    narrow(constant, row);
    for (int64_t i = 0; i < rows; i++)
        for (int w = 0; w < WIDTH; w++) x[i * WIDTH + w] -= row[w];
}
