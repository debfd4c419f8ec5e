#include "random.h"

#include <math.h>
#include <stdbool.h>

enum {
    ROUNDS = 4
};

/* SplitMix64, started at the key and read at the counter. */
uint64_t bench_hash(uint64_t key, int64_t counter)
{
    uint64_t z = key + ((uint64_t)counter + 1) * 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
}

double bench_uniform(uint64_t key)
{
    return ((double)(key >> 12) + 0.5) * 0x1p-52;
}

/* Box and Muller's transform. */
double bench_normal(uint64_t key)
{
    const double radius = sqrt(-2 * log(bench_uniform(bench_hash(key, 0))));
    return radius * cos(2 * M_PI * bench_uniform(bench_hash(key, 1)));
}

/* A Feistel network on the fewest bits that hold `size`. A round flips the bits of one half by a
 * hash of the other, so it undoes itself, and the rounds in reverse give the inverse. Values beyond
 * `size` go through again until they land inside, which takes under two passes on average. */
static int64_t permute(uint64_t key, int64_t size, int64_t index, bool inverse)
{
    const int bits = 64 - __builtin_clzll((uint64_t)(size - 1) | 1);
    const uint64_t low = (UINT64_C(1) << bits / 2) - 1;
    const uint64_t halves[2] = {low, ((UINT64_C(1) << bits) - 1) ^ low};
    uint64_t x = (uint64_t)index;
    do {
        for (int step = 0; step < ROUNDS; step++) {
            const int r = inverse ? ROUNDS - 1 - step : step;
            const uint64_t half = halves[r % 2];
            x ^= bench_hash(key, (int64_t)(x & ~half) * ROUNDS + r) & half;
        }
    } while (x >= (uint64_t)size);
    return (int64_t)x;
}

int64_t bench_shuffle(uint64_t key, int64_t size, int64_t index)
{
    return permute(key, size, index, false);
}

int64_t bench_unshuffle(uint64_t key, int64_t size, int64_t index)
{
    return permute(key, size, index, true);
}
