#include "ctl/table.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

#include "base/printable.h"

enum {
    CELL_SIZE = 1024,
    COLUMN_GAP = 2,
};

struct cell {
    char *text;
    size_t width;
};

/* `text` is valid UTF-8. An accent of its own takes no column, and an ideograph two. */
static size_t display_width(const char *text)
{
    size_t width = 0;
    int32_t character = 0;

    for (const uint8_t *next = (const uint8_t *)text; *next;) {
        next += utf8proc_iterate(next, -1, &character);
        width += (size_t)utf8proc_charwidth(character);
    }
    return width;
}

static bool make_room(struct table *table)
{
    if (table->cell_count < table->cell_capacity)
        return true;

    size_t capacity = 2 * table->cell_capacity + TABLE_MAX_COLUMNS;
    struct cell *cells = reallocarray(table->cells, capacity, sizeof *cells);

    if (!cells)
        return false;
    table->cells = cells;
    table->cell_capacity = capacity;
    return true;
}

void table_add(struct table *table, const char *text)
{
    TEXT_ON_STACK(printable, CELL_SIZE);

    text_add_printable(&printable, text, strlen(text));

    char *copy = make_room(table) ? strdup(printable.start) : NULL;

    if (!copy) {
        table->incomplete = true;
        return;
    }

    size_t width = display_width(copy);
    size_t *column_width = &table->widths[table->cell_count % table->column_count];

    if (width > *column_width)
        *column_width = width;
    table->cells[table->cell_count++] = (struct cell){copy, width};
}

void table_format(struct table *table, const char *format, ...)
{
    char text[CELL_SIZE] = "";
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    table_add(table, text);
}

void table_skip_to(struct table *table, size_t column)
{
    while (!table->incomplete && table->cell_count % table->column_count != column)
        table_add(table, "");
}

struct table table_with(const struct column *columns, size_t column_count)
{
    struct table table = {.columns = columns, .column_count = column_count};

    for (size_t i = 0; i < column_count && columns[i].title; i++)
        table_add(&table, columns[i].title);
    return table;
}

/* Spaces are owed until text follows them, so that no line ends in any. */
static void print_row(const struct table *table, const struct cell *row)
{
    size_t owed = 0;

    for (size_t i = 0; i < table->column_count; i++) {
        size_t padding = table->widths[i] - row[i].width;
        size_t before = table->columns[i].alignment == ALIGN_RIGHT ? padding : 0;

        owed += before;
        if (row[i].text[0]) {
            printf("%*s%s", (int)owed, "", row[i].text);
            owed = 0;
        }
        owed += padding - before + COLUMN_GAP;
    }
    putchar('\n');
}

bool table_finish(struct table *table)
{
    table_skip_to(table, 0);

    bool complete = !table->incomplete;

    for (size_t i = 0; complete && i < table->cell_count; i += table->column_count)
        print_row(table, &table->cells[i]);
    for (size_t i = 0; i < table->cell_count; i++)
        free(table->cells[i].text);
    free(table->cells);
    *table = (struct table){0};
    return complete;
}
