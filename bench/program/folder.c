#include "folder.h"

#include "families/metropolis.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <sys/stat.h>

enum {
    NPY_HEADER_BYTES = 128
};

typedef struct path {
    char text[PATH_MAX];
} path;

static path path_in(const char *folder, const char *name)
{
    path joined;
    snprintf(joined.text, sizeof joined.text, "%s/%s", folder, name);
    return joined;
}

static void write_matrix(const bench_team *team, const bench_chain *chain, bench_matrix which,
                         const char *file)
{
    ruelle_entries *entries = bench_chain_entries(team, chain, which);
    bench_require(team, ruelle_entries_save(entries, file));
    ruelle_entries_destroy(entries);
}

static bool write_npy_header(const char *file, int64_t length)
{
    static const char magic[] = {'\x93', 'N', 'U', 'M', 'P', 'Y', 1, 0, NPY_HEADER_BYTES - 10, 0};
    const char byte_order = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? '<' : '>';
    char layout[NPY_HEADER_BYTES];
    snprintf(layout, sizeof layout,
             "{'descr': '%cf8', 'fortran_order': False, 'shape': (%" PRId64 ",)}", byte_order,
             length);
    FILE *stream = fopen(file, "wb");
    if (!stream) return false;
    fwrite(magic, 1, sizeof magic, stream);
    fprintf(stream, "%-*s\n", NPY_HEADER_BYTES - (int)sizeof magic - 1, layout);
    return fclose(stream) == 0;
}

static bool write_npy_part(const char *file, bench_range part, const double *values)
{
    const size_t count = (size_t)(part.end - part.begin);
    const off_t offset = NPY_HEADER_BYTES + part.begin * (off_t)sizeof *values;
    FILE *stream = fopen(file, "r+b");
    if (!stream) return false;
    const bool written = fseeko(stream, offset, SEEK_SET) == 0 &&
                         fwrite(values, sizeof *values, count, stream) == count;
    return fclose(stream) == 0 && written;
}

/* The ranks take turns, since shared file systems may lose writes that meet in one page. */
static void write_vector(const bench_team *team, int64_t length, const double *own,
                         const char *file)
{
    const bench_range part = bench_team_share(team, length);
    bench_require_file(team, team->rank != 0 || write_npy_header(file, length), file);
    for (int turn = 0; turn < team->ranks; turn++)
        bench_require_file(team, team->rank != turn || write_npy_part(file, part, own), file);
}

static bool write_json(const bench_closed_form *exact, const char *file)
{
    FILE *stream = fopen(file, "w");
    if (!stream) return false;
    fprintf(stream, "{\"mean\": %.17g, \"static_response\": %.17g}\n", exact->mean,
            exact->static_response);
    return fclose(stream) == 0;
}

static void write_closed_form(const bench_team *team, const bench_chain *chain, const char *folder)
{
    const bench_closed_form exact = bench_metropolis_closed_form(team, chain);
    const bench_range own = bench_team_share(team, chain->states);
    double *nu = bench_allocate(own.end - own.begin, sizeof *nu);
    for (int64_t state = own.begin; state < own.end; state++)
        nu[state - own.begin] = exp(exact.free_energy - chain->family->energy(chain, state));
    write_vector(team, chain->states, nu, path_in(folder, "pi.npy").text);
    free(nu);

    const path json = path_in(folder, "exact.json");
    bench_require_file(team, team->rank != 0 || write_json(&exact, json.text), json.text);
}

static void write_observable(const bench_team *team, const bench_chain *chain, const char *folder)
{
    const bench_range own = bench_team_share(team, chain->states);
    double *psi = bench_allocate(own.end - own.begin, sizeof *psi);
    for (int64_t state = own.begin; state < own.end; state++)
        psi[state - own.begin] = chain->family->observable(chain, state);
    write_vector(team, chain->states, psi, path_in(folder, "psi.npy").text);
    free(psi);
}

/* A closed form left by another chain would pass for this one's. */
static bool prepare(const char *folder)
{
    if (mkdir(folder, 0777) != 0 && errno != EEXIST) return false;
    remove(path_in(folder, "pi.npy").text);
    remove(path_in(folder, "exact.json").text);
    return true;
}

void bench_write_folder(const bench_team *team, const bench_chain *chain, const char *folder)
{
    bench_require_file(team, team->rank != 0 || prepare(folder), folder);
    write_matrix(team, chain, BENCH_TRANSITIONS, path_in(folder, "P.npz").text);
    write_matrix(team, chain, BENCH_PERTURBATION, path_in(folder, "m.npz").text);
    write_observable(team, chain, folder);
    if (chain->family->energy) write_closed_form(team, chain, folder);
}
