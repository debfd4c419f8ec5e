/* Chains on which it is easy to miss a leading mode, against closed forms or LAPACK. */
#include "support/chains.h"

#include "core/hash.h"

#include <complex.h>
#include <lapacke.h>
#include <stdlib.h>

static ruelle_log_fn harness_log;

/* A line for each solve would fill the log before any warning came. */
static void log_without_details(ruelle_level level, const char *text, void *user)
{
    if (level != RUELLE_DETAIL) harness_log(level, text, user);
}

static const ruelle_mode *values_of(ruelle_model *model, int count, ruelle_vectors vectors)
{
    ruelle_modes *modes = NULL;
    harness_log = ctx->log;
    ctx->log = log_without_details;
    EXPECT_OK(ruelle_modes_compute(model, count, vectors, &modes));
    ctx->log = harness_log;
    EXPECT(ruelle_modes_count(kept_modes(modes)) >= count);
    for (int j = 0; j < count; j++) EXPECT_NEAR(ruelle_modes_values(modes)[j].residual, 0, 1e-10);
    return ruelle_modes_values(modes);
}

static void use_parpack(bool is_used)
{
    const ruelle_solver_options options = {.eigensolver = is_used ? RUELLE_EIGENSOLVER_PARPACK
                                                                  : RUELLE_EIGENSOLVER_AUTO};
    EXPECT_OK(ruelle_context_set_solver(ctx, &options));
}

static int by_falling_modulus(const void *left, const void *right)
{
    const double a = cabs(*(const double complex *)left);
    const double b = cabs(*(const double complex *)right);
    return (a < b) - (a > b);
}

static void expect_leading(const ruelle_mode *got, int count, double complex *all, int total)
{
    qsort(all, (size_t)total, sizeof *all, by_falling_modulus);
    for (int j = 0; j < count; j++) {
        EXPECT_NEAR(got[j].real, creal(all[j]), 1e-11);
        EXPECT_NEAR(fabs(got[j].imag), fabs(cimag(all[j])), 1e-11);
    }
}

enum {
    PHASES = 300,
    WELLS = 6
};

static const double hop = 3e-4;

/* A phase that advances by one or by `other` places, times a walk along a line of wells. */
static void add_turning_steps(int64_t state, int64_t other, step_list *steps)
{
    const int64_t well = state % WELLS;
    const double stay = 1 - hop * ((well > 0) + (well < WELLS - 1));
    for (int64_t side = -1; side <= 1; side++) {
        if (well + side < 0 || well + side == WELLS) continue;
        for (int choice = 0; choice < 2; choice++) {
            const int64_t to =
                (state / WELLS + (choice ? other : 1)) % PHASES * WELLS + well + side;
            if (to != state) add_step(steps, to, (side ? hop : stay) / 2);
        }
    }
}

static void lazy_cycle(int64_t state, int64_t states, step_list *steps)
{
    (void)states;
    add_turning_steps(state, 0, steps);
}

/* No diagonal bounds the angles here. */
static void restless_cycle(int64_t state, int64_t states, step_list *steps)
{
    (void)states;
    add_turning_steps(state, 2, steps);
}

START_TEST(slow_oscillations_come_before_modes_nearer_to_one)
{
    const int other = _i ? 2 : 0;
    double complex *all = RUE_TAKE(&scratch, double complex, (int64_t)PHASES *WELLS);
    for (int phase = 0; phase < PHASES; phase++) {
        const double complex turn = cexp(2 * M_PI * I * phase / PHASES);
        for (int well = 0; well < WELLS; well++)
            all[phase * WELLS + well] =
                (turn + cpow(turn, other)) / 2 * (1 - 2 * hop * (1 - cos(M_PI * well / WELLS)));
    }
    ruelle_model *model =
        model_by_rule((int64_t)PHASES * WELLS, _i ? restless_cycle : lazy_cycle, RUELLE_KEEP_AUTO);
    const ruelle_mode *values = values_of(model, 6, RUELLE_VECTORS_NONE);
    EXPECT(values[1].imag > 0 && logged("shift-invert") && !logged("could not be ruled out"));
    expect_leading(values, 6, all, PHASES * WELLS);
}
END_TEST

/* Two rings that turn almost rigidly, so that eigenvalues hug the whole circle, and a weak link. */
static void nearly_rigid_rings(int64_t state, int64_t states, step_list *steps)
{
    const int64_t size = states / 2;
    const int64_t first = state / size * size;
    const double link = 1e-11;
    add_step(steps, first + (state + 1) % size, 0.999 - link);
    add_step(steps, first + (state + 2) % size, 0.001);
    add_step(steps, (state + size) % states, link);
}

START_TEST(what_cannot_be_ruled_out_is_said)
{
    use_solver(RUELLE_SOLVER_AUTO, 2);
    const ruelle_mode *values = values_of(model_by_rule(2000, nearly_rigid_rings, RUELLE_KEEP_AUTO),
                                          2, RUELLE_VECTORS_NONE);
    EXPECT(logged("warning: these are eigenvalues, but"));
    EXPECT_CLOSE(values[1].timescale, 1 / 2e-11, 1e-6);
}
END_TEST

