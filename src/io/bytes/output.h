/* A file that is written under a temporary name, and gets its own only once it is complete. */
#ifndef RUE_IO_BYTES_OUTPUT_H
#define RUE_IO_BYTES_OUTPUT_H

#include "io/bytes/source.h"

#include <stdio.h>

/* The functions are local. One rank holds the output, and a zeroed one is closed. */
typedef struct rue_output {
    ruelle_context *ctx;
    const char *path; /* as the user gave it */
    char *target;     /* with links followed */
    char *temporary;
    FILE *file;
    ruelle_status status; /* of the first write that failed */
} rue_output;

/* Whatever this returns, the caller closes the output. */
ruelle_status rue_output_open(rue_pool *pool, const char *path, rue_output *output);

/* Does nothing after a failure. */
ruelle_status rue_output_write(rue_output *output, const void *data, size_t bytes);

void rue_output_seek(rue_output *output, int64_t offset);

/* Sets what this node has written so far on its way to the disk, without waiting for it. */
void rue_output_start_sync(rue_output *output);

/* Waits until all that was written is on the disk. */
ruelle_status rue_output_sync(rue_output *output);

/* Claims disk space for the file's first `bytes`, which makes it at least that long. */
ruelle_status rue_output_reserve(rue_output *output, int64_t bytes);

/* Records errno as the failure of a write. */
ruelle_status rue_output_fail(rue_output *output);

/* Gives the file its name. */
ruelle_status rue_output_commit(rue_output *output);

/* Removes the file, unless it was committed. */
void rue_output_close(rue_output *output);

/* Commits rank 0's output if `status` is good on every rank, and closes it. Collective. */
ruelle_status rue_output_settle(ruelle_context *ctx, rue_output *output, ruelle_status status);

#endif
