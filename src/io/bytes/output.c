#include "io/bytes/output.h"

#include <ruelle/io.h>

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* The temporary file lies beside its target, since a rename cannot cross file systems. */
static ruelle_status create_temporary(rue_pool *pool, rue_output *output)
{
    const char *name = rue_path_name(output->target);
    const size_t capacity = strlen(output->target) + 64;
    char *temporary = RUE_TAKE(pool, char, (int64_t)capacity);
    if (!temporary) return RUELLE_ERR_MEMORY;
    for (int attempt = 0; !output->file; attempt++) {
        snprintf(temporary, capacity, "%.*s.%.100s.%ld-%d.part", (int)(name - output->target),
                 output->target, name, (long)getpid(), attempt);
        output->file = fopen(temporary, "wbxe");
        if (!output->file && errno != EEXIST)
            return rue_file_fail(pool->ctx, output->path, "create it");
    }
    output->temporary = temporary;
    return RUELLE_OK;
}

ruelle_status rue_output_open(rue_pool *pool, const char *path, rue_output *output)
{
    *output = (rue_output){.ctx = pool->ctx, .path = rue_take_text(pool, path)};
    struct stat old;
    const bool exists = stat(path, &old) == 0;
    if (!*rue_path_name(path) || (exists && !S_ISREG(old.st_mode)))
        return rue_fail(pool->ctx, RUELLE_ERR_INPUT,
                        "%s: an output must be a file, not a folder, a pipe or a device", path);
    char resolved[PATH_MAX];
    output->target = rue_take_text(pool, exists && realpath(path, resolved) ? resolved : path);
    if (!output->path || !output->target) return RUELLE_ERR_MEMORY;
    const ruelle_status status = create_temporary(pool, output);
    /* A private file stays private. */
    if (!status && exists) fchmod(fileno(output->file), (old.st_mode & 0777) | S_IRUSR | S_IWUSR);
    return status;
}

ruelle_status rue_output_fail(rue_output *output)
{
    if (!output->status)
        output->status = rue_fail(output->ctx, RUELLE_ERR_SYSTEM, "%s: cannot write it: %s",
                                  output->path, strerror(errno));
    return output->status;
}

ruelle_status rue_output_write(rue_output *output, const void *data, size_t bytes)
{
    if (!output->status && fwrite(data, 1, bytes, output->file) != bytes) rue_output_fail(output);
    return output->status;
}

void rue_output_seek(rue_output *output, int64_t offset)
{
    if (fseeko(output->file, offset, SEEK_SET) != 0) rue_output_fail(output);
}

void rue_output_start_sync(rue_output *output)
{
#ifdef SYNC_FILE_RANGE_WRITE
    /* Only a hint: the sync that follows reports what fails. */
    if (output->file) sync_file_range(fileno(output->file), 0, 0, SYNC_FILE_RANGE_WRITE);
#else
    (void)output;
#endif
}

ruelle_status rue_output_sync(rue_output *output)
{
    if (fflush(output->file) != 0 || fsync(fileno(output->file)) != 0) rue_output_fail(output);
    return output->status;
}

ruelle_status rue_output_reserve(rue_output *output, int64_t bytes)
{
    errno = posix_fallocate(fileno(output->file), 0, bytes);
    const bool unsupported = errno == EINVAL || errno == EOPNOTSUPP;
    return errno == 0 || unsupported ? output->status : rue_output_fail(output);
}

ruelle_status rue_output_commit(rue_output *output)
{
    /* Without this, a crash soon after the rename could leave neither the old file nor the new. */
    rue_output_sync(output);
    if (fclose(output->file) != 0) rue_output_fail(output);
    output->file = NULL;
    if (output->status) return output->status;
    if (rename(output->temporary, output->target) != 0) return rue_output_fail(output);
    output->temporary = NULL;
    return RUELLE_OK;
}

void rue_output_close(rue_output *output)
{
    if (output->file) fclose(output->file);
    if (output->temporary) unlink(output->temporary);
    *output = (rue_output){0};
}

ruelle_status rue_output_settle(ruelle_context *ctx, rue_output *output, ruelle_status status)
{
    status = rue_agree(ctx, status);
    if (!status && ctx->rank == 0) status = rue_output_commit(output);
    rue_output_close(output);
    return rue_agree(ctx, status);
}

ruelle_status ruelle_output_check(ruelle_context *ctx, const char *path)
{
    rue_pool pool = rue_pool_make(ctx);
    rue_output output = {0};
    const ruelle_status status = ctx->rank == 0 ? rue_output_open(&pool, path, &output) : RUELLE_OK;
    rue_output_close(&output);
    rue_pool_free(&pool);
    return rue_agree(ctx, status);
}

ruelle_status ruelle_output_write(ruelle_context *ctx, const char *path, const void *data,
                                  int64_t bytes)
{
    rue_pool pool = rue_pool_make(ctx);
    rue_output output = {0};
    ruelle_status status = ctx->rank == 0 ? rue_output_open(&pool, path, &output) : RUELLE_OK;
    if (!status && ctx->rank == 0) status = rue_output_write(&output, data, (size_t)bytes);
    status = rue_output_settle(ctx, &output, status);
    rue_pool_free(&pool);
    return status;
}
