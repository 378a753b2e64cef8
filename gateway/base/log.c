#include "log.h"

#include <stdarg.h>
#include <stdio.h>

static enum log_level threshold = LOG_LEVEL_INFO;

void log_set_level(enum log_level level)
{
    threshold = level;
}

void log_write(enum log_level level, const char *call_id, const char *format, ...)
{
    va_list arguments;

    if (level > threshold)
        return;
    if (call_id && call_id[0])
        fprintf(stderr, "call=%s ", call_id);
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
}
