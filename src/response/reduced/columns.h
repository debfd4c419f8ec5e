/* Many vectors over states, in single or double precision, and their products with a few others
 * that lie side by side. Small matrices are column-major. All calls are local. */
#ifndef RUE_RESPONSE_REDUCED_COLUMNS_H
#define RUE_RESPONSE_REDUCED_COLUMNS_H

#include "response/reduced/space.h"

enum {
    RUE_MAX_BLOCKS_AT_ONCE = 5
};

typedef struct rue_columns {
    int32_t rows;
    int64_t stride;
    int count;
    int capacity;
    const double *first; /* column 0, which is borrowed, and never rounded */
    float *narrow;       /* one of these two is NULL */
    double *wide;
    double *panel; /* scratch */
    double *gathered;
    float *narrow_block;
    float *narrow_small;
} rue_columns;

/* It starts with one column. The arrays live in `pool`, whose status tells whether it worked. */
rue_columns rue_columns_make(int32_t rows, const double *first, int capacity, bool is_single,
                             rue_pool *pool);

/* Changes to double precision, and to a capacity that holds the present columns. The pool's status
 * tells whether it worked. */
void rue_columns_widen(rue_columns *v, int capacity, rue_pool *pool);

/* Appends `width` vectors, and rounds x to what it has stored. */
void rue_columns_append(rue_columns *v, int width, double *x);

/* c = this rank's part of V^T block, in the precision of the columns. */
void rue_columns_overlap(const rue_columns *v, const double *block, double *c);

/* block += factor V c, likewise. */
void rue_columns_add(const rue_columns *v, double factor, const double *c, double *block);

/* c = this rank's part of V^T [x[0] x[1] ...], in double precision, for `count` blocks that are
 * `width` wide. */
void rue_columns_project(const rue_columns *v, int count, int width, double *const *x, double *c);

#endif
