/* A double is multiplied by the leading 128 bits of a power of ten. The product falls short by a
 * few units in its last place, some 70 bits below the last digit, so it rounds as the exact one
 * does unless it lies that close to a tie. Then the caller must use exact arithmetic. */
#include "io/bytes/powers.h"

#include <float.h>
#include <string.h>

__extension__ typedef unsigned __int128 wide;

enum {
    STEP = RUE_MAX_DIGITS + 1, /* between the powers in the table; those in between are exact */
    LOWEST_POWER = -320,
    SHORTFALL = 4 /* at most: one unit from the table, and three from the parts cut off a product */
};

const uint64_t rue_ten_to[RUE_MAX_DIGITS + 1] = {
    (uint64_t)1e0,  (uint64_t)1e1,  (uint64_t)1e2,  (uint64_t)1e3,  (uint64_t)1e4,
    (uint64_t)1e5,  (uint64_t)1e6,  (uint64_t)1e7,  (uint64_t)1e8,  (uint64_t)1e9,
    (uint64_t)1e10, (uint64_t)1e11, (uint64_t)1e12, (uint64_t)1e13, (uint64_t)1e14,
    (uint64_t)1e15, (uint64_t)1e16, (uint64_t)1e17, (uint64_t)1e18, (uint64_t)1e19};

/* (high 2^64 + low) 2^exponent, rounded down. */
static const struct coarse_power {
    uint64_t high;
    uint64_t low;
    int exponent;
} coarse_powers[] = {
    {0xfd00b897478238d0, 0x8920b098955522b4, -1191}, /* 1e-320 */
    {0xab70fe17c79ac6ca, 0x6dbd630a48aaf406, -1124}, /* 1e-300 */
    {0xe858ad248f5c22c9, 0xd1b3400f8f9cff68, -1058}, /* 1e-280 */
    {0x9d71ac8fada6c9b5, 0x6f773fc3603db4a9, -991},  /* 1e-260 */
    {0xd5605fcdcf32e1d6, 0xfb1e4a9a90880a64, -925},  /* 1e-240 */
    {0x9096ea6f3848984f, 0x3ff0d2c85def7621, -858},  /* 1e-220 */
    {0xc3f490aa77bd60fc, 0xbedbfc4411068a9c, -792},  /* 1e-200 */
    {0x84c8d4dfd2c63f3b, 0x29ecd9f40041e073, -725},  /* 1e-180 */
    {0xb3f4e093db73a093, 0x59ed216765690f56, -659},  /* 1e-160 */
    {0xf3e2f893dec3f126, 0x5a89dba3c3efccfa, -593},  /* 1e-140 */
    {0xa54394fe1eedb8fe, 0xc2974eb4ee658828, -526},  /* 1e-120 */
    {0xdff9772470297ebd, 0x59787e2b93bc56f7, -460},  /* 1e-100 */
    {0x97c560ba6b0919a5, 0xdccd879fc967d41a, -393},  /* 1e-80 */
    {0xcdb02555653131b6, 0x3792f412cb06794d, -327},  /* 1e-60 */
    {0x8b61313bbabce2c6, 0x2323ac4b3b3da015, -260},  /* 1e-40 */
    {0xbce5086492111aea, 0x88f4bb1ca6bcf584, -194},  /* 1e-20 */
    {0x8000000000000000, 0x0000000000000000, -127},  /* 1e0 */
    {0xad78ebc5ac620000, 0x0000000000000000, -61},   /* 1e20 */
    {0xeb194f8e1ae525fd, 0x5dcfab0800000000, 5},     /* 1e40 */
    {0x9f4f2726179a2245, 0x01d762422c946590, 72},    /* 1e60 */
    {0xd7e77a8f87daf7fb, 0xdc33745ec97be906, 138},   /* 1e80 */
    {0x924d692ca61be758, 0x593c2626705f9c56, 205},   /* 1e100 */
    {0xc646d63501a1511d, 0xb281e1fd541501b8, 271},   /* 1e120 */
    {0x865b86925b9bc5c2, 0x0b8a2392ba45a9b2, 338},   /* 1e140 */
    {0xb616a12b7fe617aa, 0x577b986b314d6009, 404},   /* 1e160 */
    {0xf6c69a72a3989f5b, 0x8aad549e57273d45, 470},   /* 1e180 */
    {0xa738c6bebb12d16c, 0xb428f8ac016561db, 537},   /* 1e200 */
    {0xe2a0b5dc971f303a, 0x2e44ae64840fd61d, 603},   /* 1e220 */
    {0x9991a6f3d6bf1765, 0xacca6da1e0a8ef29, 670},   /* 1e240 */
    {0xd01fef10a657842c, 0x2d2b7569b0432d85, 736},   /* 1e260 */
    {0x8d07e33455637eb2, 0xdb0b487b6423e1e8, 803},   /* 1e280 */
    {0xbf21e44003acdd2c, 0xe0470a63e6bd56c3, 869},   /* 1e300 */
    {0x81842f29f2cce375, 0xe6a1158300d46640, 936},   /* 1e320 */
    {0xaf87023b9bf0ee6a, 0xeb8fad7c7f8680b4, 1002},  /* 1e340 */
};

/* significand 2^exponent, with the significand's highest bit set. */
typedef struct binary {
    uint64_t significand;
    int exponent;
} binary;

static binary normalise(uint64_t significand, int exponent)
{
    const int zeros = __builtin_clzll(significand);
    return (binary){significand << zeros, exponent - zeros};
}

static binary split(double value)
{
    const uint64_t hidden_bit = UINT64_C(1) << (DBL_MANT_DIG - 1);
    const int least_exponent = DBL_MIN_EXP - DBL_MANT_DIG;
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    if (bits < hidden_bit) return normalise(bits, least_exponent);
    return normalise(hidden_bit | bits % hidden_bit, least_exponent + (int)(bits / hidden_bit) - 1);
}

/* Rounds x 10^power, which must lie between 1/2 and 2^60, to an integer. */
static bool round_scaled(binary x, int power, uint64_t *rounded)
{
    const struct coarse_power *coarse = &coarse_powers[(power - LOWEST_POWER) / STEP];
    const binary fine = normalise(rue_ten_to[(power - LOWEST_POWER) % STEP], 0);
    const wide exact = (wide)x.significand * fine.significand;
    const uint64_t high = (uint64_t)(exact >> 64);
    const wide product = (wide)high * coarse->high + ((wide)high * coarse->low >> 64) +
                         ((wide)(uint64_t)exact * coarse->high >> 64);
    /* In halves of the last digit, so that the lowest bit before the point decides. */
    const int point = -(x.exponent + fine.exponent + coarse->exponent + 128) - 1;
    const uint64_t halves = (uint64_t)(product >> point);
    *rounded = (halves + 1) / 2;
    const uint64_t fraction = (uint64_t)(product << (128 - point) >> 64);
    const uint64_t from_tie = halves % 2 ? fraction : ~fraction;
    return from_tie > SHORTFALL;
}

bool rue_round_to_digits(double value, int count, uint64_t *digits, int *power)
{
    const binary x = split(value);
    /* The floor of log10(2) times the leading bit's exponent, which is right or 1 too low. */
    *power = (x.exponent + 63) * 315653 >> 20;
    if (!round_scaled(x, count - 1 - *power, digits)) return false;
    return *digits < rue_ten_to[count] || round_scaled(x, count - 1 - ++*power, digits);
}
