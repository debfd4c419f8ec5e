/* Cells that turn continuous coordinates into states: boxes of a grid, or the cells around centres.
 * A point is `dimensions` doubles, and several points lie one after another. */
#ifndef RUELLE_CELLS_H
#define RUELLE_CELLS_H

#include <ruelle/counts.h>

#ifdef __cplusplus
extern "C" {
#endif

/** Points that can be passed over more than once, of which each rank has a share. */
typedef struct ruelle_points ruelle_points;

/** Wraps this rank's `count` points, which are borrowed until the wrapper is destroyed. Results
 *  depend only on the points of all ranks laid end to end. Collective; one pass over them. */
RUELLE_API ruelle_status ruelle_points_wrap(ruelle_context *ctx, int dimensions, int64_t count,
                                            const double *coordinates, ruelle_points **points);

/** Frees the points. Collective. */
RUELLE_API void ruelle_points_destroy(ruelle_points *points);

/** The number of coordinates of a point. Local. */
RUELLE_API int ruelle_points_dimensions(const ruelle_points *points);

typedef struct ruelle_cells ruelle_cells;

/** An axis of a grid. Box k holds low + k w <= x < low + (k + 1) w, and the last also `high`. */
typedef struct ruelle_axis {
    int64_t boxes;
    double low; /**< If it equals `high`, both are taken from the points. */
    double high;
    bool periodic; /**< `high` is `low` again; the bounds must be given. */
} ruelle_axis;

/** Makes a grid with one of the `axes` for each dimension, and lists the boxes that the points
 *  occupy. A box's id is its number in row-major order, or a hash of its place if the grid has over
 *  2^63 boxes. Collective; one pass over the points, and memory for the occupied boxes alone. */
RUELLE_API ruelle_status ruelle_cells_grid(const ruelle_points *points, const ruelle_axis *axes,
                                           ruelle_cells **cells);

/** Makes a grid in which every box counts as occupied. Collective; O(boxes / ranks). */
RUELLE_API ruelle_status ruelle_cells_full_grid(ruelle_context *ctx, int dimensions,
                                                const ruelle_axis *axes, ruelle_cells **cells);

typedef struct ruelle_kmeans_options {
    int64_t cells;
    /** Split cells in two until there are enough. A point is then assigned by going down that tree,
     *  in logarithmic time, and so not always to the nearest centre. */
    bool bisecting;
    uint64_t seed;
    int64_t sample; /**< Fit to about so many points; 0 means 2^22, or 16 a cell if that is more. */
} ruelle_kmeans_options;

/** Fits centres that minimise the mean squared distance to them, from k-means++ starts. Ids are
 *  0, 1, 2, ...; there are fewer cells, with a warning, if the distinct points run out. The result
 *  is the same to the last bit on any number of ranks. Collective; one pass over the points, then
 *  work on the sample. Every rank holds all centres. */
RUELLE_API ruelle_status ruelle_cells_kmeans(const ruelle_points *points,
                                             const ruelle_kmeans_options *options,
                                             ruelle_cells **cells);

/** The cells nearest to each of `count` centres, which are copied and the same on every rank.
 *  Collective; O(count^2 / ranks). */
RUELLE_API ruelle_status ruelle_cells_around(ruelle_context *ctx, int dimensions, int64_t count,
                                             const double *centres, ruelle_cells **cells);

/** Frees the cells. Collective. */
RUELLE_API void ruelle_cells_destroy(ruelle_cells *cells);

/** The number of coordinates of a point, and of centres or occupied boxes. Local. */
RUELLE_API int ruelle_cells_dimensions(const ruelle_cells *cells);
RUELLE_API int64_t ruelle_cells_count(const ruelle_cells *cells);

/** The name of a coordinate, counted from 0: the points' own, or else x, y, z or x1, x2, ...
 *  `cells` owns it. Local. */
RUELLE_API const char *ruelle_cells_name(const ruelle_cells *cells, int axis);

/** ids[k] becomes the cell of point k, or -1 if that is outside the grid or not finite. A box that
 *  is not listed as occupied still has its id. Local; quickest if points follow a trajectory. */
RUELLE_API void ruelle_cells_assign(const ruelle_cells *cells, int64_t count, const double *points,
                                    int64_t *ids);

/** Gives the centre of each of the `count` ids that this rank asks about, and refuses an id that is
 *  no cell. Collective; O(count). */
RUELLE_API ruelle_status ruelle_cells_centres(const ruelle_cells *cells, int64_t count,
                                              const int64_t *ids, double *centres);

/** Moves `count` points on by one lag, in place. They are the samples numbered from `first`; noise
 *  that depends on that number alone makes the counts the same on any number of ranks. It is called
 *  on each rank by itself, and may fail through ruelle_context_fail(). */
typedef ruelle_status (*ruelle_step_fn)(void *user, int64_t first, int64_t count, double *points);

/** Ulam's method: starts `samples` uniform points in each occupied box of a grid, and counts where
 *  `step` takes them. A sample that leaves the grid counts for the nearest box, with a note; one
 *  that is not finite is an error. The caller destroys the counts. Collective; the boxes are shared
 *  among the ranks. */
RUELLE_API ruelle_status ruelle_cells_sample(const ruelle_cells *grid, ruelle_step_fn step,
                                             void *user, int64_t samples, uint64_t seed,
                                             ruelle_counts **counts);

#ifdef __cplusplus
}
#endif
#endif
