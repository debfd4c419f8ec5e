/* The rank-local loops that take the time. They never allocate, communicate or fail.
 *
 * A "block" is `width` vectors side by side: x[i * width + w] is lane w of state i. Any width
 * works; 1, 2, 4 and multiples of 8 are fastest. */
#ifndef RUE_KERNELS_KERNELS_H
#define RUE_KERNELS_KERNELS_H

#include <stdbool.h>
#include <stdint.h>

typedef struct rue_csr {
    const int64_t *start;
    const int32_t *column;
    const double *value;
} rue_csr;

typedef struct rue_kernel_table {
    const char *name;

    /* y = rows begin ... end - 1 of A x. y starts at row `begin`. */
    void (*multiply)(const rue_csr *a, int32_t begin, int32_t end, int width, const double *x,
                     double *y);

    /* Also z = B x in the same pass, where B has A's pattern and the values `second`. */
    void (*multiply_pair)(const rue_csr *a, const double *second, int32_t begin, int32_t end,
                          int width, const double *x, double *y, double *z);

    /* y = rows begin ... end - 1 of L x, where (L x)[i] = leak[i] x[i] + sum over j of
     * A[i][j] (x[i] - x[j]). This form loses nothing where x is nearly level, and A's diagonal
     * drops out. `leak` may be NULL; y starts at row `begin`. */
    void (*laplacian)(const rue_csr *a, const double *leak, int32_t begin, int32_t end, int width,
                      const double *x, double *y);

    /* A Gauss-Seidel sweep over `rows` rows, in either direction: x[i] += gain[i] (b - L x)[i]. */
    void (*sweep)(const rue_csr *a, const double *leak, const double *gain, int32_t rows,
                  bool backward, int width, const double *b, double *x);

    /* sums[w] += sum over i of weight[i] x[i][w], for `rows` rows of a block. */
    void (*weigh)(int32_t rows, int width, const double *weight, const double *x, double *sums);
} rue_kernel_table;

/* The best table that this processor can run, unless RUELLE_KERNEL names a narrower one. */
const rue_kernel_table *rue_kernels(void);

/* The tables that this processor can run, from the portable one up. NULL past the last. */
const rue_kernel_table *rue_kernels_at(int index);

extern const rue_kernel_table rue_kernels_portable;
extern const rue_kernel_table rue_kernels_avx2;
extern const rue_kernel_table rue_kernels_avx512;

#endif
