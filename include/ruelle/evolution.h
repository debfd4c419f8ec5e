/* The chain itself from a chosen start, with no expansion: one model, or a mixture of several that
 * follows a forcing. An evolution is a ruelle_response whose only reading is RUELLE_READING_MEAN,
 * so it is advanced, streamed, checkpointed, bootstrapped and destroyed as one. */
#ifndef RUELLE_EVOLUTION_H
#define RUELLE_EVOLUTION_H

#include <ruelle/response.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct ruelle_evolution_options {
    const double *start; /**< Weights, as a vector over states. They are copied and normalised. */
    int64_t every;       /**< As in ruelle_response_options. */
    /** 0, or at least 2 models, at rising `values` of the forcing. Step n is then taken with the
     *  mixture of the two whose values enclose f(n), and an f outside them is refused. So are
     *  lags that differ; an uncounted model with a lag of 1 goes with any. */
    int model_count;
    const ruelle_model *const *models;
    const double *values;
    int scenarios; /**< Forcings of a mixture that run side by side; 0 means 1. */
    ruelle_precision precision;
} ruelle_evolution_options;

/** Prepares a run at step 0, on any chain. Without further models it takes no forcing, which may
 *  then be NULL. With them, `model` gives the states, which are matched by id or word: steps into
 *  other states are dropped and the row renormalised, and a state that one of them lacks keeps the
 *  row of `model`, with a warning. Only `model` must outlive the run. Collective; keeps a packed
 *  copy of each matrix, of which a step reads one, or two for each scenario. */
RUELLE_API ruelle_status ruelle_evolution_create(ruelle_model *model, int observable_count,
                                                 const double *observables,
                                                 const ruelle_evolution_options *options,
                                                 ruelle_response **evolution);

#ifdef __cplusplus
}
#endif
#endif
