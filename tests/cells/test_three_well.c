#include "support/harness.h"

#include <math.h>

static ruelle_model *sample(ruelle_context *context, ruelle_three_well_options options)
{
    const ruelle_model_options all = {.keep = RUELLE_KEEP_ALL};
    ruelle_counts *counts = NULL;
    ruelle_model *model = NULL;
    EXPECT_OK(ruelle_three_well_counts(context, &options, &counts));
    EXPECT_OK(ruelle_model_from_counts(counts, &all, &model));
    ruelle_counts_destroy(counts);
    return model;
}

/* The stationary mean of x (axis 0) or y (axis 1). */
static double mean_position(ruelle_context *context, ruelle_three_well_options options, int axis)
{
    ruelle_model *model = sample(context, options);
    const double *nu = NULL;
    EXPECT_OK(ruelle_model_stationary(model, &nu));
    double sum = 0;
    for (int64_t i = 0; i < ruelle_model_local_states(model); i++) {
        double centre[2];
        ruelle_three_well_centre(&options, ruelle_model_ids(model)[i], centre);
        sum += nu[i] * centre[axis];
    }
    ruelle_model_destroy(model);
    return rue_sum(context, sum);
}

START_TEST(every_sample_is_counted)
{
    ruelle_model *model = sample(ctx, (ruelle_three_well_options){.grid = 7, .samples = 33});
    EXPECT(ruelle_model_describe(model)->states == 49);
    EXPECT_NEAR(ruelle_model_describe(model)->kept_counts, 49 * 33, 0);
    EXPECT(!logged("outside the grid"));
    ruelle_model_destroy(model);
}
END_TEST

START_TEST(strays_count_for_the_nearest_cell)
{
    const ruelle_three_well_options gale = {.grid = 3, .samples = 10, .push = {20, -20}};
    ruelle_model *model = sample(ctx, gale);
    EXPECT_NEAR(ruelle_model_describe(model)->kept_counts, 90, 0);
    EXPECT(logged("of 90 samples ended outside the grid"));
    ruelle_model_destroy(model);
    EXPECT_CLOSE(mean_position(ctx, gale, 0), 5.0 / 3, 1e-12);
    EXPECT_CLOSE(mean_position(ctx, gale, 1), -5.0 / 3, 1e-12);
}
END_TEST

START_TEST(counts_depend_on_the_seed_and_not_the_ranks)
{
    ruelle_three_well_options options = {.grid = 6, .samples = 500, .seed = 7};
    ruelle_context *alone = NULL;
    EXPECT_OK(ruelle_context_create(MPI_COMM_SELF, &alone));
    const double serial = mean_position(alone, options, 0);
    ruelle_context_destroy(alone);

    EXPECT_NEAR(mean_position(ctx, options, 0), serial, 1e-9);
    options.seed += UINT64_C(1) << 32;
    EXPECT(fabs(mean_position(ctx, options, 0) - serial) > 1e-6);
}
END_TEST

START_TEST(slow_modes_match_the_paper)
{
    ruelle_model *model = sample(ctx, (ruelle_three_well_options){.samples = 1000});
    ruelle_modes *modes = NULL;
    EXPECT_OK(ruelle_modes_compute(model, 3, RUELLE_VECTORS_NONE, &modes));
    EXPECT_NEAR(ruelle_modes_values(modes)[1].real, 0.9917, 2e-3);
    EXPECT_NEAR(ruelle_modes_values(modes)[2].real, 0.9655, 6e-3);
    ruelle_modes_destroy(modes);
    ruelle_model_destroy(model);
}
END_TEST

START_TEST(bad_options_are_refused)
{
    const ruelle_three_well_options grid = {.grid = -1};
    const ruelle_three_well_options samples = {.samples = INT64_MAX};
    const ruelle_three_well_options push = {.push = {0, NAN}};
    ruelle_counts *counts = NULL;
    EXPECT_ERROR(ruelle_three_well_counts(ctx, &grid, &counts), RUELLE_ERR_INPUT, "grid");
    EXPECT_ERROR(ruelle_three_well_counts(ctx, &samples, &counts), RUELLE_ERR_INPUT, "samples");
    EXPECT_ERROR(ruelle_three_well_counts(ctx, &push, &counts), RUELLE_ERR_INPUT, "push");
    EXPECT(counts == NULL);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, every_sample_is_counted);
    tcase_add_test(tests, strays_count_for_the_nearest_cell);
    tcase_add_test(tests, counts_depend_on_the_seed_and_not_the_ranks);
    tcase_add_test(tests, slow_modes_match_the_paper);
    tcase_add_test(tests, bad_options_are_refused);
}
