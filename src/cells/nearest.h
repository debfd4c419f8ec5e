/* The nearest of many centres, exactly, with ties going to the lowest number. Each centre knows its
 * closest neighbours, so a search that starts near a point can prove its answer by the triangle
 * inequality. In many dimensions that fails, and points are compared with all centres by BLAS. */
#ifndef RUE_CELLS_NEAREST_H
#define RUE_CELLS_NEAREST_H

#include "cells/points.h"

enum {
    RUE_QUERY_BATCH = 64
};

typedef struct rue_neighbour {
    double gap;
    int64_t centre;
} rue_neighbour;

typedef struct rue_nearest {
    const ruelle_context *ctx;
    int dimensions;
    int64_t count;
    const double *centres; /* borrowed */
    int listed;            /* neighbours of each, by rising gap */
    rue_neighbour *neighbours;
    double *shifted; /* the centres less the first, which keeps products from cancelling */
    double *norms;   /* their squared lengths */
    double largest_norm;
    double *scratch;
} rue_nearest;

/* The arrays live in `pool`. Update it before use, and whenever the centres move. Collective. */
ruelle_status rue_nearest_make(rue_pool *pool, int dimensions, int64_t count, const double *centres,
                               rue_nearest *nearest);
void rue_nearest_update(rue_nearest *nearest);

typedef struct rue_query {
    const double *point;
    int64_t centre; /* a guess, or -1 for the last query's answer; then the answer */
    double distance;
    double rival; /* no other centre is nearer than this */
} rue_query;

/* Answers up to a batch of queries. Local. */
void rue_nearest_find(const rue_nearest *nearest, int count, rue_query *queries);

#endif
