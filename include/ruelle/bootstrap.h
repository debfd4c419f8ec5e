/* The bootstrap as a whole: say where the replicas of a model and of its perturbations come from,
 * and repeat an analysis on each. They are made one at a time, when they are needed. */
#ifndef RUELLE_BOOTSTRAP_H
#define RUELLE_BOOTSTRAP_H

#include <ruelle/resample.h>
#include <ruelle/stream.h>

#ifdef __cplusplus
extern "C" {
#endif

/** The replicas of a model, which must outlive them. io.h opens saved ones, and saves them. */
typedef struct ruelle_replicas ruelle_replicas;

/** Replicas of a model that holds its counts. If those came from trajectories, each replica counts
 *  `data` again under its own weights. Otherwise the counts are redrawn, and `data` may be NULL.
 *  `resampling` is completed as by ruelle_resampling_complete(), in a copy. `data` is copied too,
 *  but what it points to must outlive the replicas. Collective. */
RUELLE_API ruelle_status ruelle_replicas_draw(const ruelle_model *model,
                                              const ruelle_resampling *resampling,
                                              const ruelle_data *data, ruelle_replicas **replicas);

/** Frees the replicas. Collective. */
RUELLE_API void ruelle_replicas_destroy(ruelle_replicas *replicas);

/** How they are drawn, and how many there are. `replicas` owns it. Local. */
RUELLE_API const ruelle_resampling *ruelle_replicas_describe(const ruelle_replicas *replicas);

/** Gives every replica a further perturbation: `m` itself, which is taken to have no error. It
 *  belongs to their model, and must outlive them. Collective. */
RUELLE_API ruelle_status ruelle_replicas_add_exact(ruelle_replicas *replicas,
                                                   const ruelle_perturbation *m);

/** Likewise each replica's own ruelle_perturbation_from_tilt(). The field is copied. Collective. */
RUELLE_API ruelle_status ruelle_replicas_add_tilt(ruelle_replicas *replicas, const double *field);

/** Likewise ruelle_perturbation_from_exponential_tilt(). Collective. */
RUELLE_API ruelle_status ruelle_replicas_add_exponential_tilt(ruelle_replicas *replicas,
                                                              const double *field, int degree);

/** Likewise ruelle_perturbation_most_effective(). `psi` is copied. Collective. */
RUELLE_API ruelle_status ruelle_replicas_add_most_effective(ruelle_replicas *replicas,
                                                            const double *psi);

/** Likewise ruelle_perturbation_from_models(), with the replicas of the same number in `plus` and
 *  in `minus`, which may be NULL. They need as many replicas, and must outlive these. Collective.
 */
RUELLE_API ruelle_status ruelle_replicas_add_difference(ruelle_replicas *replicas,
                                                        const ruelle_replicas *plus,
                                                        const ruelle_replicas *minus, double eps);

/** Likewise ruelle_perturbation_from_runs(), with the replicas of the same number in each of the
 *  `runs`, which need as many and must outlive these. Both arrays are copied. Collective. */
RUELLE_API ruelle_status ruelle_replicas_add_runs(ruelle_replicas *replicas, int count,
                                                  const double *strengths,
                                                  ruelle_replicas *const *runs, int degree);

/** One replica, for the time of one call. The library owns all of it. */
typedef struct ruelle_trial {
    int64_t index; /**< From 0. */
    ruelle_model *model;
    int perturbation_count;
    ruelle_perturbation *const *perturbations; /**< In the order in which they were added. */
    ruelle_intervals *intervals;
} ruelle_trial;

/** Analyses one replica, and gives each of this rank's quantities to ruelle_intervals_add(), once.
 *  It is called on every rank, so it may make collective calls, and may fail on one rank alone. */
typedef ruelle_status (*ruelle_analysis_fn)(void *user, const ruelle_trial *trial);

/** Repeats an analysis on every replica. `low` and `high` get the ends of the central 95 % interval
 *  of each of this rank's `size` quantities, which may be none. Notes and warnings from the
 *  replicas are held back, since they would only repeat. The first failure ends it. Collective;
 *  for each replica, what making it and the analysis cost. */
RUELLE_API ruelle_status ruelle_bootstrap(const ruelle_replicas *replicas, int64_t size,
                                          ruelle_analysis_fn analyse, void *user, double *low,
                                          double *high);

/** That for the stationary distribution: `low` and `high` are vectors over states. Collective. */
RUELLE_API ruelle_status ruelle_bootstrap_stationary(const ruelle_replicas *replicas, double *low,
                                                     double *high);

/** That for `modes` of the model, which are matched by their places in the order of moduli. Item
 *  2 j is for the modulus of mode j, and 2 j + 1 for its timescale, on every rank. Collective; it
 *  is quicker if the modes have right vectors. */
RUELLE_API ruelle_status ruelle_bootstrap_modes(const ruelle_replicas *replicas,
                                                const ruelle_modes *modes, double *low,
                                                double *high);

/** That for the results of ruelle_sensitivity(), on every rank. The replicas' perturbations take
 *  the place of the experiment's, and must be as many. `fields` is not filled. Collective. */
RUELLE_API ruelle_status ruelle_bootstrap_sensitivity(const ruelle_replicas *replicas,
                                                      const ruelle_experiment *experiment,
                                                      const ruelle_sensitivity_options *options,
                                                      double *low, double *high);

/** That for a run of the model, likewise: item n * width + c is for column c in row n of its
 *  stream. The run lends its observables and options, and does not move. It must have
 *  no modes. Each replica gets the run's engine anew, or the full one where that fails. A rank that
 * gives NULL for both arrays needs no memory for the intervals. Collective. */
RUELLE_API ruelle_status ruelle_bootstrap_response(const ruelle_replicas *replicas,
                                                   const ruelle_response *response,
                                                   const ruelle_forcing *forcing, double *low,
                                                   double *high);

/** The same for the evolution of a mixture. `mixed` has the replicas of each of its models, at
 * least as many as `replicas`, which are those of the model that gives the states. Collective. */
RUELLE_API ruelle_status ruelle_bootstrap_mixture(const ruelle_replicas *replicas,
                                                  const ruelle_replicas *const *mixed,
                                                  const ruelle_response *evolution,
                                                  const ruelle_forcing *forcing, double *low,
                                                  double *high);

#ifdef __cplusplus
}
#endif
#endif
