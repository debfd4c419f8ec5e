/* Turning a matrix's global columns into local ones with a bit for each, which needs no hashing and
 * no sorting. All calls are local. */
#ifndef RUE_SPARSE_ROWS_GHOSTS_H
#define RUE_SPARSE_ROWS_GHOSTS_H

#include "sparse/matrix.h"

/* Whether the bits would take less memory than this rank's entries do. */
bool rue_ghosts_fit_in_bits(const rue_matrix *a);

/* Also lists the ghosts. The status of the matrix's pool tells whether it worked. */
void rue_number_ghosts_by_bits(rue_matrix *a);

#endif
