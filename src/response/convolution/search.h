/* The search for the Green's functions of one start, by either of two methods. Calls are collective
 * unless they say otherwise. */
#ifndef RUE_RESPONSE_CONVOLUTION_SEARCH_H
#define RUE_RESPONSE_CONVOLUTION_SEARCH_H

#include "response/convolution/green.h"
#include "response/convolution/side.h"

typedef struct rue_green_search {
    const rue_chain_side *side;
    int64_t steps;
    int64_t period;      /* of the chain */
    double max_rounding; /* relative: more is not worth a verdict */
    double passes;       /* so far, for all starts */

    int start;
    double allowance; /* the passes that this start may take */
    /* For the sum over all steps of the length of the error in (I - A)^k start. */
    double goal;
    rue_green_function *greens; /* for each reader */
    rue_pool *pool;             /* for their arrays */
} rue_green_search;

/* For a reversible chain under the weights nu. */
ruelle_status rue_green_by_lanczos(rue_green_search *search);

/* The most passes that it takes to shrink the error by this factor. Local. */
double rue_lanczos_passes(int64_t steps, double reduction);

/* For any chain. On a side with exact readings it takes more passes, and rounds less. */
ruelle_status rue_green_by_arnoldi(rue_green_search *search);

static inline const double *rue_search_start(const rue_green_search *search)
{
    return search->side->starts + search->start * search->side->places;
}

/* Counts a pass, and reports the share that is done for this start. */
static inline ruelle_status rue_search_count_pass(rue_green_search *search, double share)
{
    search->passes++;
    rue_progress(search->pool->ctx, "Green's function",
                 (search->start + fmin(share, 1)) / search->side->start_count);
    return rue_agree_on_cancel(search->pool->ctx);
}

static inline ruelle_status rue_search_give_up(const rue_green_search *search)
{
    return rue_fail(search->pool->ctx, RUELLE_ERR_SOLVER,
                    "a Green's function over %" PRId64
                    " steps would take more than %.0f passes over the matrix",
                    search->steps, search->allowance);
}

#endif
