#include "io/bytes/number.h"

#include "io/bytes/powers.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

__extension__ typedef unsigned __int128 wide;

/* The value is digits * 10^exponent, or a little more if it is `cut`. */
typedef struct decimal {
    uint64_t digits;
    int exponent;
    bool cut;
} decimal;

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static const char *scan_digits(const char *at, bool fraction, decimal *d)
{
    for (; is_digit(*at); at++) {
        if (d->digits < rue_ten_to[RUE_MAX_DIGITS - 1]) {
            d->digits = 10 * d->digits + (uint64_t)(*at - '0');
            d->exponent -= fraction;
        } else {
            d->cut |= *at != '0';
            d->exponent += !fraction;
        }
    }
    return at;
}

/* Most numbers have so few digits that they can be gathered without looking out for overflow. */
static const char *scan_significand(const char *text, decimal *d)
{
    const char *point = rue_gather_digits(text, &d->digits);
    const char *end = *point == '.' ? rue_gather_digits(point + 1, &d->digits) : point;
    const int64_t decimals = *point == '.' ? end - point - 1 : 0;
    if (point - text + decimals <= RUE_MAX_DIGITS) {
        d->exponent = -(int)decimals;
        return end;
    }
    d->digits = 0;
    scan_digits(text, false, d);
    return *point == '.' ? scan_digits(point + 1, true, d) : point;
}

/* Fortran writes a D where C writes an E. */
static const char *scan_exponent(const char *text, int *exponent)
{
    if (*text != 'e' && *text != 'E' && *text != 'd' && *text != 'D') return text;
    const char *at = text + 1 + (text[1] == '-' || text[1] == '+');
    if (!is_digit(*at)) return text;
    for (; is_digit(*at); at++)
        if (*exponent < 100000) *exponent = 10 * *exponent + (*at - '0');
    if (text[1] == '-') *exponent = -*exponent;
    return at;
}

/* Where a double holds both the digits and the power of 10, one division rounds correctly. */
static bool convert_short_fraction(decimal d, double *value)
{
    if (FLT_EVAL_METHOD != 0 || d.digits >> DBL_MANT_DIG || d.exponent > 0 ||
        d.exponent < -RUE_SAFE_DIGITS)
        return false;
    *value = (double)(int64_t)d.digits / (double)(int64_t)rue_ten_to[-d.exponent];
    return true;
}

/* With 64-bit significands, the digits and 10^27 are exact, so one operation rounds correctly.
 * Rounding that again to a double can only go wrong when it lies halfway between two of them. */
static bool convert_quickly(decimal d, double *value)
{
    const int power = abs(d.exponent);
    if ((LDBL_MANT_DIG != 64 && LDBL_MANT_DIG != 113) || d.cut || power > 27) return false;
    const int half = power / 2;
    const long double scale = (long double)rue_ten_to[half] * rue_ten_to[power - half];
    const long double close = d.exponent < 0 ? d.digits / scale : d.digits * scale;
    *value = (double)close;
    const long double mirrored = close + (close - *value);
    return mirrored == close || (double)mirrored != mirrored;
}

/* The decimal point is all that strtod takes from the locale, so it gets a number without one. */
static double convert_slowly(const char *at, const char *end, int exponent)
{
    char text[RUE_MAX_NUMBER_LENGTH + RUE_NUMBER_CAPACITY];
    char *out = text;
    for (; at < end; at++) {
        if (*at == '.')
            exponent -= (int)(end - at - 1);
        else
            *out++ = *at;
    }
    *out++ = 'e';
    *rue_print_integer(out, exponent) = '\0';
    return strtod(text, NULL);
}

static bool convert_to_integer(decimal d, int64_t *value)
{
    *value = 0;
    if (d.digits == 0) return true;
    if (d.cut || abs(d.exponent) > RUE_MAX_DIGITS) return false;
    const uint64_t scale = rue_ten_to[abs(d.exponent)];
    /* The last digit mostly spares the slow division. */
    if (d.exponent < 0 && (d.digits % 10 != 0 || d.digits % scale != 0)) return false;
    const wide exact = d.exponent < 0 ? d.digits / scale : (wide)d.digits * scale;
    if (exact > INT64_MAX) return false;
    *value = (int64_t)exact;
    return true;
}

static const char *parse_word(const char *at, rue_number *number)
{
    *number = (rue_number){.real = *at == 'n' || *at == 'N' ? NAN : INFINITY};
    if (strncasecmp(at, "infinity", 8) == 0) return at + 8;
    return strncasecmp(at, "inf", 3) == 0 || strncasecmp(at, "nan", 3) == 0 ? at + 3 : NULL;
}

