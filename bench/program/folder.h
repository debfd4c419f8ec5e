/* A chain as the files that compare.py reads. */
#ifndef BENCH_FOLDER_H
#define BENCH_FOLDER_H

#include "families/family.h"

/* Writes P.npz, m.npz, psi.npy and, if the chain has a closed form, pi.npy and exact.json. It
 * makes the folder if need be. Collective; nothing is gathered. */
void bench_write_folder(const bench_team *team, const bench_chain *chain, const char *folder);

#endif
