/* The log. Any thread may write, and none waits for the reader: lines pass through a bounded queue
 * to a thread of their own. Control characters are escaped here, so outside text stays one line of
 * text whatever the caller passes. */
#pragma once

enum log_level {
    LOG_LEVEL_ERROR,
    LOG_LEVEL_WARNING,
    LOG_LEVEL_INFO,
    LOG_LEVEL_DEBUG,
};

/* Starts the writer thread; returns 0 or an errno value. Until then lines go straight to stderr. */
int log_start(void);
/* Writes out what is queued, giving up soon if the reader has stalled. */
void log_stop(void);
void log_set_level(enum log_level level);

/* `call_id` is NULL or empty for a line that concerns no call. */
void log_write(enum log_level level, const char *call_id, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#define log_error(call_id, ...)   log_write(LOG_LEVEL_ERROR, call_id, __VA_ARGS__)
#define log_warning(call_id, ...) log_write(LOG_LEVEL_WARNING, call_id, __VA_ARGS__)
#define log_info(call_id, ...)    log_write(LOG_LEVEL_INFO, call_id, __VA_ARGS__)
#define log_debug(call_id, ...)   log_write(LOG_LEVEL_DEBUG, call_id, __VA_ARGS__)
