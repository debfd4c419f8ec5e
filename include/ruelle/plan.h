/* The engine of a long response, made ready for one forcing, or chosen for it. Pass the result to
 * ruelle_response_create() in its options. */
#ifndef RUELLE_PLAN_H
#define RUELLE_PLAN_H

#include <ruelle/reduced.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum ruelle_engine {
    RUELLE_ENGINE_FULL = 0,    /**< Steps the chain itself. */
    RUELLE_ENGINE_REDUCED = 1, /**< Steps its projection on a small basis; see reduced.h. */
    /** Convolves the forcing with the Green's function: order 1 only, and without a start. */
    RUELLE_ENGINE_CONVOLUTION = 2,
    /** The one that should finish first. If that cannot vouch for its answer, or proves slow, the
     *  next is tried, and at last the full one. The log says why. */
    RUELLE_ENGINE_AUTO = 3
} ruelle_engine;

typedef struct ruelle_plan_options {
    ruelle_engine engine;
    /** As for ruelle_reduced_estimate(); 0 means 1e-5. A convolution aims at 1e-10 or less. */
    double tolerance;
    bool needs_states; /**< The run will give fields or checkpoints, as only the full engine can. */
} ruelle_plan_options;

/** Prepares an engine for a run with these options, through this forcing. One that was asked for by
 *  name fails with RUELLE_ERR_SOLVER if it cannot vouch for its answer. Collective; it costs what
 *  that engine needs before its first step. */
RUELLE_API ruelle_status ruelle_plan_create(ruelle_model *model,
                                            const ruelle_experiment *experiment,
                                            const ruelle_response_options *options,
                                            const ruelle_forcing *forcing,
                                            const ruelle_plan_options *choice, ruelle_plan **plan);

/** Frees the plan. Collective. */
RUELLE_API void ruelle_plan_destroy(ruelle_plan *plan);

/** The engine that it has come to, which is never RUELLE_ENGINE_AUTO. Local. */
RUELLE_API ruelle_engine ruelle_plan_engine(const ruelle_plan *plan);

/** The estimated error of each order from 1, relative to its peak; 0 for the full engine. The plan
 *  owns the array. Local. */
RUELLE_API const double *ruelle_plan_errors(const ruelle_plan *plan);

/** Its reduced model, which it owns, or NULL. Local. */
RUELLE_API const ruelle_reduced *ruelle_plan_reduced(const ruelle_plan *plan);

/** Seconds on a typical processor, with the present ranks; infinite for an engine that does not
 *  apply. The first is good to a factor of 2 or so. The others depend on the chain's spectrum,
 *  which is not known beforehand, and are what most chains take. */
typedef struct ruelle_forecast {
    double full;
    double reduced;
    double convolution;
} ruelle_forecast;

/** What so many steps of a run like this one would take on each engine. Local. */
RUELLE_API ruelle_forecast ruelle_response_forecast(const ruelle_response *response, int64_t steps);

#ifdef __cplusplus
}
#endif
#endif
