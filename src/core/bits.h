/* Counting the bits of a word. */
#ifndef RUE_CORE_BITS_H
#define RUE_CORE_BITS_H

#include <stdint.h>

/* The compiler's own is a call to a library, unless it may assume a newer processor. */
static inline uint32_t rue_count_bits(uint32_t bits)
{
    bits -= bits >> 1 & 0x55555555;
    bits = (bits & 0x33333333) + (bits >> 2 & 0x33333333);
    return ((bits + (bits >> 4)) & 0x0f0f0f0f) * 0x01010101 >> 24;
}

#endif