enum {
    LINE = 1000
};

static const double slip = 1e-6;

/* A phase that all but always advances, times a lazy walk along a line. */
static void slipping_phase(int64_t state, int64_t states, step_list *steps)
{
    const int64_t x = state % LINE;
    for (int64_t side = -1; side <= 1; side++) {
        if (x + side < 0 || x + side == LINE) continue;
        const double move = side ? 0.25 : 1 - 0.25 * ((x > 0) + (x < LINE - 1));
        add_step(steps, (state + LINE + side) % states, (1 - slip) * move);
        if (side) add_step(steps, state + side, slip * move);
    }
}

START_TEST(crowds_at_the_roots_of_unity_are_parted_by_complex_shifts)
{
    const int phases = _i;
    const int count = 2 * phases;
    const ruelle_mode *values =
        values_of(model_by_rule((int64_t)phases * LINE, slipping_phase, RUELLE_KEEP_AUTO), count,
                  RUELLE_VECTORS_NONE);
    double complex *all = RUE_TAKE(&scratch, double complex, (int64_t)phases *LINE);
    for (int phase = 0; phase < phases; phase++)
        for (int j = 0; j < LINE; j++)
            all[phase * LINE + j] = (slip + (1 - slip) * cexp(2 * M_PI * I * phase / phases)) *
                                    pow(cos(M_PI * j / (2 * LINE)), 2);
    expect_leading(values, count, all, phases * LINE);
    EXPECT(logged("shift-invert") && !logged("polynomial") && !logged("could not be ruled out"));
}
END_TEST

static const double arrival = 0.405;
static const double departure = 0.45;

static void queue(int64_t state, int64_t states, step_list *steps)
{
    if (state > 0) add_step(steps, state - 1, departure);
    if (state < states - 1) add_step(steps, state + 1, arrival);
}

/* On the longer queue nu spans 1,800 decades. */
START_TEST(modes_that_crowd_far_from_one_are_parted)
{
    const int64_t n = _i ? 40000 : 5000;
    const ruelle_mode *values =
        values_of(model_by_rule(n, queue, RUELLE_KEEP_AUTO), 10, RUELLE_VECTORS_NONE);
    for (int j = 1; j < 10; j++)
        EXPECT_NEAR(values[j].real,
                    1 - arrival - departure +
                        2 * sqrt(arrival * departure) * cos(M_PI * j / (double)n),
                    1e-13);
    EXPECT(logged("shift-invert") && !logged("could not be ruled out"));
}
END_TEST

enum {
    SPINS = 10
};

/* The eigenvalue 1 - j / SPINS comes as often as j spins can be chosen. */
static void free_spins(int64_t state, int64_t states, step_list *steps)
{
    (void)states;
    for (int spin = 0; spin < SPINS; spin++) add_step(steps, state ^ (1 << spin), 0.5 / SPINS);
}

START_TEST(all_copies_are_found_and_a_cut_through_them_is_told)
{
    use_parpack(_i);
    ruelle_model *model = model_by_rule(1 << SPINS, free_spins, RUELLE_KEEP_AUTO);
    const ruelle_mode *values = values_of(model, SPINS + 3, RUELLE_VECTORS_NONE);
    for (int j = 1; j < SPINS + 3; j++)
        EXPECT_NEAR(values[j].real, 1 - (j <= SPINS ? 1.0 : 2.0) / SPINS, 1e-12);
    EXPECT(logged("PARPACK") == _i);
    values_of(model, SPINS + 1, RUELLE_VECTORS_RIGHT);
    EXPECT(!logged("repeated eigenvalue"));
    values_of(model, 4, RUELLE_VECTORS_RIGHT);
    EXPECT(logged("repeated eigenvalue"));
}
END_TEST

enum {
    SIDE = 28
};

/* A walk on a periodic cube, whose rates come six, twelve and eight times. */
static void cube(int64_t state, int64_t states, step_list *steps)
{
    for (int64_t stride = 1; stride < states; stride *= SIDE) {
        const int64_t x = state / stride % SIDE;
        add_step(steps, state + ((x + 1) % SIDE - x) * stride, 1.0 / 12);
        add_step(steps, state + ((x + SIDE - 1) % SIDE - x) * stride, 1.0 / 12);
    }
}

/* The spare columns of LOBPCG go without directions, unless they may be such copies. */
START_TEST(lobpcg_finds_all_copies_and_tells_a_cut_through_them)
{
    use_solver(RUELLE_SOLVER_KRYLOV, 0);
    ruelle_model *model = model_by_rule((int64_t)SIDE * SIDE * SIDE, cube, RUELLE_KEEP_AUTO);
    const ruelle_mode *values = values_of(model, _i, RUELLE_VECTORS_RIGHT);
    const double rate = (1 - cos(2 * M_PI / SIDE)) / 6;
    for (int j = 1; j < _i; j++) EXPECT_NEAR(values[j].real, 1 - (j <= 6 ? rate : 2 * rate), 1e-13);
    EXPECT(logged("by LOBPCG") && logged("repeated eigenvalue") == (_i != 7));
}
END_TEST

