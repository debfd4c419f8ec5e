/* From the user's ids to a model's states: numbering, ordering and trimming them. While a model is
 * being made, model->p holds its raw matrix, which may be counts. All calls are collective. */
#ifndef RUE_MODEL_STATES_H
#define RUE_MODEL_STATES_H

#include "model/model.h"
#include "sparse/rows/rows.h"

/* Uses up entries between ids, and their words, and gives a matrix whose states are in id order.
 * They are the words if there are any, else 0 ... size - 1, or the ids named if `size` is 0. `rows`
 * may be NULL. The dictionary and *ids, one for each local row, live in `pool`. Whatever it
 * returns, the caller destroys the matrix. */
typedef struct rue_id_entries {
    rue_rows *rows;
    rue_triplets *list;
    rue_words *words;
    int64_t size;
} rue_id_entries;

ruelle_status rue_assemble_by_id(const rue_id_entries *entries, rue_pool *pool,
                                 rue_dictionary *dictionary, int64_t **ids, rue_matrix **a);

/* Uses up the counts, and gives those between the model's states, on its layout. *total, unless
 * NULL, gets the sum of all that were counted. Whatever it returns, the caller destroys the
 * matrix. */
ruelle_status rue_counts_on_model(ruelle_counts *counts, const ruelle_model *model, rue_matrix **a,
                                  double *total);

/* Turns *a over if the source of a step is its column. */
ruelle_status rue_orient(rue_matrix **a, ruelle_direction from);

/* Makes a model that holds only its raw matrix, ids and dictionary. It uses up the
 * entries. Whatever it returns, the caller destroys the model. */
ruelle_status rue_model_begin(const rue_id_entries *entries, const ruelle_model_options *options,
                              ruelle_model **model);

/* Puts the states in an order with good locality, and evens out the entries among the ranks. A
 * model that may be trimmed or redrawn must record the order of release 1.0 now, or defer it. */
ruelle_status rue_model_arrange(ruelle_model *model, bool records_first_order);

/* The index that release 1.0 gave each state of a matrix from which none was dropped. */
ruelle_status rue_model_first_order(const ruelle_model *model, int64_t *position);

/* Before a model is arranged, sets `defers_first_order` if that order would be costly, and every
 * state is both entered and left. Trimming then records the order after all. */
ruelle_status rue_model_try_deferring(ruelle_model *model);

/* Drops the states that are not `kept`, and records their ids. */
ruelle_status rue_model_trim(ruelle_model *model, const bool *kept);

#endif
