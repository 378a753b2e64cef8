#include "log_limit.h"

#include <inttypes.h>
#include <stdio.h>

#include "text.h"

static struct log_kind *kind_of(struct log_limit *limit, const char *format)
{
    for (size_t i = 0; i < limit->kind_count; i++) {
        if (limit->kinds[i].format == format)
            return &limit->kinds[i];
    }
    if (limit->kind_count == LOG_LIMIT_KINDS)
        return NULL;
    limit->kinds[limit->kind_count].format = format;
    return &limit->kinds[limit->kind_count++];
}

bool log_limit_admits(struct log_limit *limit, const char *format, const struct log_entry *entry,
                      uint64_t now)
{
    struct log_kind *kind = kind_of(limit, format);

    if (!kind)
        return true;
    if (now >= kind->period_end) {
        kind->period_end = now + LOG_LIMIT_PERIOD_MS;
        kind->admitted = 0;
    }
    if (kind->admitted < LOG_LIMIT_LINES) {
        kind->admitted++;
        return true;
    }
    if (kind->suppressed++ == 0) {
        kind->summary_due = kind->period_end;
        kind->level = entry->level;
        snprintf(kind->example, sizeof kind->example, "%.*s", (int)entry->message_length,
                 entry->message);
    }
    return false;
}

static void summarise(struct log_kind *kind, log_summary_handler *handler)
{
    TEXT_ON_STACK(message, 2 * sizeof kind->example);

    text_format(&message, "lines_suppressed=%" PRIu64 " like: %s", kind->suppressed, kind->example);
    kind->suppressed = 0;
    handler(&(struct log_entry){0, kind->level, "", message.start, message.length});
}

uint64_t log_limit_summarise(struct log_limit *limit, uint64_t now, log_summary_handler *handler)
{
    uint64_t next = UINT64_MAX;

    for (size_t i = 0; i < limit->kind_count; i++) {
        struct log_kind *kind = &limit->kinds[i];

        if (kind->suppressed > 0 && kind->summary_due <= now)
            summarise(kind, handler);
        else if (kind->suppressed > 0 && kind->summary_due < next)
            next = kind->summary_due;
    }
    return next;
}
