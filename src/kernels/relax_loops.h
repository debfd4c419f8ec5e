/* A pass over a whole matrix in sorted slices, for one vector. */
#ifndef RUE_KERNELS_RELAX_LOOPS_H
#define RUE_KERNELS_RELAX_LOOPS_H

#include "kernels/tile_loops.h"

static void relax(const rue_slices *a, const double *values, const rue_relaxation *pass)
{
    const rue_relaxation p = *pass;
    /* The padding of the last tile is sorted after its rows. */
    const int64_t slices = ((int64_t)p.rows + RUE_SORTED_HEIGHT - 1) / RUE_SORTED_HEIGHT;
    for (int64_t n = 0; n < slices; n++) {
        const int64_t slice = p.backward ? slices - 1 - n : n;
        const int64_t place = slice * RUE_SORTED_HEIGHT;
        double products[RUE_SORTED_HEIGHT];
        sorted_products(a, values, slice, p.backward ? -1 : 1, p.x, products);
        for (int r = 0; r < RUE_SORTED_HEIGHT; r++) {
            const int64_t i = place - place % RUE_TILE + a->row[place + r];
            if (i < p.rows)
                p.y[i] = p.inverse_diagonal ? p.inverse_diagonal[i] * (p.b[i] + products[r])
                                            : products[r];
        }
    }
}

#endif
