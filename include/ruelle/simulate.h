/* Example systems, sampled into transition counts. */
#ifndef RUELLE_SIMULATE_H
#define RUELLE_SIMULATE_H

#include <ruelle/counts.h>

#ifdef __cplusplus
extern "C" {
#endif

/** The three-well system of V. Lucarini, arXiv:2502.07908: dx = (push - grad V) dt + 0.7 dW in the
 *  plane, taken through 20 Euler-Maruyama steps of 0.05 to make one step of the chain. The square
 *  [-2.5, 2.5]^2 is cut into grid x grid cells, with ids ix * grid + iy. */
typedef struct ruelle_three_well_options {
    int64_t grid;    /**< Cells along each axis; 0 means 25. */
    int64_t samples; /**< Uniform starts in each cell; 0 means 20,000. */
    double push[2];  /**< A constant drift in x and y. */
    uint64_t seed;   /**< Runs that share it share their noise, so their difference has little. */
} ruelle_three_well_options;

/** Makes Ulam counts of the three-well system; the caller destroys them. They depend on the options
 *  alone, not on the ranks. A sample that ends outside the square counts for the nearest cell, with
 *  a note, so every row sums to `samples`. Collective; O(grid^2 samples / ranks). */
RUELLE_API ruelle_status ruelle_three_well_counts(ruelle_context *ctx,
                                                  const ruelle_three_well_options *options,
                                                  ruelle_counts **counts);

/** The x and y of the middle of a cell. Local; needs no MPI. */
RUELLE_API void ruelle_three_well_centre(const ruelle_three_well_options *options, int64_t cell,
                                         double centre[2]);

#ifdef __cplusplus
}
#endif
#endif
