/* Plain text and CSV: trajectories, and sheets with or without a header. */
#include "io/frames.h"
#include "io/scanner.h"
#include "io/sheet.h"
#include "io/sink.h"

#include <string.h>

enum {
    WIDEST_TABLE = 1024 /* in a trajectory file, a line with more fields is a trajectory itself */
};

typedef struct text {
    rue_scanner scanner;
    int64_t header; /* the offset of the header, or else of the last leading comment, or -1 */
    bool headed;
    int64_t body; /* the offset of the first row of numbers */
} text;

static ruelle_status open_text(const rue_input *input, text *t)
{
    rue_scanner *s = &t->scanner;
    const ruelle_status status = rue_scanner_open(input, s);
    if (status) return status;
    bool found = rue_scanner_next_line(s);
    t->headed = found && rue_scanner_at_word(s);
    t->header = t->headed ? s->line : s->comment;
    if (t->headed) found = rue_scanner_next_line(s);
    t->body = s->line;
    if (found || s->status) return s->status;
    return rue_source_fail(input->source, "the file holds no numbers");
}

/* The number of fields in the first row, or `most` if it has more. */
static int64_t first_width(text *t, int64_t most)
{
    rue_scanner *s = &t->scanner;
    rue_scanner_seek(s, t->body);
    rue_scanner_next_line(s);
    while (s->fields < most && rue_scanner_next_field(s)) rue_scanner_skip_field(s);
    return s->fields;
}

static ruelle_status count_rows(const rue_input *input, int64_t *rows)
{
    text t = {0};
    const ruelle_status status = open_text(input, &t);
    return status ? status : rue_scanner_count_lines(&t.scanner, t.body, rows);
}

/* Cuts the next name off a header, in place. Within quotes, a doubled quote stands for one. */
static char *cut_name(char **rest, const char *separators)
{
    char *at = *rest + strspn(*rest, " \t");
    char *name = at;
    char *out = at;
    for (bool quoted = false; *at && (quoted || !strchr(separators, *at)); at++) {
        if (quoted && at[0] == '"' && at[1] == '"')
            *out++ = *at++;
        else if (*at == '"')
            quoted = !quoted;
        else
            *out++ = *at;
    }
    *rest = *at ? at + 1 : at;
    while (out > name && (out[-1] == ' ' || out[-1] == '\t')) out--;
    *out = '\0';
    return name;
}

/* Names may hold spaces if commas or tabs separate them, or if there is only one. */
static const char *separators_of(const char *header, bool single)
{
    bool quoted = false;
    for (const char *at = header; *at; at++) {
        if (*at == '"') quoted = !quoted;
        if (*at == ',' && !quoted) return ",";
    }
    if (strchr(header, '\t')) return "\t";
    return single ? "" : " ";
}

static ruelle_status read_names(text *t, rue_sheet *sheet)
{
    char *rest = rue_scanner_copy_line(&t->scanner, t->header);
    if (!rest) return t->scanner.status;
    const char **names = RUE_TAKE(t->scanner.input->pool, const char *, sheet->width + 1);
    if (!names) return RUELLE_ERR_MEMORY;
    const char *separators = separators_of(rest, t->headed && sheet->width == 1);
    int64_t count = 0;
    for (; *rest; count++) {
        const char *name = cut_name(&rest, separators);
        if (count < sheet->width) names[count + 1] = name;
    }
    names[0] = ""; /* R gives the column of row labels no name at all */
    if (count == sheet->width) sheet->names = names + 1;
    if (t->headed && count == sheet->width - 1) sheet->names = names;
    if (sheet->names || !t->headed) return RUELLE_OK;
    t->scanner.line = t->header;
    return rue_scanner_fail(
        &t->scanner, "the header has %" PRId64 " name%s, but the first row has %" PRId64 " fields",
        count, count == 1 ? "" : "s", sheet->width);
}

static void look_for_small_square(text *t, rue_sheet *sheet)
{
    rue_scanner *s = &t->scanner;
    int64_t rows = 0;
    bool whole = true;
    rue_scanner_seek(s, t->body);
    for (; rows <= sheet->width && rue_scanner_next_line(s); rows++)
        if (!rue_scanner_row(s, sheet->width, sheet->cells))
            whole &= sheet->cells[0].whole && sheet->cells[1].whole;
    sheet->small_square = rows == sheet->width;
    sheet->might_be_pairs = sheet->small_square && whole;
}

static bool next_row(rue_sheet *sheet)
{
    rue_scanner *s = &((text *)sheet->reader)->scanner;
    const bool found = rue_scanner_next_own_line(s);
    sheet->status = found ? rue_scanner_row(s, sheet->width, sheet->cells) : s->status;
    return found && !sheet->status;
}

