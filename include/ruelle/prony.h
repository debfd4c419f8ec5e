/* Sums of exponentials fitted to signals, by the matrix pencil: y(n) = sum of amplitude pole^n.
 * The poles of a Green's function are eigenvalues of its chain. */
#ifndef RUELLE_PRONY_H
#define RUELLE_PRONY_H

#include <ruelle/context.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct ruelle_prony ruelle_prony;

typedef struct ruelle_complex {
    double real;
    double imag;
} ruelle_complex;

/** Fits `width` signals, signal[n * width + c], with one set of poles. With `terms` 0 it takes as
 *  many as there are singular values above the noise. Local, and not distributed: it costs
 *  O(length * width), times 200^2 at most. */
RUELLE_API ruelle_status ruelle_prony_fit(ruelle_context *ctx, int64_t length, int width,
                                          const double *signal, int terms, ruelle_prony **fit);

/** Frees the fit. Local. */
RUELLE_API void ruelle_prony_destroy(ruelle_prony *fit);

/** How many terms it has. Local. */
RUELLE_API int ruelle_prony_terms(const ruelle_prony *fit);

/** The poles, by falling modulus. `fit` owns them. Local. */
RUELLE_API const ruelle_complex *ruelle_prony_poles(const ruelle_prony *fit);

/** amplitudes[c * terms + t] is that of pole t in signal c. `fit` owns them. Local. */
RUELLE_API const ruelle_complex *ruelle_prony_amplitudes(const ruelle_prony *fit);

/** The root-mean-square misfit over that of the signal, for the worst signal. Local. */
RUELLE_API double ruelle_prony_misfit(const ruelle_prony *fit);

#ifdef __cplusplus
}
#endif
#endif
