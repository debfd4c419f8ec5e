/* --precision single. */
#include "support/chain.h"
#include "support/user.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    STEPS = 700
};

#define RESPONSE "response P.mtx -m a.mtx -O psi.txt --order 2 -f noise:1 --steps 700 "

static double stated_share(const char *err)
{
    const char *words = "within about ";
    EXPECT_TEXT(err, words);
    return strtod(strstr(err, words) + strlen(words), NULL);
}

/* Of a column of single.h5 against that of double.h5, as a share of its peak. */
static double true_share(const char *column)
{
    double got[STEPS + 1];
    double want[STEPS + 1];
    read_dataset("single.h5", column, got, sizeof got);
    read_dataset("double.h5", column, want, sizeof want);
    double error = 0;
    double peak = 0;
    for (int n = 0; n <= STEPS; n++) {
        error = larger(error, fabs(got[n] - want[n]));
        peak = larger(peak, fabs(want[n]));
    }
    return error / peak;
}

static void expect_honest(const char *line, const char *column)
{
    write_chain();
    ck_assert_ptr_null(strstr(ruelle(1, "%s -o double.h5", line).err, "precision"));
    const double stated = stated_share(ruelle(2, "%s --precision single -o single.h5", line).err);
    ck_assert_double_gt(true_share(column), 1e-10);
    ck_assert_double_le(true_share(column), stated);
    ck_assert_double_le(stated, 0.01);
}

START_TEST(a_response_states_its_error)
{
    expect_honest(RESPONSE, "psi.order2");
    expect_refusal(1, RESPONSE "--precision single --engine reduced", "needs --engine full");
}
END_TEST

START_TEST(an_evolution_states_its_error)
{
    write_file("start.txt", "1\n0\n0\n0\n0\n");
    expect_honest("evolve P.mtx --start start.txt -O psi.txt --steps 700", "psi");
}
END_TEST

START_TEST(a_checkpoint_keeps_its_precision_and_its_error)
{
    const char *line = RESPONSE "--precision single --checkpoint single.saved.h5";
    write_chain();
    const double stated = stated_share(ruelle(1, "%s --checkpoint-every 0", line).err);
    const char *resumed = ruelle(2, "%s", line).err;
    EXPECT_TEXT(resumed, "resuming from step");
    ck_assert_double_eq(stated_share(resumed), stated);
    expect_refusal(1, RESPONSE "--checkpoint single.saved.h5", "its options");
    ruelle(1, RESPONSE "--checkpoint double.saved.h5 --checkpoint-every 0");
    expect_refusal(1, RESPONSE "--precision single --checkpoint double.saved.h5", "its options");
}
END_TEST

START_TEST(intervals_agree_with_those_in_double)
{
    const char *line = "response model.h5 -m m.h5 -O x.txt --order 2 -f noise:1 --steps 700 "
                       "--errors --precision %s -o %s.h5";
    write_file("C.txt", "from to count\n0 0 50\n0 1 20\n1 0 15\n1 2 25\n2 0 12\n2 2 90\n");
    write_file("x.txt", "0\n1\n3\n");
    ruelle(1, "build --counts C.txt --resample 50 -o model.h5");
    ruelle(1, "perturb model.h5 --tilt x.txt -o m.h5");
    ruelle(1, line, "double", "double");
    ruelle(2, line, "single", "single");
    ck_assert_double_le(true_share("x.order2.low"), 1e-5);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_response_states_its_error);
    tcase_add_test(tests, an_evolution_states_its_error);
    tcase_add_test(tests, a_checkpoint_keeps_its_precision_and_its_error);
    tcase_add_test(tests, intervals_agree_with_those_in_double);
}
