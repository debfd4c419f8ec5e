/* The seeds of the families that have been kicked. */
#ifndef RUE_RESPONSE_REDUCED_SEEDS_H
#define RUE_RESPONSE_REDUCED_SEEDS_H

#include "response/reduced/basis.h"
#include "response/reduced/family.h"
#include "response/reduced/shifts.h"

/* How many of the kicks can be the last on the way into a family. Local. */
int rue_last_kicks(const rue_space *space, const rue_family *family);

/* Whether that kick leads into it straight from nu, so that its source is the only seed. Local. */
bool rue_is_source(const rue_space *space, const rue_family *family, int last);

typedef struct rue_draw {
    int last;        /* the kick that the seeds come by */
    int64_t number;  /* each gives other seeds */
    int64_t memory;  /* the steps over which the chain's fast part lasts */
    bool for_shifts; /* each of the first RUE_SHIFTS lanes keeps to the timescale of its shift */
} rue_draw;

/* A block of random seeds of length 1, or 0. The resolvents are those of the whole basis, and
 * `block` is scratch. Collective. */
ruelle_status rue_draw_seeds(const rue_reduced_basis *basis, const rue_family *family,
                             const rue_resolvents *resolvents, rue_draw draw, double *seeds,
                             double *block);

#endif
