/* A reduced model in the coordinates in which it is stepped. */
#ifndef RUE_RESPONSE_REDUCED_FORM_H
#define RUE_RESPONSE_REDUCED_FORM_H

#include "response/reduced/reduced.h"
#include "response/wiring.h"

/* If it is diagonal, the coordinates are the real parts of the complex modes, their imaginary
 * parts, and the real modes. Matrices are column-major, with columns of `size`. */
typedef struct rue_stepping_form {
    int size;
    bool is_diagonal;
    int pairs;
    double *rates;   /* 1 - lambda, laid out like the coordinates; or else the whole of I - M */
    double *vectors; /* if it is diagonal: the modes, on the orthonormal basis */
    double *kicks;
    double *sources;
    double *outputs;
} rue_stepping_form;

/* For the leading `size` vectors. It is diagonal if that repays itself over so many steps of one
 * lane, and the eigenvectors are well enough conditioned. Only the rank `maker` works it out, and
 * rue_stepping_form_share then tells the others. The arrays live in `pool`, whose status tells
 * whether it worked. Local.
 * A mirrored form has its coordinates in reverse order, which changes only its rounding. */
rue_stepping_form rue_stepping_form_make(const ruelle_reduced *reduced, int size, double steps,
                                         bool is_mirrored, int maker, rue_pool *pool);

/* Collective. */
void rue_stepping_form_share(const ruelle_reduced *reduced, int maker, rue_stepping_form *form);

/* What making the form and taking so many steps cost. Local. */
double rue_cost_of_reduced_run(int size, const rue_wiring *wiring, int64_t steps, int ranks);

#endif
