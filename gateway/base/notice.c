#include "notice.h"

#include <stddef.h>

static struct notice_reader *readers;

void notice_subscribe(struct notice_reader *reader)
{
    reader->next = readers;
    readers = reader;
}

void notice_unsubscribe(struct notice_reader *reader)
{
    struct notice_reader **place = &readers;

    while (*place && *place != reader)
        place = &(*place)->next;
    if (*place)
        *place = reader->next;
}

void notice_publish(const struct notice *notice)
{
    for (struct notice_reader *reader = readers; reader; reader = reader->next)
        reader->read(reader->owner, notice);
}

const char *notice_name(enum notice_kind kind)
{
    static const char *const names[] = {
        [NOTICE_CALL_STARTED] = "call_started",   [NOTICE_CALL_ANSWERED] = "call_answered",
        [NOTICE_CALL_ENDED] = "call_ended",       [NOTICE_EMERGENCY_CALL] = "emergency_call",
        [NOTICE_PREEMPTION] = "preemption",       [NOTICE_ALARM_RAISED] = "alarm_raised",
        [NOTICE_ALARM_CLEARED] = "alarm_cleared",
    };

    return names[kind];
}