static void seek_row(rue_sheet *sheet, int64_t row)
{
    text *t = sheet->reader;
    if (row < sheet->rows) {
        rue_scanner_seek(&t->scanner, t->body);
        sheet->rows = 0;
    }
    while (sheet->rows < row && rue_scanner_next_line(&t->scanner)) sheet->rows++;
}

static ruelle_status fail_at_line(const rue_sheet *sheet, int64_t column, const char *cause)
{
    (void)column;
    return rue_scanner_fail(&((text *)sheet->reader)->scanner, "%s", cause);
}

static ruelle_status open_sheet(const rue_input *input, rue_sheet *sheet)
{
    text *t = RUE_TAKE(input->pool, text, 1);
    ruelle_status status = t ? open_text(input, t) : RUELLE_ERR_MEMORY;
    if (status) return status;
    *sheet = (rue_sheet){.width = first_width(t, INT64_MAX),
                         .headed = t->headed,
                         .rows = input->rows_before,
                         .reader = t,
                         .next = next_row,
                         .seek = seek_row,
                         .fail = fail_at_line};
    sheet->cells = RUE_TAKE(input->pool, rue_number, sheet->width);
    if (!sheet->cells) return RUELLE_ERR_MEMORY;
    if (t->header >= 0) status = read_names(t, sheet);
    if (status) return status;
    if (sheet->width == 2 || sheet->width == 3) look_for_small_square(t, sheet);
    rue_scanner_seek_share(&t->scanner, t->body);
    return t->scanner.status;
}

static ruelle_status add_frame(rue_scanner *s, const rue_number *id, bool own, rue_frames *frames)
{
    if (id->whole) return rue_frames_add(frames, id->integer, own);
    char value[RUE_NUMBER_ROOM];
    *rue_print_real(value, id->real, 15) = '\0';
    return rue_scanner_fail(s, "%s is not a state id, which is a whole number of 64 bits", value);
}

/* One trajectory, in one of `width` columns. */
static ruelle_status read_column(text *t, int64_t width, int64_t column, rue_frames *frames)
{
    rue_scanner *s = &t->scanner;
    rue_number *cells = RUE_TAKE(s->input->pool, rue_number, width);
    if (!cells) return RUELLE_ERR_MEMORY;
    ruelle_status status = RUELLE_OK;
    rue_scanner_seek_share(s, t->body);
    rue_frames_begin(frames, s->input->rows_before);
    while (!status && rue_scanner_next_line(s)) {
        const bool own = s->line < s->input->end;
        if (!own && !rue_frames_want_more(frames)) break;
        status = rue_scanner_row(s, width, cells);
        if (!status) status = add_frame(s, &cells[column], own, frames);
    }
    if (!status) status = s->status;
    return status ? status : rue_frames_end(frames);
}

/* One trajectory on each line. */
static ruelle_status read_lines(text *t, rue_frames *frames)
{
    rue_scanner *s = &t->scanner;
    ruelle_status status = RUELLE_OK;
    rue_scanner_seek_share(s, t->body);
    while (!status && rue_scanner_next_own_line(s)) {
        rue_frames_begin(frames, 0);
        while (!status && rue_scanner_next_field(s)) {
            rue_number id = {0};
            status = rue_scanner_number(s, &id);
            if (!status) status = add_frame(s, &id, true, frames);
        }
        if (!status) status = rue_frames_end(frames);
    }
    return status ? status : s->status;
}

static ruelle_status read_frames(const rue_input *input, rue_frames *frames)
{
    text t = {0};
    ruelle_status status = open_text(input, &t);
    if (status) return status;
    rue_sheet table = {.width = first_width(&t, WIDEST_TABLE)};
    if (table.width == 1) return read_column(&t, 1, 0, frames);

    if (t.header >= 0 && table.width < WIDEST_TABLE) status = read_names(&t, &table);
    if (status) return status;
    for (int64_t c = 0; c < table.width; c++)
        if (rue_sheet_is_named(&table, c, "state")) return read_column(&t, table.width, c, frames);
    if (!t.headed) return read_lines(&t, frames);
    return rue_source_fail(input->source, "it has several columns, and none is headed `state` to "
                                          "mark it as the trajectory");
}

const rue_format rue_format_text = {.name = "text",
                                    .count_rows = count_rows,
                                    .read_frames = read_frames,
                                    .read_matrix = rue_read_sheet_matrix,
                                    .open_sheet = open_sheet};
