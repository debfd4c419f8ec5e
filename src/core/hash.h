/* Hashing, for tables and for start vectors that are the same on any number of ranks. */
#ifndef RUE_CORE_HASH_H
#define RUE_CORE_HASH_H

#include <stdint.h>

/* A bijection that scatters neighbouring keys: the SplitMix64 finaliser. */
static inline uint64_t rue_hash(uint64_t key)
{
    key += UINT64_C(0x9e3779b97f4a7c15);
    key = (key ^ (key >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    key = (key ^ (key >> 27)) * UINT64_C(0x94d049bb133111eb);
    return key ^ (key >> 31);
}

static inline uint64_t rue_hash_pair(uint64_t first, uint64_t second)
{
    return rue_hash(rue_hash(first) + second);
}

/* A number in [-1, 1) that looks random and depends on its arguments alone. */
static inline double rue_hash_noise(int64_t stream, int64_t index)
{
    return (double)(rue_hash_pair((uint64_t)stream, (uint64_t)index) >> 11) * 0x1p-52 - 1;
}

/* Likewise in (0, 1). */
static inline double rue_hash_uniform(uint64_t stream, uint64_t index)
{
    return ((double)(rue_hash_pair(stream, index) >> 12) + 0.5) * 0x1p-52;
}

#endif
