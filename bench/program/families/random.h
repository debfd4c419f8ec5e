/* Randomness as a pure function of a key, so that any rank can make any part of a chain. */
#ifndef BENCH_RANDOM_H
#define BENCH_RANDOM_H

#include <stdint.h>

/* A new key, unrelated to `key` and to those of other counters. */
uint64_t bench_hash(uint64_t key, int64_t counter);

/* Strictly between 0 and 1. */
double bench_uniform(uint64_t key);

double bench_normal(uint64_t key);

/* A permutation of 0 ... size - 1 that takes no memory, and its inverse. */
int64_t bench_shuffle(uint64_t key, int64_t size, int64_t index);
int64_t bench_unshuffle(uint64_t key, int64_t size, int64_t index);

#endif