/* Short cycles with a common exit, whose eigenvalues all have the same seventh power. */
static void petals(int64_t state, int64_t states, step_list *steps)
{
    const int64_t length = 7;
    if (state < length) {
        add_step(steps, (state + 1) % length, state == 0 ? 0.5 : 1);
        if (state == 0) add_step(steps, length, 0.5);
        return;
    }
    const int64_t rest = states - length;
    for (int64_t j = 0; j < 16; j++) add_step(steps, length + (16 * state + j) % rest, 1.0 / 16);
}

START_TEST(a_power_does_not_fold_a_cycle_away)
{
    use_parpack(_i);
    const ruelle_mode *values =
        values_of(model_by_rule(7 + 4096, petals, RUELLE_KEEP_ALL), 8, RUELLE_VECTORS_NONE);
    for (int j = 1; j < 8; j++) EXPECT_NEAR(values[j].modulus, pow(0.5, 1.0 / 7), 1e-10);
}
END_TEST

enum {
    BLOCK = 120,
    CYCLE_STATES = 7 * BLOCK
};

static uint64_t cycle_seed;

/* Random steps into the next of seven blocks, and a rare one to anywhere. The eigenvalues fill a
 * disc, and on its rim they come in sevens whose moduli differ by a hair. */
static void cycle_of_blocks(int64_t state, int64_t states, step_list *steps)
{
    const int64_t next = (state / BLOCK + 1) * BLOCK % states;
    const uint64_t key = rue_hash(cycle_seed) + 4 * (uint64_t)state;
    add_step(steps, next + (state + 1) % BLOCK, 0.25);
    for (uint64_t k = 0; k < 3; k++)
        add_step(steps, next + (int64_t)(rue_hash(key + k) % BLOCK), k ? 0.25 : 0.2499);
    add_step(steps, (state + 1 + (int64_t)(rue_hash(key + 3) % (CYCLE_STATES - 1))) % states, 1e-4);
}

START_TEST(a_lead_by_a_hair_counts)
{
    const int n = CYCLE_STATES;
    cycle_seed = (uint64_t)_i;
    ruelle_model *model = model_by_rule(n, cycle_of_blocks, RUELLE_KEEP_AUTO);
    double *real = zeros(n);
    double *imag = zeros(n);
    double complex *all = RUE_TAKE(&scratch, double complex, n);
    EXPECT(LAPACKE_dgeev(LAPACK_COL_MAJOR, 'N', 'N', n, dense_of(model, model->p, n), n, real, imag,
                         NULL, 1, NULL, 1) == 0);
    for (int j = 0; j < n; j++) all[j] = real[j] + I * imag[j];
    for (int by_parpack = 0; by_parpack < 2; by_parpack++) {
        use_parpack(by_parpack);
        expect_leading(values_of(model, 11, RUELLE_VECTORS_NONE), 11, all, n);
    }
}
END_TEST

static void ageing(int64_t state, int64_t states, step_list *steps)
{
    if (state + 1 < states) add_step(steps, state + 1, 0.5);
    if (state > 0) add_step(steps, 0, 0.1);
}

/* Besides 1, the only eigenvalue is 0.4, in one Jordan block. Rounding spreads it over a circle. */
START_TEST(eigenvalues_that_rounding_decides_are_told)
{
    values_of(model_by_rule(_i ? 400 : 100, ageing, RUELLE_KEEP_AUTO), 3, RUELLE_VECTORS_NONE);
    EXPECT(logged("from mode 2 on, the eigenvalues are so sensitive to rounding"));
}
END_TEST

START_TEST(sound_eigenvalues_of_a_drift_pass_the_check)
{
    values_of(model_by_rule(900, drifting_torus, RUELLE_KEEP_AUTO), 6, RUELLE_VECTORS_NONE);
    EXPECT(!logged("sensitive to rounding"));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, slow_oscillations_come_before_modes_nearer_to_one, 0, 2);
    tcase_add_test(tests, what_cannot_be_ruled_out_is_said);
    tcase_add_loop_test(tests, crowds_at_the_roots_of_unity_are_parted_by_complex_shifts, 3, 5);
    tcase_add_loop_test(tests, modes_that_crowd_far_from_one_are_parted, 0, 2);
    tcase_add_loop_test(tests, all_copies_are_found_and_a_cut_through_them_is_told, 0, 2);
    tcase_add_loop_test(tests, lobpcg_finds_all_copies_and_tells_a_cut_through_them, 6, 9);
    tcase_add_loop_test(tests, a_power_does_not_fold_a_cycle_away, 0, 2);
    tcase_add_loop_test(tests, a_lead_by_a_hair_counts, 7, 10);
    tcase_add_loop_test(tests, eigenvalues_that_rounding_decides_are_told, 0, 2);
    tcase_add_test(tests, sound_eigenvalues_of_a_drift_pass_the_check);
}
