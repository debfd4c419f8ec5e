/* Files for the tests of src/io. Each test runs in a new folder, in which rank 0 writes them. */
#ifndef TESTS_IO_FILES_H
#define TESTS_IO_FILES_H

#include "support/harness.h"

#include <dirent.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>
#include <zip.h>
#include <zlib.h>

#define LENGTH(array) ((int64_t)(sizeof(array) / sizeof((array)[0])))

static char folder[4096];

static inline void enter_folder(void)
{
    const char *root = getenv("TMPDIR");
    snprintf(folder, sizeof folder, "%s/ruelle-test-XXXXXX", root ? root : "/tmp");
    EXPECT(ctx->rank != 0 || mkdtemp(folder));
    rue_broadcast(ctx, 0, folder, sizeof folder);
    EXPECT(chdir(folder) == 0);
}

/* Counts the files in the folder, hidden ones too, and removes them if asked to. */
static inline int list_files(bool remove_them)
{
    int count = 0;
    DIR *listing = opendir(".");
    for (const struct dirent *entry; listing && (entry = readdir(listing));) {
        if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0) continue;
        count++;
        if (remove_them) remove(entry->d_name);
    }
    if (listing) closedir(listing);
    return count;
}

static inline void leave_folder(void)
{
    MPI_Barrier(MPI_COMM_WORLD);
    if (ctx->rank == 0) list_files(true);
    EXPECT(chdir("..") == 0);
    EXPECT(ctx->rank != 0 || rmdir(folder) == 0);
}

static inline void use_folders(TCase *tests)
{
    tcase_add_checked_fixture(tests, enter_folder, leave_folder);
}

/* A file to write, which on other ranks than 0 keeps nothing. */
static inline FILE *begin_file(const char *path)
{
    MPI_Barrier(MPI_COMM_WORLD);
    FILE *file = fopen(ctx->rank == 0 ? path : "/dev/null", "wb");
    EXPECT(file != NULL);
    return file;
}

static inline void end_file(FILE *file)
{
    EXPECT(fclose(file) == 0);
}

static inline void write_bytes(const char *path, const void *data, size_t bytes)
{
    FILE *file = begin_file(path);
    fwrite(data, 1, bytes, file);
    end_file(file);
}

static inline void write_text(const char *path, const char *text)
{
    write_bytes(path, text, strlen(text));
}

/* All of a file, terminated, in the scratch pool. `size` may be NULL. */
static inline char *read_file(const char *path, size_t *size)
{
    FILE *file = fopen(path, "rb");
    EXPECT(file != NULL);
    fseek(file, 0, SEEK_END);
    const size_t bytes = (size_t)ftell(file);
    fseek(file, 0, SEEK_SET);
    char *text = rue_take(&scratch, 1, bytes + 1);
    EXPECT(fread(text, 1, bytes, file) == bytes);
    fclose(file);
    if (size) *size = bytes;
    return text;
}

#define EXPECT_FILE(path, text) EXPECT(strcmp(read_file(path, NULL), text) == 0)

/* `shape` is what goes between the brackets of Python's tuple. */
static inline void write_npy(const char *path, const char *type, bool by_columns, const char *shape,
                             const void *data, size_t bytes)
{
    char header[256];
    const int length =
        snprintf(header, sizeof header, "{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }\n",
                 type, by_columns ? "True" : "False", shape);
    FILE *file = begin_file(path);
    fprintf(file, "\x93NUMPY%c%c%c%c%s", 1, 0, length, 0, header);
    fwrite(data, 1, bytes, file);
    end_file(file);
}

static inline void write_vector(const char *path, const char *type, int64_t length,
                                const void *data)
{
    char shape[32];
    snprintf(shape, sizeof shape, "%" PRId64 ",", length);
    write_npy(path, type, false, shape, data, (size_t)(length * strtol(type + 2, NULL, 10)));
}

/* Packs the files of a list that ends in NULL. */
static inline void write_zip(const char *path, bool compressed, const char *const *members)
{
    bool written = true;
    MPI_Barrier(MPI_COMM_WORLD);
    if (ctx->rank == 0) {
        zip_t *zip = zip_open(path, ZIP_CREATE | ZIP_TRUNCATE, NULL);
        for (; *members; members++) {
            const zip_int64_t k =
                zip_file_add(zip, *members, zip_source_file(zip, *members, 0, 0), 0);
            zip_set_file_compression(zip, (zip_uint64_t)k,
                                     compressed ? ZIP_CM_DEFLATE : ZIP_CM_STORE, 1);
        }
        written = zip_close(zip) == 0;
    }
    EXPECT(written);
}

/* Packs a file as two gzip members, as joining two gzip files does. */
static inline void write_gzip(const char *path, const char *plain)
{
    size_t size = 0;
    const char *bytes = read_file(plain, &size);
    bool written = true;
    for (size_t half = 0; ctx->rank == 0 && half < 2; half++) {
        gzFile file = gzopen(path, half ? "ab1" : "wb1");
        gzfwrite(bytes + half * (size / 2), 1, half ? size - size / 2 : size / 2, file);
        written &= gzclose(file) == Z_OK;
    }
    EXPECT(written);
}

/* Stands in for a full disk: writes past `bytes` then fail. 0 lifts the limit. */
static inline void limit_file_size(rlim_t bytes)
{
    struct rlimit limit;
    getrlimit(RLIMIT_FSIZE, &limit);
    limit.rlim_cur = bytes ? bytes : limit.rlim_max;
    signal(SIGXFSZ, SIG_IGN);
    EXPECT(setrlimit(RLIMIT_FSIZE, &limit) == 0);
}

/* A strongly connected, irreversible chain on the ids 10, 20, ..., 10 n, whose counts also saw the
 * dead end 15. Its steps jump far, so the model reorders a large one. */
static inline ruelle_model *make_model(int64_t n)
{
    ruelle_counts *counts = NULL;
    ruelle_model *model = NULL;
    EXPECT_OK(ruelle_counts_create(ctx, 3, RUELLE_COUNT_STRIDED, &counts));
    ruelle_status status = RUELLE_OK;
    for (int64_t i = ctx->rank; !status && i < n; i += ctx->ranks) {
        const int64_t from[] = {10 * i + 10, 10 * i + 10, 10 * i + 10, 10};
        const int64_t to[] = {from[0], (i + 101) % n * 10 + 10, (i + 202) % n * 10 + 10, 15};
        const double weights[] = {(double)(4 + i % 3), 3, 1, 1};
        status = ruelle_counts_add_pairs(counts, 4, from, to, weights);
    }
    EXPECT_OK(status);
    EXPECT_OK(ruelle_model_from_counts(counts, &(ruelle_model_options){.inputs = "a\nb"}, &model));
    ruelle_counts_destroy(counts);
    return model;
}

#endif
