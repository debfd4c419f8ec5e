/* M, the kicks and the lanes of a run, laid out for the tile kernels in one precision. */
#ifndef RUE_RESPONSE_FULL_TILES_H
#define RUE_RESPONSE_FULL_TILES_H

#include "response/experiment.h"
#include "response/full/wavefront.h"
#include "response/wiring.h"
#include "sparse/sliced.h"

enum {
    RUE_ABSENT = -1 /* as a place in a record */
};

/* A kick that acts on lanes has `values`, or if it is sparse, a list of `entries`. */
typedef struct rue_tiled_kick {
    bool *felt;     /* by tile: whether m has entries there, or is a model of a mixture */
    void *values;   /* on the slices of M */
    int64_t *start; /* by tile, into `entries` */
    rue_listed_entry *entries;
    bool has_diagonal; /* apart from those */
    int64_t diagonal;  /* its place in a record */
    int64_t source;    /* that of m nu */
    int64_t offset;    /* that of what is added to m x */
    char *products;    /* m x on the current tile */
    double scale;      /* in single precision: the unit of all of these */
} rue_tiled_kick;

typedef struct rue_tiles {
    const rue_step_kernels *kernels;
    int64_t real_bytes;
    rue_matrix *m; /* only its halo is left */
    rue_sliced sliced;
    rue_wavefront wavefront;
    void *values; /* of M; NULL for a mixture */
    int kick_count;
    rue_tiled_kick *kicks;

    bool is_ladder; /* see rue_ladder; term l is then that of lane l */

    int width;     /* the lanes, padded to what the kernels do fastest */
    int64_t plane; /* 0 unless each lane is a vector of its own, of this length */
    int64_t row_stride;
    int64_t lane_stride;
    void *x[2]; /* the lanes, and their next step */

    /* All else that a step reads for a tile lies together in its record, so that it is one stream.
     * The observables come first, and are doubles in either precision. */
    char *records;
    int64_t record_bytes;
    int64_t offset; /* the place of what is added to M x */

    /* In single precision, a lane stands for base + state_scale lane_scale x. Otherwise NULL. */
    const struct rue_tiles *base;
    double *state_scale;
    double *lane_scale;
} rue_tiles;

/* Tiles in double precision. The arrays live in `pool`. Whatever it returns, the caller destroys
 * tiles->m. Collective. */
ruelle_status rue_tiles_make(const rue_setup *setup, const rue_wiring *wiring, rue_pool *pool,
                             rue_tiles *tiles);

/* Gives tiles that have their matrices empty lanes and records, and fits their waves. The pool's
 * status tells whether it worked. Local, as are the others. */
void rue_tiles_allocate_vectors(rue_tiles *tiles, const rue_setup *setup, const rue_wiring *wiring,
                                rue_pool *pool);

void rue_tiles_clear_lanes(const rue_tiles *tiles);

static inline int64_t rue_tiles_index(const rue_tiles *tiles, int64_t state, int64_t lane)
{
    return state * tiles->row_stride + lane * tiles->lane_stride;
}

/* The same within the lanes of one tile that are kept apart, as products and offsets are. */
static inline int64_t rue_tile_index(const rue_tiles *tiles, int64_t row, int64_t lane)
{
    return row * tiles->row_stride + lane * (tiles->plane ? RUE_TILE : 1);
}

/* What such lanes take. */
static inline int64_t rue_tile_bytes(const rue_tiles *tiles)
{
    return tiles->real_bytes * RUE_TILE * tiles->width;
}

static inline int64_t rue_tile_rows(const rue_tiles *tiles, int64_t tile)
{
    return rue_min(RUE_TILE, tiles->m->rows - tile * RUE_TILE);
}

static inline void *rue_recorded(const rue_tiles *tiles, int64_t tile, int64_t place)
{
    return tiles->records + tile * tiles->record_bytes + place;
}

static inline double *rue_recorded_observable(const rue_tiles *tiles, int64_t tile, int64_t index)
{
    return (double *)rue_recorded(tiles, tile, 0) + index * RUE_TILE;
}

#endif