static const char *parse_unsigned(const char *text, rue_number *number)
{
    if (!is_digit(text[*text == '.'])) return parse_word(text, number);
    decimal d = {0};
    int exponent = 0;
    const char *digits_end = scan_significand(text, &d);
    const char *end = scan_exponent(digits_end, &exponent);
    if (end - text >= RUE_MAX_NUMBER_LENGTH) return NULL;
    d.exponent += exponent;

    number->whole = convert_to_integer(d, &number->integer);
    if (number->whole)
        number->real = (double)number->integer;
    else if (!convert_short_fraction(d, &number->real) && !convert_quickly(d, &number->real))
        number->real = convert_slowly(text, digits_end, exponent);
    return end;
}

const char *rue_parse_number(const char *text, rue_number *number)
{
    const char *end = parse_unsigned(text + (*text == '-' || *text == '+'), number);
    if (end && *text == '-') {
        number->real = -number->real;
        number->integer = -number->integer;
    }
    return end;
}

static void print_two_digits(char *text, uint32_t value)
{
    static const char pairs[] = "00010203040506070809101112131415161718192021222324"
                                "25262728293031323334353637383940414243444546474849"
                                "50515253545556575859606162636465666768697071727374"
                                "75767778798081828384858687888990919293949596979899";
    memcpy(text, pairs + 2 * (size_t)value, 2);
}

/* By halves, so that the divisions do not wait for each other. */
static void print_eight_digits(char *text, uint32_t value)
{
    const uint32_t high = value / 10000;
    const uint32_t low = value % 10000;
    print_two_digits(text, high / 100);
    print_two_digits(text + 2, high % 100);
    print_two_digits(text + 4, low / 100);
    print_two_digits(text + 6, low % 100);
}

static char *print_digits(char *text, uint64_t value, int count)
{
    int left = count;
    for (; left >= 8; left -= 8, value /= 100000000)
        print_eight_digits(text + left - 8, (uint32_t)(value % 100000000));
    for (; left > 0; value /= 10) text[--left] = (char)('0' + value % 10);
    return text + count;
}

char *rue_print_integer(char *text, int64_t value)
{
    const uint64_t magnitude = value < 0 ? -(uint64_t)value : (uint64_t)value;
    int count = 1;
    while (count < RUE_MAX_DIGITS && magnitude >= rue_ten_to[count]) count++;
    if (value < 0) *text++ = '-';
    return print_digits(text, magnitude, count);
}

/* Writes the first `count` digits of a positive value, and returns the first one's power of 10. */
static int leading_digits(double value, int count, char *digits)
{
    uint64_t rounded = 0;
    int power = 0;
    if (rue_round_to_digits(value, count, &rounded, &power)) {
        print_digits(digits, rounded, count);
        return power;
    }
    char text[2 * RUE_NUMBER_CAPACITY];
    snprintf(text, sizeof text, "%.*e", count - 1, value);
    const char *at = text;
    for (; *at != 'e'; at++)
        if (is_digit(*at)) *digits++ = *at;
    return (int)strtol(at + 1, NULL, 10);
}

static char *copy(char *text, const char *from, int count)
{
    memcpy(text, from, (size_t)count);
    return text + count;
}

/* Writes `count` digits, with a point after the first `before` of them if any follow. */
static char *print_pointed(char *text, const char *digits, int count, int before)
{
    text = copy(text, digits, before);
    if (count <= before) return text;
    *text++ = '.';
    return copy(text, digits + before, count - before);
}

char *rue_print_real(char *text, double value, int digits)
{
    if (isnan(value)) return copy(text, "nan", 3);
    if (signbit(value)) *text++ = '-';
    if (isinf(value)) return copy(text, "inf", 3);
    if (value == 0) return copy(text, "0", 1);

    char leading[RUE_NUMBER_CAPACITY] = "";
    const int power = leading_digits(fabs(value), digits, leading);
    int count = digits;
    while (count > 1 && leading[count - 1] == '0') count--;
    if (power >= 0 && power < digits) return print_pointed(text, leading, count, power + 1);
    if (power < 0 && power >= -4) return copy(copy(text, "0.000", 1 - power), leading, count);
    text = copy(print_pointed(text, leading, count, 1), power < 0 ? "e-" : "e+", 2);
    return print_digits(text, (uint64_t)abs(power), abs(power) < 100 ? 2 : 3);
}
