#include "alarm.h"

#include <stdarg.h>
#include <stdio.h>

#include "host.h"
#include "log.h"
#include "notice.h"

static const struct {
    const char *name;
    enum alarm_severity severity;
} kinds[] = {
#define X(id, name, severity) {#name, severity},
    ALARM_TABLE(X)
#undef X
};

static struct alarm *first, *last;
static uint32_t last_serial;

void alarm_raise(struct alarm *alarm, enum alarm_kind kind, const char *subject, const char *format,
                 ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(alarm->detail, sizeof alarm->detail, format, arguments);
    va_end(arguments);
    if (alarm->stands)
        return;
    alarm->stands = true;
    alarm->kind = kind;
    alarm->subject = subject;
    alarm->serial = ++last_serial;
    alarm->raised_at = host_wall_clock();
    alarm->next = NULL;
    alarm->previous = last;
    *(last ? &last->next : &first) = alarm;
    last = alarm;
    log_line(LOG_UNLIMITED,
             kinds[kind].severity == ALARM_WARNING ? LOG_LEVEL_WARNING : LOG_LEVEL_ERROR, NULL,
             "alarm raised %s %s: %s", kinds[kind].name, subject, alarm->detail);
    notice_publish(&(struct notice){NOTICE_ALARM_RAISED, alarm});
}

void alarm_clear(struct alarm *alarm)
{
    if (!alarm->stands)
        return;
    alarm->stands = false;
    *(alarm->previous ? &alarm->previous->next : &first) = alarm->next;
    *(alarm->next ? &alarm->next->previous : &last) = alarm->previous;
    log_info(NULL, "alarm cleared %s %s", kinds[alarm->kind].name, alarm->subject);
    notice_publish(&(struct notice){NOTICE_ALARM_CLEARED, alarm});
}

const struct alarm *alarms_first(void)
{
    return first;
}

const char *alarm_name(enum alarm_kind kind)
{
    return kinds[kind].name;
}

enum alarm_severity alarm_severity(enum alarm_kind kind)
{
    return kinds[kind].severity;
}

const char *alarm_severity_name(enum alarm_severity severity)
{
    static const char *const names[] = {"warning", "major", "critical"};

    return names[severity];
}
