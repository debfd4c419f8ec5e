/* The C library, in the C locale, is the reference. */
#include "core/hash.h"
#include "io/bytes/number.h"
#include "support/harness.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Any finite double if `k` is even, and otherwise one of everyday size. */
static double sample(int64_t k)
{
    const double noise = rue_hash_noise(ctx->rank, k);
    const int exponent = (int)(rue_hash((uint64_t)k) % 2098) - 1074;
    return ldexp(noise, k % 2 ? exponent % 70 : exponent);
}

static bool prints_like_printf(double value, int digits)
{
    char got[RUE_NUMBER_CAPACITY];
    char want[RUE_NUMBER_CAPACITY];
    *rue_print_real(got, value, digits) = '\0';
    snprintf(want, sizeof want, "%.*g", digits, value);
    return strcmp(got, want) == 0;
}

static bool parses_like_strtod(const char *text)
{
    rue_number number;
    const char *end = rue_parse_count_or_number(text, &number);
    return end && !*end && number.real == strtod(text, NULL);
}

START_TEST(reals_print_as_printf_prints_them)
{
    bool same = true;
    for (int64_t k = 0; k < 20000; k++)
        same &= prints_like_printf(sample(k), 17) && prints_like_printf(sample(k), 10);
    for (int power = -30; power <= 30; power++) {
        const double round = pow(10, power);
        same &= prints_like_printf(round, 17) && prints_like_printf(nextafter(round, 0), 17) &&
                prints_like_printf(nextafter(round, 0), 10) &&
                prints_like_printf(nextafter(round, INFINITY), 17);
    }
    EXPECT(same);
    EXPECT(prints_like_printf(0.125, 2) && prints_like_printf(0.375, 2));
    EXPECT(prints_like_printf(-0.0, 17) && prints_like_printf(-INFINITY, 17));
}
END_TEST

START_TEST(every_power_prints_to_any_number_of_digits)
{
    bool same = true;
    for (int digits = 1; digits <= 17; digits++) {
        for (int power = -1074; power <= 1023; power++)
            same &= prints_like_printf(ldexp(1, power), digits);
        for (int power = -323; power <= 308; power++)
            same &= prints_like_printf(pow(10, power), digits) &&
                    prints_like_printf(nextafter(pow(10, power), 0), digits);
        for (int k = 1; k < 2000; k += 2) /* ties, some of which an inexact power scales */
            same &= prints_like_printf(k / 16.0, digits) && prints_like_printf(k * 5e6, digits);
        same &= prints_like_printf(DBL_MAX, digits);
    }
    EXPECT(same);
}
END_TEST

START_TEST(reals_parse_as_strtod_parses_them)
{
    bool same = true;
    for (int64_t k = 0; k < 50000; k++) {
        char text[64];
        snprintf(text, sizeof text, k % 3 ? "%.*e" : "%.*g", 12 + (int)(k % 11), sample(k));
        same &= parses_like_strtod(text);
        snprintf(text, sizeof text, "%.*f", (int)(k % 23), sample(2 * k + 1));
        same &= parses_like_strtod(text);
    }
    EXPECT(same);
    EXPECT(parses_like_strtod("9007199254740993") && parses_like_strtod("4503599627370496.5"));
    EXPECT(parses_like_strtod(".5") && parses_like_strtod("+5.") && parses_like_strtod("1e-320"));
    EXPECT(parses_like_strtod("1e999999999999") && parses_like_strtod("-Infinity"));
}
END_TEST

static bool is_integer(const char *text, int64_t value)
{
    rue_number number;
    return rue_parse_number(text, &number) && number.whole && number.integer == value;
}

START_TEST(integers_keep_all_their_bits)
{
    rue_number number;
    char text[RUE_NUMBER_CAPACITY];
    EXPECT(is_integer("9223372036854775807", INT64_MAX));
    EXPECT(is_integer("1.234567890123456789e+18", 1234567890123456789));
    EXPECT(is_integer("3.000000000000000000000000", 3) && is_integer("-1.0D+2", -100));
    EXPECT(rue_parse_number("9223372036854775808", &number) && !number.whole);
    EXPECT(rue_parse_number("3.000000000000000000000001", &number) && !number.whole);
    EXPECT(!rue_parse_number(".", &number) && !rue_parse_number("-e5", &number));
    *rue_print_integer(text, INT64_MIN) = '\0';
    EXPECT(strcmp(text, "-9223372036854775808") == 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, reals_print_as_printf_prints_them);
    tcase_add_test(tests, every_power_prints_to_any_number_of_digits);
    tcase_add_test(tests, reals_parse_as_strtod_parses_them);
    tcase_add_test(tests, integers_keep_all_their_bits);
}
