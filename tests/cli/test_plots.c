/* Pictures. An SVG holds its labels as text, which shows what was drawn. */
#include "support/chain.h"
#include "support/user.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const struct {
    const char *line;
    const char *label;
} pictures[] = {
    {"stationary P.mtx", "probability"},
    {"stationary P.mtx --cells places.csv", "log10 of probability"},
    {"modes P.mtx -k 3 --cells places.csv", "mode 3, of modulus"},
    {"sensitivity P.mtx -m a.mtx -O psi.txt --order 2", "coefficient"},
    {"response P.mtx -m a.mtx -O psi.txt -f step --steps 9 --order 2", "coefficient of order 2"},
    {"response P.mtx -m a.mtx -O psi.txt -f step --steps 9 --eps 0.1 --exact", "exact"},
    {"green P.mtx -m a.mtx -O psi.txt --lags 1", "k1"},
    {"green P.mtx -m a.mtx -m a.mtx -O psi.txt --lags 300 -o g.h5", "k2"},
    {"green P.mtx -m a.mtx -O psi.txt --modes 3", "mode1"},
    {"susceptibility P.mtx -m a.mtx -O psi.txt --omega 0,0.01:1:5:log", "imaginary part"},
    {"correlation P.mtx -m a.mtx -O psi.txt --lags 5", "mean_phi"},
    {"entropy P.mtx --skip-one-way", "nats a step"},
    {"entropy P.mtx --skip-one-way -m a.mtx -f ramp --steps 5", "linear response"},
    {"prony signal.txt -k 1", "poles"},
};

START_TEST(every_analysis_draws)
{
    write_chain();
    write_file("signal.txt", "16\n8\n4\n2\n1\n");
    FILE *places = fopen("places.csv", "w");
    fputs("east,north\n", places);
    for (int i = 0; i < STATES; i++) fprintf(places, "%d,%d\n", i % 2, i / 2);
    fclose(places);
    ruelle(_i == 2 ? 3 : 1, "%s --plot p.svg", pictures[_i].line);
    EXPECT_TEXT(read_file("p.svg"), pictures[_i].label);
}
END_TEST

START_TEST(names_stay_text)
{
    write_file("P.txt", "0.9 0.1\n0.2 0.8\n");
    write_file("psi.csv", "state,\"a_b'; system('touch x') #`touch x` <@c>\"\n0,0\n1,1\n");
    ruelle(1, "correlation P.txt -O psi.csv --lags 3 --plot p.svg");
    EXPECT_TEXT(read_file("p.svg"), "a_b'; system('touch x') #`touch x` &lt;@c>");
    ck_assert_int_ne(access("x", F_OK), 0);
    ruelle(1, "correlation P.txt -O psi.csv --lags 3 --plot it's.png");
    ck_assert_mem_eq(read_file("it's.png"), "\x89PNG", 4);
}
END_TEST

/* The response to the one large step reaches 600, so the axis must too. */
START_TEST(a_long_series_keeps_its_peak)
{
    static double forcing[100000];
    forcing[54321] = 900;
    write_numbers("f.txt", forcing, 100000);
    write_file("P.txt", "0.9 0.1\n0.2 0.8\n");
    write_file("m.txt", "-1 1\n0 0\n");
    write_file("psi.txt", "0\n1\n");
    ruelle(1, "response P.txt -m m.txt -O psi.txt -f f.txt -o r.h5 --plot p.svg");
    EXPECT_TEXT(read_file("p.svg"), ">600<");
    ck_assert_uint_lt(strlen(read_file("p.svg")), 100000);
}
END_TEST

START_TEST(without_gnuplot_nothing_starts)
{
    expect_refusal(1, "modes absent.h5 --plot p.pdf", ".png or .svg");
    const char *usual = getenv("PATH");
    char *path = strdup(usual ? usual : "");
    setenv("PATH", "/nowhere", 1);
    expect_failure(1, "modes absent.h5 --plot p.png", 1, "plots need gnuplot");
    setenv("PATH", path, 1);
    free(path);
}
END_TEST

START_TEST(a_column_of_times_is_not_drawn_as_a_correlation)
{
    write_file("two.txt", "0.9 0.1\n0.2 0.8\n");
    write_file("psi.txt", "0\n1\n");
    ruelle(1, "correlation two.txt -O psi.txt --lags 5 --plot plain.svg");
    ruelle(2, "correlation two.txt -O psi.txt --lags 5 --dt 2ns --plot timed.svg");
    char *plain = strdup(read_file("plain.svg"));
    ck_assert(strcmp(plain, read_file("timed.svg")) == 0);
    free(plain);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_column_of_times_is_not_drawn_as_a_correlation);
    tcase_add_loop_test(tests, every_analysis_draws, 0, sizeof pictures / sizeof *pictures);
    tcase_add_test(tests, names_stay_text);
    tcase_add_test(tests, a_long_series_keeps_its_peak);
    tcase_add_test(tests, without_gnuplot_nothing_starts);
}
