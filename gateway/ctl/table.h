/* Tables for people, aligned by the width that text has on a terminal. Control characters are
 * escaped in every cell. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum {
    TABLE_MAX_COLUMNS = 16,
};

enum alignment {
    ALIGN_LEFT,
    ALIGN_RIGHT,
};

struct column {
    const char *title; /* NULL in each column for a table without a heading */
    enum alignment alignment;
};

/* Running out of memory is remembered, so that a caller can add many cells and check once. */
struct table {
    const struct column *columns; /* borrowed */
    size_t column_count;
    size_t widths[TABLE_MAX_COLUMNS];
    struct cell *cells;
    size_t cell_count;
    size_t cell_capacity;
    bool incomplete;
};

struct table table_with(const struct column *columns, size_t column_count);

/* Cells fill each row from left to right. */
void table_add(struct table *table, const char *text);
void table_format(struct table *table, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* Adds empty cells until the next one falls in `column`. */
void table_skip_to(struct table *table, size_t column);

/* Prints to stdout and frees the cells. False, with nothing printed, if memory ran out. */
bool table_finish(struct table *table);
