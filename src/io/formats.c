/* Tells the formats apart by their first bytes. */
#include "io/reader.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum {
    HEAD_SIZE = 512
};

const rue_format rue_format_hdf5 = {.name = "an HDF5 file", .magic = "\x89HDF\r\n\x1a\n"};

/* These are known only so that the refusal can say what to do. */
static const char *const resave = "save it as UTF-8 text, .npy or .npz";
static const rue_format gzip = {.name = "a gzip file", .magic = "\x1f\x8b", .advice = "unpack it"};
static const rue_format matlab = {
    .name = "a MATLAB file", .magic = "MATLAB ", .advice = "save it as text with writematrix"};
static const rue_format pickle = {
    .name = "a Python pickle", .magic = "\x80", .advice = "save its arrays with numpy.savez"};
static const rue_format binary = {.name = "a binary or UTF-16 file"};

static const rue_format *const formats[] = {&rue_format_npy,  &rue_format_npz, &rue_format_market,
                                            &rue_format_hdf5, &gzip,           &matlab,
                                            &pickle};

static const rue_format *recognise(const char *head, size_t length)
{
    for (size_t k = 0; k < sizeof formats / sizeof(const rue_format *); k++)
        if (strncasecmp(head, formats[k]->magic, strlen(formats[k]->magic)) == 0) return formats[k];
    return strlen(head) < length ? &binary : &rue_format_text;
}

ruelle_status rue_input_open(rue_pool *pool, const char *path, rue_input *input)
{
    char head[HEAD_SIZE + 1] = "";
    *input = (rue_input){.pool = pool, .format = &binary};
    ruelle_status status = rue_source_open(pool, path, &input->source);
    if (status) return status;
    input->end = input->source->size;
    const int64_t length = rue_least(HEAD_SIZE, input->end);
    status = rue_source_read(input->source, 0, length, head);
    input->format = recognise(head, (size_t)length);
    return status;
}

ruelle_status rue_input_refuse(const rue_input *input, const char *what)
{
    const rue_format *format = input->format;
    return rue_source_fail(input->source, "this is %s, from which Ruelle cannot read %s; %s",
                           format->name, what, format->advice ? format->advice : resave);
}

ruelle_status rue_source_fail(const rue_source *source, const char *format, ...)
{
    char cause[RUE_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    return rue_fail(source->ctx, RUELLE_ERR_INPUT, "%s: %s", source->name, cause);
}
