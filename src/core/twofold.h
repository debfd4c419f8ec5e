/* Sums with twice the precision of a double, by Knuth's error-free addition. */
#ifndef RUE_CORE_TWOFOLD_H
#define RUE_CORE_TWOFOLD_H

typedef struct rue_twofold {
    double high;
    double low; /* what rounding has cost `high` so far */
} rue_twofold;

static inline void rue_twofold_add(rue_twofold *sum, double term)
{
    const double high = sum->high + term;
    const double taken = high - sum->high;
    sum->low += (sum->high - (high - taken)) + (term - taken);
    sum->high = high;
}

static inline void rue_twofold_merge(rue_twofold *sum, rue_twofold other)
{
    rue_twofold_add(sum, other.high);
    sum->low += other.low;
}

/* The same sum, with `high` as close to it as a double can be. */
static inline rue_twofold rue_twofold_rounded(rue_twofold sum)
{
    rue_twofold rounded = {sum.high, 0};
    rue_twofold_add(&rounded, sum.low);
    return rounded;
}

static inline double rue_twofold_value(rue_twofold sum)
{
    return sum.high + sum.low;
}

#endif
