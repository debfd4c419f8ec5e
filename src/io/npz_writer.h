/* Writes an uncompressed .npz as its data arrive. libzip cannot, since it wants to pull the data
 * itself when the archive is closed. A failure stays in the output's status. All calls are local.
 */
#ifndef RUE_IO_NPZ_WRITER_H
#define RUE_IO_NPZ_WRITER_H

#include "io/output.h"

enum {
    RUE_NPZ_MOST_MEMBERS = 8
};

typedef struct rue_npz_member {
    const char *name;
    int64_t offset;
    int64_t size;
    uint32_t crc;
} rue_npz_member;

/* Start with {.output = output}. */
typedef struct rue_npz_writer {
    rue_output *output;
    int count;
    rue_npz_member members[RUE_NPZ_MOST_MEMBERS];
} rue_npz_writer;

/* Starts a vector of a NumPy type such as "f8", or a scalar if `length` is negative. The name,
 * which ends in .npy, must outlive the writer. */
void rue_npz_begin(rue_npz_writer *writer, const char *name, const char *type, int64_t length);

/* Adds to the current member. */
ruelle_status rue_npz_write(rue_npz_writer *writer, const void *data, size_t bytes);

ruelle_status rue_npz_finish(rue_npz_writer *writer);

#endif
