/* Whether eigenvalues are as good as their residuals. */
#ifndef RUE_SPECTRUM_CONDITIONING_H
#define RUE_SPECTRUM_CONDITIONING_H

#include "spectrum/ritz.h"

/* Warns if rounding has decided some of these eigenvalues. Collective. */
ruelle_status rue_check_conditioning(const rue_koopman *k, const rue_ritz *ritz);

#endif
