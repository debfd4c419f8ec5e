/* A simulation that uses Ruelle without files. Rank 0 is busy elsewhere, unless it is alone. Each
 * other rank moves a walker around a ring and hands over its steps. Together they then ask how the
 * walkers would respond to a field that is switched on at step 0. */
#include <ruelle/ruelle.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    SITES = 12,
    BATCH = 1000,
    BATCHES = 2000,
    STEPS = 200
};

static const double pi = 3.14159265358979323846;

/* A step to either side, or none, with equal chances. */
static int64_t hop(int64_t site, uint64_t *random)
{
    *random = *random * 6364136223846793005U + 1442695040888963407U;
    return (site + SITES - 1 + (int64_t)((*random >> 33) % 3)) % SITES;
}

/* Adding pairs is local, so a rank that fails tells the others before the next collective call. */
static ruelle_status simulate(ruelle_context *ctx, uint64_t seed, ruelle_model **model)
{
    ruelle_counts *counts = NULL;
    ruelle_status status = ruelle_counts_create(ctx, 1, RUELLE_COUNT_SLIDING, &counts);
    if (status) return status;
    int64_t path[BATCH + 1] = {0};
    for (int batch = 0; !status && batch < BATCHES; batch++) {
        path[0] = path[BATCH];
        for (int t = 0; t < BATCH; t++) path[t + 1] = hop(path[t], &seed);
        status = ruelle_counts_add_pairs(counts, BATCH, path, path + 1, NULL);
    }
    status = ruelle_context_agree(ctx, status);
    if (!status) status = ruelle_model_from_counts(counts, NULL, model);
    ruelle_counts_destroy(counts);
    return status;
}

/* The field and the observable are both the cosine of the angle. */
static ruelle_status predict(ruelle_model *model, double *linear)
{
    double cosine[SITES];
    for (int64_t i = 0; i < ruelle_model_local_states(model); i++)
        cosine[i] = cos(2 * pi * (double)ruelle_model_ids(model)[i] / SITES);
    double forcing[STEPS];
    for (int n = 0; n < STEPS; n++) forcing[n] = 1;

    ruelle_perturbation *m = NULL;
    ruelle_response *response = NULL;
    const ruelle_experiment experiment = {
        .perturbation_count = 1, .perturbations = &m, .observable_count = 1, .observables = cosine};
    ruelle_status status = ruelle_perturbation_from_tilt(model, cosine, &m);
    if (!status) status = ruelle_response_create(model, &experiment, NULL, &response);
    if (!status) status = ruelle_response_advance(response, STEPS, forcing, linear);
    ruelle_response_destroy(response);
    ruelle_perturbation_destroy(m);
    return status;
}

/* The cosine is a mode of the ring, so it relaxes to its variance, 1/2, at that mode's rate. */
static bool agrees_with_theory(const double *linear, bool speaks)
{
    const double eigenvalue = (1 + 2 * cos(2 * pi / SITES)) / 3;
    bool agrees = true;
    for (int n = 1; n <= STEPS; n *= 5) {
        const double exact = (1 - pow(eigenvalue, n)) / 2;
        if (speaks) printf("step %3d: predicted %.4f, exact %.4f\n", n, linear[n - 1], exact);
        agrees &= fabs(linear[n - 1] / exact - 1) < 0.02;
    }
    return agrees;
}

static bool work(MPI_Comm team)
{
    int rank = 0;
    MPI_Comm_rank(team, &rank);
    ruelle_context *ctx = NULL;
    if (ruelle_context_create(team, &ctx)) return false;
    ruelle_model *model = NULL;
    double linear[STEPS];
    ruelle_status status = simulate(ctx, (uint64_t)rank, &model);
    if (!status) status = predict(model, linear);
    if (status && rank == 0) fprintf(stderr, "%s\n", ruelle_context_message(ctx));
    ruelle_model_destroy(model);
    ruelle_context_destroy(ctx);
    return !status && agrees_with_theory(linear, rank == 0);
}

int main(int argc, char **argv)
{
    int rank = 0;
    int ranks = 0;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    const bool walks = rank > 0 || ranks == 1;
    MPI_Comm team = MPI_COMM_NULL;
    MPI_Comm_split(MPI_COMM_WORLD, walks, rank, &team);
    const bool is_well = !walks || work(team);
    MPI_Comm_free(&team);
    MPI_Finalize();
    return is_well ? EXIT_SUCCESS : EXIT_FAILURE;
}
