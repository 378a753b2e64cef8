#include "sip/retention.h"

#include "base/counters.h"

static const size_t most_bytes[RETENTION_KINDS] = {
    [RETENTION_CALLS] = (size_t)64 * 1024 * 1024,
    [RETENTION_OTHER] = (size_t)2 * 1024 * 1024,
};

void retention_keep(struct retention *retention, enum retention_kind kind, struct retained *entry,
                    size_t size, struct timer *end)
{
    *entry = (struct retained){.total = &retention->bytes[kind], .size = size, .end = end};
    list_append(&retention->kept[kind], &entry->in_retention, entry);
    retention->bytes[kind] += size;
    while (retention->bytes[kind] > most_bytes[kind]) {
        struct retained *oldest = list_ledata(list_head(&retention->kept[kind]));

        count(COUNT_SIP_FORGOTTEN);
        retention_forget(oldest);
        timer_start(oldest->end, 0, oldest->end->handler, oldest->end->owner);
    }
}

void retention_forget(struct retained *entry)
{
    if (!entry->in_retention.list)
        return;
    list_unlink(&entry->in_retention);
    *entry->total -= entry->size;
}
