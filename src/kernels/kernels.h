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
    int64_t entries; /* as far as a kernel may look ahead */
} rue_csr;

enum {
    RUE_TILE = 256,      /* rows */
    RUE_BAND_HEIGHT = 8, /* rows in a slice of either kind */
    RUE_SORTED_HEIGHT = 4,
    RUE_PERMUTED_HEIGHT = 8,
    RUE_MAX_PRODUCTS = 3, /* in one pass over a tile */
    RUE_LADDER_LANES = 4, /* at most */
    RUE_SHIFTED_LANES = 8,
    RUE_SHIFTED_WIDTH = 2 * RUE_SHIFTED_LANES, /* floats in a row */
    /* Entries ahead, at which the rows of x are asked of memory: enough to cover the 100 ns or more
     * that a server takes to answer. `column` has this many spare items at its end. */
    RUE_LOOK_AHEAD = 256
};

/* SELL-C-sigma (see sparse/sliced.c): a pattern cut into slices of a few rows, which are padded to
 * one length and stored a column at a time, so that rows advance together and no loop depends on a
 * single row's length.
 *
 * In a banded pattern, as on a grid, the entries of a slice's column lie on one diagonal: a single
 * index gives a whole vector load of x, which is "planar", each lane being a vector of its own.
 * Otherwise the rows of a tile are sorted by length, each entry has its index, and x is a block. */
typedef struct rue_slices {
    bool banded;
    const int64_t *start; /* each slice's first column */
    const int32_t *column;
    const uint8_t *row; /* unless banded: the row, within its tile, at each place of each slice */
    int64_t x_rows;
    int column_shift; /* the columns are stored shifted left by so many bits; see rue_ladder */
} rue_slices;

/* An x of up to half a megabyte stays in cache, and asking for it ahead would only cost time. */
static inline bool rue_x_is_far(const rue_slices *a, int64_t row_bytes)
{
    return a->x_rows * row_bytes > 1 << 19;
}

/* Slices whose rows lie side by side in the vectors too (see sparse/permuted.c). A folded slice
 * holds a single row, which has the first of its places. */
typedef struct rue_permuted_slices {
    int64_t count;
    const int64_t *start; /* each slice's first entry */
    const bool *is_folded;
    const int32_t *column;
} rue_permuted_slices;

/* y = A x on one tile, where A has these values on the slices. y starts at the tile. The
 * numbers are those of the kernel that gets it: doubles or floats. */
typedef struct rue_tile_product {
    const void *values;
    void *y;
    int64_t y_plane;
} rue_tile_product;

/* Products that share x and the pattern, and so a pass over both. The lengths of the planes matter
 * only for a banded pattern. */
typedef struct rue_tile_pass {
    int width;
    const void *x;
    int64_t x_plane;
    int count;
    rue_tile_product products[RUE_MAX_PRODUCTS];
    const void *wanted; /* what the caller reads next, and is fetched into cache meanwhile */
    int64_t wanted_bytes;
} rue_tile_pass;

/* The step of the commonest run, on one tile: 2 to 4 lanes, each of which feeds the next through
 * one kick m. Lane w of y is M x[w] + gains[w] m x[w - 1], where `source` stands for m x[-1].
 * Single precision adds the offsets, lanes of one tile, to the two products.
 *
 * In sorted slices the width is 2 or 4, and the columns are shifted so that they count numbers
 * instead of rows. That spares a multiplication for each load of x. */
typedef struct rue_ladder {
    int width;
    const void *values;
    const void *kick;
    const void *diagonal; /* NULL, or more of m, by row of the tile */
    const void *source;
    const void *offset;
    const void *kick_offset;
    double gains[RUE_LADDER_LANES];
    const void *x;
    const void *own; /* x from the tile on */
    int64_t x_plane;
    void *y;
    int64_t y_plane;
    const void *wanted; /* as in a pass */
    int64_t wanted_bytes;
} rue_ladder;

typedef struct rue_listed_entry {
    int32_t row; /* within its tile */
    int32_t column;
    double value;
} rue_listed_entry;

/* The parts of a step of the full engine on one tile, in one precision. */
typedef struct rue_step_kernels {
    void (*multiply)(const rue_slices *a, int64_t tile, const rue_tile_pass *pass);
    void (*step_ladder)(const rue_slices *a, int64_t tile, const rue_ladder *ladder);

    /* Adds the product of these entries with the pass's x to its first y. */
    void (*add_listed)(const rue_listed_entry *entries, int64_t count, const rue_tile_pass *pass);

    /* y[i][w] += diagonal[i] x[i][w]. Unless `x_plane` is 0, the planes of y are one tile long. */
    void (*add_diagonal)(int width, int64_t x_plane, const void *diagonal, const void *x, void *y);

    /* y[i * y_stride] += factor x[i * x_stride], for RUE_TILE values of i. */
    void (*add)(double factor, const void *x, int64_t x_stride, void *y, int64_t y_stride);

    /* sums[w] += sum over a tile of weight[i] x[i][w]. A `planar_stride` of 0 means a block. */
    void (*weigh)(int width, int64_t planar_stride, const double *weight, const void *x,
                  double *sums);
} rue_step_kernels;

