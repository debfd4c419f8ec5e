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

static inline double rue_twofold_value(rue_twofold sum)
{
    return sum.high + sum.low;
}

#endif
