/* What every kind of response starts from. All calls are collective. */
#ifndef RUE_RESPONSE_EXPERIMENT_H
#define RUE_RESPONSE_EXPERIMENT_H

#include "model/model.h"
#include "response/kicks.h"

#include <ruelle/response.h>

/* A checked experiment, with its observables centred so that rounding in the total mass of a
 * response, which never decays, does not show in them. From a chosen start they only lose an
 * offset, since a mean may then fall by many decades. */
typedef struct rue_setup {
    ruelle_model *model;
    int32_t rows;
    const double *nu;    /* NULL if there is a start */
    const double *start; /* NULL, or a distribution */
    int perturbations;
    rue_kicks kicks;
    const rue_matrix **steps; /* by kick, so steps[a] is the tangent of perturbation a */
    const double **kicked;    /* scratch, by kick: an argument for rue_kick_each */
    int observables;
    double *means; /* under nu, or the start */
    double *given; /* the observables as they came */
    /* The means; or with a start, whose mean moves away, the values nearest 0 in their ranges. */
    double *centres;
    double *centred; /* vectors over states, one after another */
} rue_setup;

/* The arrays live in `pool`. */
ruelle_status rue_setup_make(ruelle_model *model, const ruelle_experiment *experiment,
                             rue_pool *pool, rue_setup *setup);

/* The same, with the model's solver. */
ruelle_status rue_setup_make_for_solves(ruelle_model *model, const ruelle_experiment *experiment,
                                        rue_pool *pool, rue_setup *setup,
                                        struct rue_system **system);

/* The same from these weights, which it normalises, on any chain. NULL stands for nu. */
ruelle_status rue_setup_make_from(ruelle_model *model, const ruelle_experiment *experiment,
                                  const double *start, rue_pool *pool, rue_setup *setup);

/* Warns of each perturbation that lacks terms which a response of this order needs. Local. */
void rue_warn_of_missing_terms(const ruelle_model *model, const ruelle_experiment *experiment,
                               int order);

/* y = the sum of m x[a] over the `count` kicks with these steps; a NULL x[a] is passed
 * over. `low` is NULL, or gets what rounding left out of y. */
ruelle_status rue_kick_each(int count, const rue_matrix *const *steps, const double *const *x,
                            double *y, double *low);

/* The same with one x for the tangents of all the setup's perturbations, and for just one kick. */
ruelle_status rue_kick_all(const rue_setup *setup, const double *x, double *y, double *low);
ruelle_status rue_kick(const rue_matrix *steps, const double *x, double *y, double *low);

/* x = Z (b + low), where Z is the fundamental matrix, for a b that sums to 0. `low` may be NULL,
 * and x may be b. */
ruelle_status rue_apply_z(ruelle_model *model, const double *b, const double *low, double *x);

/* Numbers that tell one setup from another: of P, of the kicks, and of the observables
 * with the start.
 * They do not depend on the number of ranks or the order of the states, beyond rounding. */
enum {
    RUE_FINGERPRINTS = 3
};
ruelle_status rue_fingerprint(const rue_setup *setup, double *prints);

/* The prints of release 1.0 depend on its order of the states. If `saved` are such prints, this
 * replaces each that fits the setup by today's, and any other by NaN. Unless it is NULL,
 * position[i] becomes the index that state i had then. */
ruelle_status rue_fingerprint_migrate(const rue_setup *setup, double *saved, int64_t *position);

/* NULL if the prints match, and otherwise what differs, such as "observables". Local. */
const char *rue_fingerprint_mismatch(const rue_setup *setup, const double *prints,
                                     const double *others);

/* readings[o] = <centred observable o, x>. */
void rue_global_readings(const rue_setup *setup, const double *x, double *readings);

#endif
