#include "ctl/csv.h"

#include <stdlib.h>
#include <string.h>

#include "base/printable.h"

/* Where the list separator is a semicolon, a spreadsheet starts a new cell after each. */
static void print_defused(const char *text)
{
    for (const char *next = text; *next; next++) {
        if ((next == text || next[-1] == ';') && strchr("=+-@'\" ", *next))
            putchar('\'');
        if (*next == '"')
            putchar('"');
        putchar(*next);
    }
}

static bool print_text(const json_t *string)
{
    size_t length = json_string_length(string);
    size_t size = length * strlen("\\xff") + 1;
    char *buffer = malloc(size);

    if (!buffer)
        return false;

    struct text printable = text_in(buffer, size);

    text_add_printable(&printable, json_string_value(string), length);
    print_defused(buffer);
    free(buffer);
    return true;
}

static bool print_cell(const json_t *value)
{
    bool printed = true;

    if (json_is_null(value))
        return true;
    if (!json_is_string(value) && !json_is_array(value)) {
        char number[32];
        size_t length =
            json_dumpb(value, number, sizeof number, JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));

        printf("%.*s", (int)length, number);
        return length > 0;
    }
    putchar('"');
    if (json_is_string(value))
        printed = print_text(value);
    for (size_t i = 0; printed && i < json_array_size(value); i++) {
        if (i > 0)
            putchar(' ');
        printed = print_text(json_array_get(value, i));
    }
    putchar('"');
    return printed;
}

static bool print_line(json_t *object, bool is_heading)
{
    for (void *field = json_object_iter(object); field;) {
        if (is_heading)
            fputs(json_object_iter_key(field), stdout);
        else if (!print_cell(json_object_iter_value(field)))
            return false;
        field = json_object_iter_next(object, field);
        fputs(field ? "," : "\r\n", stdout);
    }
    return object != NULL;
}

bool csv_print_heading(json_t *object)
{
    return print_line(object, true);
}

bool csv_print_row(json_t *object)
{
    return print_line(object, false);
}
