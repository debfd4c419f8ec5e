/* The reduced engine: the chain, its perturbations and its observables projected once on a small
 * basis, after which a step costs nothing in the number of states. Pass the result to
 * ruelle_response_create() in its options. */
#ifndef RUELLE_REDUCED_H
#define RUELLE_REDUCED_H

#include <ruelle/response.h>

#ifdef __cplusplus
extern "C" {
#endif

/** A forcing that can be read more than once. `read` is collective, and fills values for the steps
 *  `first` ... `first` + `count` - 1 as ruelle_response_advance() takes them. */
typedef struct ruelle_forcing {
    int64_t steps;
    ruelle_status (*read)(void *user, int64_t first, int64_t count, double *values);
    void *user;
} ruelle_forcing;

/** Grows a basis until ruelle_reduced_estimate() passes on this forcing, and fails with
 *  RUELLE_ERR_SOLVER once it is plain that none of up to 3,000 vectors will. Of the options it
 * reads `order`, `scenarios`, `split` and `start`. `errors` may be NULL, or gets the estimate for
 * each order; that of order 1 also covers the mean from a start. Collective; some blocks of rough
 * linear solves, and 4 to 8 bytes a state for each basis vector until it returns. */
RUELLE_API ruelle_status ruelle_reduced_build(ruelle_model *model,
                                              const ruelle_experiment *experiment,
                                              const ruelle_response_options *options,
                                              const ruelle_forcing *forcing, double tolerance,
                                              double *errors, ruelle_reduced **reduced);

/** Frees the reduced model. Collective. */
RUELLE_API void ruelle_reduced_destroy(ruelle_reduced *reduced);

/** The number of basis vectors. Local. */
RUELLE_API int ruelle_reduced_size(const ruelle_reduced *reduced);

/** Estimates the error under a forcing, by running it also on the smaller basis that came before.
 *  It fails with RUELLE_ERR_SOLVER unless orders 1 and 2 are within `tolerance` of their peaks, and
 *  higher ones within its square root. `errors` may be NULL, or gets each order's. Collective; it
 *  costs about as much as the run itself. */
RUELLE_API ruelle_status ruelle_reduced_estimate(const ruelle_reduced *reduced,
                                                 const ruelle_response_options *options,
                                                 const ruelle_forcing *forcing, double tolerance,
                                                 double *errors);

/** Writes the reduced model to HDF5, for use with other forcings. Collective. */
RUELLE_API ruelle_status ruelle_reduced_save(const ruelle_reduced *reduced, const char *path);

/** Opens such a file, and refuses one that was made for another model or experiment, or for a
 *  start, which only ruelle_reduced_open_or_build() takes. Collective. */
RUELLE_API ruelle_status ruelle_reduced_open(ruelle_model *model,
                                             const ruelle_experiment *experiment, const char *path,
                                             ruelle_reduced **reduced);

/** Gives a reduced model that passes on this forcing: the one at `path` if that exists and does,
 *  and otherwise a new one, which it saves there. A file of other inputs is
 *  refused, and stays. With a NULL `path` it only builds. A `tolerance` of 0 means 1e-5. `errors`
 *  gets the estimate for each order. Collective; an estimate, and if need be a build. */
RUELLE_API ruelle_status ruelle_reduced_open_or_build(ruelle_model *model,
                                                      const ruelle_experiment *experiment,
                                                      const ruelle_response_options *options,
                                                      const ruelle_forcing *forcing,
                                                      double tolerance, const char *path,
                                                      double *errors, ruelle_reduced **reduced);

#ifdef __cplusplus
}
#endif
#endif
