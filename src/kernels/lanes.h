/* Up to 8 neighbouring lanes of a block, held in registers. The number of lanes in use is a
 * constant wherever these are inlined, so each call becomes one or two vector instructions of
 * whatever set the including file is compiled for. */
#ifndef RUE_KERNELS_LANES_H
#define RUE_KERNELS_LANES_H

/* RUE_UNROLL goes before a loop over sums, which can stay in registers only if their indices are
 * constants. Under the sanitizers, so many specialised copies would take minutes to compile. */
#ifdef RUE_SANITIZED
#define RUE_INLINE static inline
#define RUE_UNROLL
#else
#define RUE_INLINE static inline __attribute__((always_inline))
#define RUE_UNROLL _Pragma("GCC unroll 24")
#endif

/* The doubles in a register. A wider vector type would be legal, but GCC keeps it in memory. */
#if defined(__AVX512F__)
#define RUE_NATIVE 8
#elif defined(__AVX__)
#define RUE_NATIVE 4
#else
#define RUE_NATIVE 2
#endif

enum {
    MAX_LANES = 8
};

typedef double two_doubles __attribute__((vector_size(16), aligned(8), may_alias));
typedef double four_doubles __attribute__((vector_size(32), aligned(8), may_alias));
typedef double native_doubles __attribute__((vector_size(8 * RUE_NATIVE), aligned(8), may_alias));

/* The type of a lane: float in the files that define RUE_SINGLE. */
#ifdef RUE_SINGLE
typedef float real;
#define NATIVE_REALS (RUE_NATIVE < 4 ? 4 : 8)
#else
typedef double real;
#define NATIVE_REALS RUE_NATIVE
#endif

#define RUE_REALS(count)                                                                           \
    __attribute__((vector_size((count) * sizeof(real)), aligned(sizeof(real)), may_alias))
typedef real two_reals RUE_REALS(2);
typedef real four_reals RUE_REALS(4);
typedef real native_reals RUE_REALS(NATIVE_REALS);

/* Only the member that fits the count is used; the compiler drops the others. */
typedef struct lanes {
    real one;
    two_reals two;
    four_reals four;
    native_reals native[MAX_LANES / NATIVE_REALS];
} lanes;

/* sum += factor * x */
RUE_INLINE void lanes_add(lanes *sum, int count, real factor, const real *x)
{
    for (int part = 0; part < count / NATIVE_REALS; part++)
        sum->native[part] += factor * ((const native_reals *)x)[part];
    if (count >= NATIVE_REALS) return;
    if (count == 1) sum->one += factor * *x;
    if (count == 2) sum->two += factor * *(const two_reals *)x;
    if (count == 4) sum->four += factor * *(const four_reals *)x;
}

/* sum += factor * (x - y) */
RUE_INLINE void lanes_add_difference(lanes *sum, int count, real factor, const real *x,
                                     const real *y)
{
    for (int part = 0; part < count / NATIVE_REALS; part++)
        sum->native[part] +=
            factor * (((const native_reals *)x)[part] - ((const native_reals *)y)[part]);
    if (count >= NATIVE_REALS) return;
    if (count == 1) sum->one += factor * (*x - *y);
    if (count == 2) sum->two += factor * (*(const two_reals *)x - *(const two_reals *)y);
    if (count == 4) sum->four += factor * (*(const four_reals *)x - *(const four_reals *)y);
}

/* x = a */
RUE_INLINE void lanes_store(const lanes *a, int count, real *x)
{
    for (int part = 0; part < count / NATIVE_REALS; part++)
        ((native_reals *)x)[part] = a->native[part];
    if (count >= NATIVE_REALS) return;
    if (count == 1) *x = a->one;
    if (count == 2) *(two_reals *)x = a->two;
    if (count == 4) *(four_reals *)x = a->four;
}

/* x = a + b */
RUE_INLINE void lanes_store_sum(const lanes *a, const lanes *b, int count, real *x)
{
    for (int part = 0; part < count / NATIVE_REALS; part++)
        ((native_reals *)x)[part] = a->native[part] + b->native[part];
    if (count >= NATIVE_REALS) return;
    if (count == 1) *x = a->one + b->one;
    if (count == 2) *(two_reals *)x = a->two + b->two;
    if (count == 4) *(four_reals *)x = a->four + b->four;
}

#endif
