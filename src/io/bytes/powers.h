/* Powers of ten, and doubles scaled by them. */
#ifndef RUE_IO_BYTES_POWERS_H
#define RUE_IO_BYTES_POWERS_H

#include <stdbool.h>
#include <stdint.h>

enum {
    RUE_MAX_DIGITS = 19 /* that 64 bits always hold */
};

extern const uint64_t rue_ten_to[RUE_MAX_DIGITS + 1];

/* Rounds a positive, finite value to `count` digits, of which there may be 1 to 17. *power gets the
 * power of ten of the first. Returns false if the value is too close to a tie to tell. */
bool rue_round_to_digits(double value, int count, uint64_t *digits, int *power);

#endif
