/* A randomised range finder in time: N. Halko, P. G. Martinsson and J. A. Tropp, "Finding structure
 * with randomness", SIAM Review 53 (2011).
 *
 * The states of a stretch of steps are summed, under random signs, into the lanes of one block.
 * That sketch is a response to white noise: it holds every step, each with its due weight, and
 * cannot miss an oscillation as samples at even gaps can. Stretches grow while little in them is
 * new. */
#include "response/reduced/sketch.h"

#include "core/hash.h"

#include <math.h>

enum {
    MIN_STEPS = 3
};

double rue_sketch_sign(const rue_reduced_basis *basis, int64_t step)
{
    return rue_hash_noise(basis->vectors.count, step) < 0 ? -1 : 1;
}

ruelle_status rue_offer_sketch(rue_reduced_basis *basis, rue_family *family, double *sketch,
                               rue_stretch *stretch)
{
    rue_family *f = family;
    const int64_t end = stretch->first + stretch->steps;
    /* The first brings something in any case, so that the error estimate feels every family. */
    rue_offer offer = {sketch, stretch->scale, f->detail, .takes_best = stretch->first == 0};
    const ruelle_status status = rue_reduced_basis_admit(basis, &offer);
    stretch->joined = offer.joined;
    f->offered += RUE_BLOCK_LANES;
    f->joined += offer.joined;
    f->was_saturated |= offer.joined > RUE_CROWDED;
    f->followed = rue_max(f->followed, end);
    if (offer.joined > 1) f->fruitful = rue_max(f->fruitful, end);
    return status;
}

/* Once a long stretch brings at most one direction, what is left is a slow drift. The resolvents
 * follow that more cheaply. */
bool rue_stretch_is_last(const rue_reduced_basis *basis, const rue_family *family,
                         const rue_stretch *stretch)
{
    const rue_family *f = family;
    const int64_t end = stretch->first + stretch->steps;
    if (rue_reduced_basis_is_full(basis) || end >= f->horizon) return true;
    if (stretch->length * sqrt((double)end) <= f->detail * stretch->scale) return true;
    return stretch->joined <= 1 && (double)end >= f->persistence * (double)f->fruitful &&
           4 * stretch->steps >= end && end >= MIN_STEPS;
}
