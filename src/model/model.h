/* The insides of Markov state models and perturbations. */
#ifndef RUE_MODEL_MODEL_H
#define RUE_MODEL_MODEL_H

#include "model/dictionary.h"
#include "sparse/matrix.h"

#include <ruelle/perturbation.h>

/* States are numbered in an order chosen for locality, which does not depend on the number of
 * ranks. Every array here has one item for each row of `p` and belongs to `pool`. */
struct ruelle_model {
    rue_pool pool;
    ruelle_model_info info;
    ruelle_direction from; /* how the input was read: rows or columns */
    rue_matrix *p;
    rue_matrix *counts; /* on the layout of p; NULL if there are none, or they were not loaded */
    int64_t *ids;
    int64_t *kept_position; /* the state's place among the kept states, by rising id */
    int64_t *seen_position; /* likewise among all the states seen */
    /* Its index in release 1.0, on which the bootstrap's draws and that release's files depend.
     * NULL if that is its index here, or can be found from P (rue_model_first_order). */
    int64_t *first_position;
    bool defers_first_order;     /* it is surely the latter */
    int64_t *closed_class;       /* the lowest id in the state's closed class, or -1 if transient */
    double *stationary;          /* NULL until it is known; a reversible model always has it */
    double stationary_tolerance; /* under which it was found; 0 if it is exact, or was stored */
    int64_t dropped_count;       /* this rank's share of the ids that were seen but not kept, */
    int64_t *dropped_ids;        /* which rise across the ranks */

    /* If the states are words, their keys (words.h), beside `ids` and `dropped_ids`; else NULL. */
    int64_t *keys;
    int64_t *dropped_keys;
    const char **words;        /* beside `ids`, or NULL */
    rue_dictionary dictionary; /* of all the states seen */

    /* A replica borrows its integers and words from its model, and this to start from if it can. */
    const double *rough_stationary;

    /* Made when first needed. */
    rue_matrix *transposed;
    struct rue_system *system;
    const double *system_weights; /* the nu that it was made with */
};

/* What the states are called in data: their ids, or the keys of their words. */
static inline const int64_t *rue_model_keys(const ruelle_model *model)
{
    return model->keys ? model->keys : model->ids;
}

/* The state with this id, for a message: `RUE_STATE_NAME(model, id)` is a string that lasts to the
 * end of its statement. Collective. */
#define RUE_STATE_NAME(model, id) (rue_dictionary_name(&(model)->dictionary, id).text)

/* Fills `words`, `keys` and `dropped_keys` from the dictionary, if there is one. Collective. */
ruelle_status rue_model_look_up_words(ruelle_model *model);

/* Whether every state can reach every other. */
static inline bool rue_model_is_connected(const ruelle_model *model)
{
    return model->info.closed_classes == 1 && model->info.transient_states == 0;
}

/* Of each term, only the steps between different states are kept. The diagonal is minus their sum,
 * so the rows sum to 0 exactly. */
struct ruelle_perturbation {
    rue_pool pool;
    ruelle_model *model;
    int degree;
    rue_matrix *terms[RUELLE_MAX_DEGREE]; /* m_1 ... m_degree, laid out like model->p */
    bool is_truncated;
    double *field;         /* of a tilt with higher terms, which follow from it and m_1; or NULL */
    ruelle_direction from; /* how it was read, if it was a matrix; else RUELLE_FROM_AUTO */
    bool fits_both;        /* and nothing but the model's own direction decided that */
};

/* If `status` is RUELLE_OK, makes a replica that owns `p`. Otherwise, or if that fails, it destroys
 * `p`. Collective. */
ruelle_status rue_replica_adopt(const ruelle_model *model, ruelle_status status, rue_matrix *p,
                                ruelle_model **replica);

/* If `status` is RUELLE_OK, makes a perturbation of degree 1 that owns `steps`. Otherwise, or if
 * that fails, it destroys them. Collective. */
ruelle_status rue_perturbation_conclude(ruelle_model *model, ruelle_status status,
                                        rue_matrix *steps, ruelle_perturbation **m);

/* Fails, naming `what` and the state, unless `count` vectors are finite. Collective. */
ruelle_status rue_model_check_finite(const ruelle_model *model, int count, const double *vectors,
                                     const char *what);

/* The transpose of P, which the model owns. Collective. */
ruelle_status rue_model_transposed(ruelle_model *model, const rue_matrix **transposed);

/* The solver for I - P, which the model owns. It brings the stationary distribution, and
 * shares the work of finding it if it is asked for first. Collective. */
ruelle_status rue_model_system(ruelle_model *model, struct rue_system **system);

#endif
