/* The log. Any thread may write, and none waits for the reader: lines pass through a bounded queue
 * to a thread of their own. Control characters are escaped here, so outside text stays one line of
 * text whatever the caller passes. */
#pragma once

#include <stdbool.h>

enum log_level {
    LOG_LEVEL_ERROR,
    LOG_LEVEL_WARNING,
    LOG_LEVEL_INFO,
    LOG_LEVEL_DEBUG,
};

struct log_output {
    bool json;     /* or text */
    bool journald; /* or stderr */
};

enum log_rate {
    LOG_LIMITED, /* a flood of lines with one format is summarised, unless they are for debugging */
    LOG_UNLIMITED, /* for the record of what happened: calls and alarms */
    LOG_ALWAYS,    /* unlimited, and whatever the level: the operator's commands */
};

/* Starts the writer thread; returns 0 or an errno value. Until then lines are written at once. */
int log_start(void);
/* Writes out what is queued, giving up soon if the reader has stalled. */
void log_stop(void);
void log_set_level(enum log_level level);
/* Returns 0, or an errno value if journald is not there: lines then go to stderr. */
int log_set_output(struct log_output output);

/* `call_id` is NULL or empty for a line that concerns no call. `format` is a literal. */
void log_line(enum log_rate rate, enum log_level level, const char *call_id, const char *format,
              ...) __attribute__((format(printf, 4, 5)));

#define log_write(level, call_id, ...) log_line(LOG_LIMITED, level, call_id, __VA_ARGS__)
#define log_error(call_id, ...)        log_write(LOG_LEVEL_ERROR, call_id, __VA_ARGS__)
#define log_warning(call_id, ...)      log_write(LOG_LEVEL_WARNING, call_id, __VA_ARGS__)
#define log_info(call_id, ...)         log_line(LOG_UNLIMITED, LOG_LEVEL_INFO, call_id, __VA_ARGS__)
#define log_debug(call_id, ...)        log_write(LOG_LEVEL_DEBUG, call_id, __VA_ARGS__)
