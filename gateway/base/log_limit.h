/* Keeps a flood of one kind of line from burying the others. A line's kind is its format string.
 * It takes no lock and reads no clock: log.c does both. */
#pragma once

#include "log_sink.h"

enum {
    LOG_LIMIT_LINES = 50, /* of each kind in each period */
    LOG_LIMIT_PERIOD_MS = 5000,
    LOG_LIMIT_KINDS = 256, /* more than the program has; any further kind is not limited */
};

struct log_kind {
    const char *format;
    uint64_t period_end;
    unsigned admitted;

    uint64_t suppressed; /* since the last summary */
    uint64_t summary_due;
    enum log_level level;
    char example[256];
};

/* All zeroes to begin with. */
struct log_limit {
    struct log_kind kinds[LOG_LIMIT_KINDS];
    size_t kind_count;
};

/* The entry is lent for the call, and has no time. */
typedef void log_summary_handler(struct log_entry *summary);

/* `format` must last as long as the limit does. */
bool log_limit_admits(struct log_limit *limit, const char *format, const struct log_entry *entry,
                      uint64_t now);
/* Hands over each summary that is due. Returns when the next is, or UINT64_MAX. */
uint64_t log_limit_summarise(struct log_limit *limit, uint64_t now, log_summary_handler *handler);
