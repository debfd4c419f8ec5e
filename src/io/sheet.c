#include "io/sheet.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

ruelle_status rue_sheet_open(const rue_input *input, rue_sheet *sheet)
{
    *sheet = (rue_sheet){0};
    if (!input->format->open_sheet) return rue_input_refuse(input, "columns of numbers");
    return input->format->open_sheet(input, sheet);
}

void rue_sheet_close(rue_sheet *sheet)
{
    if (sheet->close) sheet->close(sheet);
    *sheet = (rue_sheet){0};
}

ruelle_status rue_sheet_fail(const rue_sheet *sheet, int64_t column, const char *cause)
{
    char text[RUE_MESSAGE_SIZE];
    char *end = rue_print_real(text, sheet->cells[column].real, 15);
    snprintf(end, sizeof text - RUE_NUMBER_ROOM, " %s", cause);
    return sheet->fail(sheet, column, text);
}

char *rue_sheet_name(const rue_sheet *sheet, rue_pool *pool, const char *path, int64_t column)
{
    if (sheet->names && *sheet->names[column]) return rue_take_text(pool, sheet->names[column]);
    const char *file = rue_path_name(path);
    const char *dot = strrchr(file, '.');
    const size_t length = dot && dot > file ? (size_t)(dot - file) : strlen(file);
    char *name = RUE_TAKE(pool, char, (int64_t)length + RUE_NUMBER_ROOM);
    if (!name) return NULL;
    snprintf(name, length + 1, "%s", file);
    if (sheet->width > 1) snprintf(name + length, RUE_NUMBER_ROOM, "_%" PRId64, column + 1);
    return name;
}

bool rue_sheet_is_named(const rue_sheet *sheet, int64_t column, const char *name)
{
    return sheet->names && strcasecmp(sheet->names[column], name) == 0;
}

bool rue_sheet_is_label(const rue_sheet *sheet, int64_t column)
{
    return column == 0 && sheet->width > 1 && rue_sheet_is_named(sheet, 0, "");
}
