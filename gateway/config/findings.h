/* The errors and warnings about one file. The checks make them in any order; the operator reads
 * them in the order of the lines. */
#pragma once

#include <stdio.h>

#include "config/arena.h"

enum {
    WHOLE_FILE = 0, /* in place of a line, when the file cannot be read at all */
};

struct finding;

struct findings {
    struct arena *arena; /* borrowed; holds the findings */
    struct finding *newest;
    size_t count;
    size_t error_count;
};

void findings_error(struct findings *findings, unsigned line, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
void findings_warning(struct findings *findings, unsigned line, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Writes "FILE:LINE: cause" for each. */
void findings_write(const struct findings *findings, const char *path, FILE *report);
void findings_write_one(const char *path, unsigned line, const char *cause, FILE *report);
