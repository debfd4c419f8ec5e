/* The vectors that descend from the sources, or from the observables, through so many kicks. */
#ifndef RUE_RESPONSE_REDUCED_FAMILY_H
#define RUE_RESPONSE_REDUCED_FAMILY_H

#include <stdbool.h>
#include <stdint.h>

typedef struct rue_family {
    bool adjoint;
    int kicks;
    int rounds;         /* in which it has been sampled before */
    double detail;      /* the least share of a sample that must be new for it to join */
    double slow_detail; /* the same for resolvents */
    int64_t horizon;    /* the steps of the run, for which its seeds may be followed */
    int64_t followed;   /* the most that they have been, in any round */
    int64_t fruitful;   /* likewise, up to the last stretch that brought much */
    double persistence; /* they are followed for so many times that */
    double newest;      /* the share of the last block of resolvents that was new */
    int offered;        /* lanes, and how many joined, since these were last cleared */
    int joined;
    bool was_saturated; /* some block was nearly all new, so other seeds would bring more */
} rue_family;

#endif