/* y[i] = inverse_diagonal[i] (b[i] + (A x)[i]) for one vector; y may be x. Without
 * `inverse_diagonal`, y = A x. */
typedef struct rue_relaxation {
    int32_t rows;
    bool backward;
    const double *inverse_diagonal;
    const double *b;
    const double *x;
    double *y;
} rue_relaxation;

/* y = of_product A x + of_x x + of_b b in single precision, on blocks of 1, 2, 4 or a multiple of 8
 * lanes. b may be NULL, or y. If y is x, it is a Gauss-Seidel sweep, four rows at a time. */
typedef struct rue_single_pass {
    int width;
    bool backward;
    float of_product;
    float of_x;
    float of_b;
    float *x;
    const float *b;
    float *y;
} rue_single_pass;

/* A block of complex vectors in single precision: each row has all real parts, then all imaginary
 * ones. Lane w has the matrix T - A, where T[i][i] = 1 + scale[i] shift[w]. */
typedef struct rue_shifted_pass {
    bool is_sweep; /* x = (b + A x) / T, in place; otherwise y = b - (T - A) x, and b may be NULL */
    bool backward;
    const float *shift; /* one row of a block */
    const float *scale;
    float *x;
    const float *b;
    float *y;
} rue_shifted_pass;

/* c += a b, where c is `rows` by `width`, a multiple of 8. The steps are between neighbouring rows
 * or columns, so `a` may be a transpose. */
typedef struct rue_dense_product {
    int rows;
    int inner;
    int width;
    const double *a;
    int64_t a_row_step;
    int64_t a_column_step;
    const double *b;
    int64_t b_row_step;
    double *c;
    int64_t c_row_step;
} rue_dense_product;

typedef struct rue_kernel_table {
    const char *name;

    /* y = rows begin ... end - 1 of A x. y starts at row `begin`. */
    void (*multiply)(const rue_csr *a, int32_t begin, int32_t end, int width, const double *x,
                     double *y);

    /* y = rows begin ... end - 1 of L x, where (L x)[i] = leak[i] x[i] + sum over j of
     * A[i][j] (x[i] - x[j]). This form loses nothing where x is nearly level, and A's diagonal
     * drops out. `leak` may be NULL; y starts at row `begin`. */
    void (*laplacian)(const rue_csr *a, const double *leak, int32_t begin, int32_t end, int width,
                      const double *x, double *y);

    /* A Gauss-Seidel sweep over `rows` rows, in either direction: x[i] += inverse_diagonal[i] (b -
     * L x)[i]. */
    void (*sweep)(const rue_csr *a, const double *leak, const double *inverse_diagonal,
                  int32_t rows, bool backward, int width, const double *b, double *x);

    /* The same for L + i imag, where b, x and the inverse diagonal are complex. */
    void (*sweep_complex)(const rue_csr *a, const double *leak, double imag,
                          const double *inverse_diagonal, int32_t rows, bool backward,
                          const double *b, double *x);

    void (*multiply_tile)(const rue_slices *a, int64_t tile, const rue_tile_pass *pass);

    /* A pass over all of a matrix whose slices are sorted. */
    void (*relax)(const rue_slices *a, const double *values, const rue_relaxation *pass);

    /* A pass over the tiles begin ... end - 1 of a matrix of so many rows, in sorted slices. */
    void (*pass_single)(const rue_slices *a, const float *values, int64_t begin, int64_t end,
                        int32_t rows, const rue_single_pass *pass);

    /* A pass over all of such a matrix. */
    void (*pass_shifted)(const rue_slices *a, const float *values, int32_t rows,
                         const rue_shifted_pass *pass);

    /* A Gauss-Seidel sweep x = b + A x, a slice at a time. */
    void (*sweep_permuted)(const rue_permuted_slices *a, const float *values, bool backward,
                           const float *b, float *x);

    /* As `laplacian`, for one vector and without a leak. */
    void (*laplacian_permuted)(const rue_permuted_slices *a, const double *values, const double *x,
                               double *y);

    rue_step_kernels double_steps;
    const rue_step_kernels *single_steps;

    /* For operands that fit in cache. */
    void (*add_dense_product)(const rue_dense_product *product);
} rue_kernel_table;

/* The best table that this processor can run, unless RUELLE_KERNEL names a narrower one. */
const rue_kernel_table *rue_kernels(void);

/* The tables that this processor can run, from the portable one up. NULL past the last. */
const rue_kernel_table *rue_kernels_at(int index);

extern const rue_kernel_table rue_kernels_portable;
extern const rue_kernel_table rue_kernels_avx2;
extern const rue_kernel_table rue_kernels_avx512;
extern const rue_step_kernels rue_single_steps_portable;
extern const rue_step_kernels rue_single_steps_avx2;
extern const rue_step_kernels rue_single_steps_avx512;

#endif
