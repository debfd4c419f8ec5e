/* Matrices of a store that have one pattern. */
#ifndef RUE_IO_STORE_MATRIX_H
#define RUE_IO_STORE_MATRIX_H

#include "io/store/store.h"

/* Puts `a` beside `twin`, which lies in `twin_group` on the same layout. If their entries are in
 * the same places, a's pattern is just a hard link, which reads like any other vector. */
void rue_store_put_matrix_beside(rue_store *store, const char *group, const rue_matrix *a,
                                 const char *twin_group, const rue_matrix *twin);

#endif
