/* The insides of ruelle_convolution: a bank of convolvers. */
#ifndef RUE_RESPONSE_CONVOLUTION_BANK_H
#define RUE_RESPONSE_CONVOLUTION_BANK_H

#include "response/convolution/convolution.h"
#include "response/convolution/convolver.h"

struct ruelle_convolution {
    rue_pool pool;
    int64_t steps;
    int perturbations;
    int observables;
    double prints[RUE_FINGERPRINTS];
    rue_transforms transforms;
    rue_green_function *greens; /* in the order in which they were found */
    rue_convolver *convolvers;  /* by observable and perturbation */
};

/* Errors relative to the peak of a response, at their worst. */
typedef struct rue_verdict {
    double error;
    double truncation;  /* the part that more passes would remove */
    bool has_cancelled; /* some response was too small to be judged against its peak */
} rue_verdict;

/* Runs the convolvers on the forcing, to find the peaks. Collective. */
ruelle_status rue_convolution_judge(const ruelle_convolution *convolution, int scenarios,
                                    const ruelle_forcing *forcing, rue_verdict *verdict);

#endif
