/* M and the perturbations on one pattern, so that one pass over it applies them all. */
#ifndef RUE_RESPONSE_FULL_FUSED_H
#define RUE_RESPONSE_FULL_FUSED_H

#include "sparse/matrix.h"

/* Rows are targets here: M is the transpose of P, and each plane is the transpose of a
 * perturbation. M is 0 where only a perturbation has an entry. Many chains seldom stay put, so a
 * diagonal entry that the pattern lacks is kept apart, where it needs neither an index nor a 0. */
typedef struct rue_fused {
    rue_matrix *m;
    int plane_count;
    bool are_whole;
    double **planes;    /* they live in the pool of `m` */
    double **diagonals; /* likewise; by plane and row */
} rue_fused;

/* A NULL among the `steps` gets no plane. With `are_whole` they bring their own diagonals;
 * otherwise they get those that make their rows sum to 0. Whatever it returns, the caller destroys
 * fused->m. Collective. */
ruelle_status rue_fuse(const rue_matrix *p, int count, const rue_matrix *const *steps,
                       bool are_whole, rue_fused *fused);

#endif
