/* The structure of a model's graph, found before any solve. All calls are collective. */
#ifndef RUE_MODEL_CLASSES_H
#define RUE_MODEL_CLASSES_H

#include "model/model.h"

/* Finds the strongly connected sets of the raw matrix and trims the model as `keep` says, where
 * RUELLE_KEEP_AUTO demands a single closed class. Fills in `closed_class`. */
ruelle_status rue_model_classify(ruelle_model *model, ruelle_keep keep);

/* Completes a model whose P is final: its sizes, period and reversibility. */
ruelle_status rue_model_finish(ruelle_model *model);

/* Fails, naming the classes, unless the chain has just one closed class. */
ruelle_status rue_model_require_one_class(const ruelle_model *model);

#endif
