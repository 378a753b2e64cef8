#include "ops/conditions.h"

#include <re.h>
#include <string.h>

#include "base/host.h"
#include "base/snapshot.h"
#include "base/text.h"

enum {
    BUCKETS = 256,
};

/* It exists from the first sight of a fault until that is gone and its alarm is cleared. */
struct condition {
    struct le in_table;
    struct le in_order;
    enum alarm_kind kind;
    char subject[SNAPSHOT_NAME_SIZE];
    struct alarm alarm;
    char detail[sizeof((struct alarm *)0)->detail];
    bool noted; /* in this look */
    uint64_t began;
    uint64_t last_seen;
};

struct conditions {
    struct hash *by_subject;
    struct list all;
};

static void destroy_condition(void *data)
{
    struct condition *condition = data;

    alarm_clear(&condition->alarm);
    list_unlink(&condition->in_table);
    list_unlink(&condition->in_order);
}

static void destroy(void *data)
{
    struct conditions *conditions = data;

    list_flush(&conditions->all);
    mem_deref(conditions->by_subject);
}

struct conditions *conditions_new(void)
{
    struct conditions *conditions = mem_zalloc(sizeof *conditions, destroy);

    if (conditions && hash_alloc(&conditions->by_subject, BUCKETS) != 0)
        return mem_deref(conditions);
    return conditions;
}

static struct condition *find(const struct conditions *conditions, enum alarm_kind kind,
                              const char *subject)
{
    struct le *element;

    LIST_FOREACH (hash_list(conditions->by_subject, hash_joaat_str(subject)), element) {
        struct condition *condition = element->data;

        if (condition->kind == kind && strcmp(condition->subject, subject) == 0)
            return condition;
    }
    return NULL;
}

void conditions_note(struct conditions *conditions, enum alarm_kind kind, const char *subject,
                     uint64_t since, const char *detail)
{
    struct condition *condition = find(conditions, kind, subject);

    if (!condition) {
        condition = mem_zalloc(sizeof *condition, destroy_condition);
        if (!condition)
            return; /* the next look tries again */
        condition->kind = kind;
        condition->began = since;
        text_copy(condition->subject, sizeof condition->subject, subject);
        hash_append(conditions->by_subject, hash_joaat_str(subject), &condition->in_table,
                    condition);
        list_append(&conditions->all, &condition->in_order, condition);
    }
    condition->noted = true;
    text_copy(condition->detail, sizeof condition->detail, detail);
}

bool conditions_stand(const struct conditions *conditions, enum alarm_kind kind,
                      const char *subject)
{
    const struct condition *condition = find(conditions, kind, subject);

    return condition && condition->alarm.stands;
}

void conditions_settle(struct conditions *conditions, const struct alarms_config *settings)
{
    uint64_t now = host_now();

    for (struct le *element = list_head(&conditions->all); element;) {
        struct condition *condition = element->data;

        element = element->next;
        if (condition->noted) {
            condition->noted = false;
            condition->last_seen = now;
            if (condition->alarm.stands || now - condition->began >= settings->raise_after_ms)
                alarm_raise(&condition->alarm, condition->kind, condition->subject, "%s",
                            condition->detail);
        } else if (!condition->alarm.stands ||
                   now - condition->last_seen >= settings->clear_after_ms) {
            mem_deref(condition);
        }
    }
}
