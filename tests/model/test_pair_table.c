/* The table of pairs, and the batches and trade that fill it. */
#include "support/chains.h"

#include "core/hash.h"
#include "model/counts.h"

enum {
    STATES = 300,
    FRAMES = 200000
};

/* Every third is too wide for half a key, by a little or by a lot. */
static int64_t id_of(int64_t state)
{
    if (state % 3 != 0) return state % 3 == 1 ? state : INT32_MAX - (state - 2);
    return state % 2 ? INT64_MAX - state : (INT64_C(1) << 31) + state;
}

static int64_t state_of(int64_t id)
{
    int64_t state = 0;
    while (state < STATES - 1 && id_of(state) != id) state++;
    return state;
}

static ruelle_counts *new_counts(int64_t lag, ruelle_count_mode mode)
{
    ruelle_counts *counts = NULL;
    EXPECT_OK(ruelle_counts_create(ctx, lag, mode, &counts));
    return counts;
}

/* Uses up the counts. */
static rue_triplets pairs_of(ruelle_counts *counts)
{
    rue_triplets list = rue_triplets_make(&scratch);
    rue_counts_drain(counts, &list);
    ruelle_counts_destroy(counts);
    return list;
}

/* Some batches have an unassigned frame at one end of a pair, and most have none. */
START_TEST(each_pair_comes_out_once_with_its_count)
{
    const bool is_wide = _i % 2;
    const int64_t lag = (int64_t[]){1, 1500, 3}[_i / 2];
    const ruelle_count_mode mode = lag == 3 ? RUELLE_COUNT_STRIDED : RUELLE_COUNT_SLIDING;
    int64_t *states = RUE_TAKE(&scratch, int64_t, FRAMES);
    int64_t *frames = RUE_TAKE(&scratch, int64_t, FRAMES);
    for (int t = 0; t < FRAMES; t++) {
        states[t] = t % 9973 == 1023 ? -1 : (int64_t)(rue_hash((uint64_t)t) % STATES);
        frames[t] = is_wide && states[t] >= 0 ? id_of(states[t]) : states[t];
    }
    double *want = zeros((int64_t)STATES * STATES);
    for (int64_t t = 0; t + lag < FRAMES; t += mode == RUELLE_COUNT_STRIDED ? lag : 1)
        if (states[t] >= 0 && states[t + lag] >= 0) want[states[t] * STATES + states[t + lag]]++;

    ruelle_counts *counts = new_counts(lag, mode);
    EXPECT_OK(ruelle_counts_add_trajectory(counts, FRAMES, frames));
    EXPECT(counts->tally.unassigned_frames == 20);
    const rue_triplets list = pairs_of(counts);
    double *got = zeros((int64_t)STATES * STATES);
    for (const rue_chunk *chunk = list.first; chunk; chunk = chunk->next)
        for (const rue_triplet *t = chunk->items; t < chunk->items + chunk->count; t++)
            got[is_wide ? state_of(t->row) * STATES + state_of(t->column)
                        : t->row * STATES + t->column] = t->value;
    EXPECT_NEAR(relative_error((int64_t)STATES * STATES, got, want), 0, 0);
}
END_TEST

/* Every rank meets every pair of 1,000 states twice, whose ids are narrow or wide. */
START_TEST(trade_spreads_the_pairs_of_few_states_evenly)
{
    const int64_t states = 1000;
    const int64_t first_id = _i ? INT64_C(1) << 40 : 0;
    ruelle_counts *counts = new_counts(1, RUELLE_COUNT_SLIDING);
    EXPECT_OK(rue_counts_open_trade(counts));
    const bool trades = counts->outbox.pairs != NULL;
    for (int64_t k = 0; k < 2 * states * states; k++)
        rue_counts_push(counts, first_id + k / states % states, first_id + k % states, 1);
    EXPECT_OK(rue_counts_close_trade(counts));

    const rue_triplets list = pairs_of(counts);
    double *sums = zeros(states * states);
    for (const rue_chunk *chunk = list.first; chunk; chunk = chunk->next)
        for (const rue_triplet *t = chunk->items; t < chunk->items + chunk->count; t++)
            sums[(t->row - first_id) * states + t->column - first_id] += t->value;
    rue_allreduce_sums(ctx, sums, (int)(states * states));
    bool is_right = true;
    for (int64_t k = 0; k < states * states; k++) is_right &= sums[k] == 2 * ctx->ranks;
    EXPECT(is_right);
    const double share = (double)rue_triplets_count(&list) / (double)(states * states);
    EXPECT(trades ? share < 0.35 + 0.75 / ctx->ranks : share == 1);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, each_pair_comes_out_once_with_its_count, 0, 6);
    tcase_add_loop_test(tests, trade_spreads_the_pairs_of_few_states_evenly, 0, 2);
}
