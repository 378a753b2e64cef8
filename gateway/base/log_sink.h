/* The forms that a line of the log takes, and the places it goes to. For log.c alone. */
#pragma once

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "log.h"

enum {
    LOG_LINE_SIZE = 2048,
    LOG_CALL_ID_SIZE = 64,
};

/* It borrows the strings, which are still as the caller gave them. */
struct log_entry {
    int64_t time_ms; /* since 1970 */
    enum log_level level;
    const char *call_id; /* empty if it concerns no call */
    const char *message; /* not terminated */
    size_t message_length;
};

/* Gathers whole lines, so that many take one write. It starts zeroed. */
struct log_sink {
    char lines[PIPE_BUF];
    size_t length;
    uint64_t refused;
};

/* These wait for as long as the reader does. */
void log_sink_add(struct log_sink *sink, const struct log_entry *entry);
/* Returns how many lines were refused. */
uint64_t log_sink_finish(struct log_sink *sink);
/* One line by itself. False if it was refused. */
bool log_sink_write(const struct log_entry *entry);
