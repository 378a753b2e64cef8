#include "snmp/notifications.h"

#include <pthread.h>

#include "base/counters.h"
#include "base/host.h"
#include "base/printable.h"

#define SNMP_TRAP_OID 1, 3, 6, 1, 6, 3, 1, 1, 4, 1, 0 /* RFC 3418 */

enum {
    AGENTX_NOTIFY = 12, /* RFC 2741 6.1 */
};

/* These two are the last arcs of their OIDs. */
enum notification_type {
    STARTED = 1,
    ALARM_RAISED,
    ALARM_CLEARED,
    EMERGENCY_CALL,
    PREEMPTION,
};

enum event_object {
    EVENT_SEQUENCE = 1,
    EVENT_TIME,
    EVENT_PRIORITY,
    EVENT_CALL,
    EVENT_PEER,
    EVENT_CALLER,
    EVENT_CALLEE,
    EVENT_FUNCTIONAL_NUMBER,
    EVENT_NEWCOMER,
};

struct notification {
    enum notification_type type;
    int64_t time;
    union {
        struct alarm_row alarm;
        struct {
            unsigned priority;
            char texts[EVENT_NEWCOMER - EVENT_CALL + 1][SNAPSHOT_NAME_SIZE];
        } call;
    };
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* guards what follows */
static struct notification queue[NOTIFICATIONS_CAPACITY];
static uint32_t oldest = 1, next = 1; /* sequence numbers */

static void add(struct notification *notification)
{
    notification->time = host_wall_clock();
    pthread_mutex_lock(&lock);
    if (next - oldest == NOTIFICATIONS_CAPACITY) {
        oldest++;
        count(COUNT_NOTIFICATIONS_LOST);
    }
    queue[next++ % NOTIFICATIONS_CAPACITY] = *notification;
    pthread_mutex_unlock(&lock);
}

void notifications_add_start(void)
{
    add(&(struct notification){STARTED});
}

static void add_call(enum notification_type type, const struct notice *notice)
{
    struct notification notification = {type, .call.priority = notice->priority};
    const char *const texts[] = {
        notice->call_id,           notice->peer,       notice->caller, notice->callee,
        notice->functional_number, notice->newcomer_id};

    for (size_t i = 0; i <= EVENT_NEWCOMER - EVENT_CALL; i++) {
        struct text text = text_in(notification.call.texts[i], SNAPSHOT_NAME_SIZE);

        if (texts[i])
            text_add_printable(&text, texts[i], strlen(texts[i]));
    }
    add(&notification);
}

bool notifications_add(const struct notice *notice)
{
    switch (notice->kind) {
    case NOTICE_ALARM_RAISED:
        add(&(struct notification){ALARM_RAISED, .alarm = alarm_row_of(notice->alarm)});
        return true;
    case NOTICE_ALARM_CLEARED:
        add(&(struct notification){ALARM_CLEARED, .alarm = alarm_row_of(notice->alarm)});
        return true;
    case NOTICE_EMERGENCY_CALL:
        add_call(EMERGENCY_CALL, notice);
        return true;
    case NOTICE_PREEMPTION:
        add_call(PREEMPTION, notice);
        return true;
    default:
        return false;
    }
}

static bool bind_alarm(netsnmp_pdu *pdu, const struct alarm_row *alarm)
{
    for (oid column = ALARM_COLUMN_NAME; column <= ALARM_COLUMN_RAISED; column++) {
        netsnmp_variable_list *variable =
            snmp_add_null_var(pdu, ARCS(ALARM_ENTRY, column, alarm->serial));

        if (!variable || !set_alarm_column(variable, alarm, column))
            return false;
    }
    return true;
}

static bool set_event_object(netsnmp_variable_list *variable, oid object,
                             const struct notification *notification, uint32_t sequence)
{
    switch (object) {
    case EVENT_SEQUENCE:
        return set_number(variable, ASN_UNSIGNED, sequence);
    case EVENT_TIME:
        return set_time(variable, notification->time);
    case EVENT_PRIORITY:
        return set_number(variable, ASN_INTEGER, notification->call.priority);
    default:
        return set_text(variable, notification->call.texts[object - EVENT_CALL]);
    }
}

static bool bind_all(netsnmp_pdu *pdu, const struct notification *notification, uint32_t sequence)
{
    static const oid last_objects[] = {
        [STARTED] = EVENT_TIME,        [ALARM_RAISED] = EVENT_TIME,
        [ALARM_CLEARED] = EVENT_TIME,  [EMERGENCY_CALL] = EVENT_FUNCTIONAL_NUMBER,
        [PREEMPTION] = EVENT_NEWCOMER,
    };
    enum notification_type type = notification->type;
    const oid identity[] = {NOTIFICATIONS, type};

    if (!snmp_pdu_add_variable(pdu, ARCS(SNMP_TRAP_OID), ASN_OBJECT_ID, identity, sizeof identity))
        return false;
    for (oid object = EVENT_SEQUENCE; object <= last_objects[type]; object++) {
        netsnmp_variable_list *variable = snmp_add_null_var(pdu, ARCS(EVENT, object, 0));

        if (!variable || !set_event_object(variable, object, notification, sequence))
            return false;
    }
    return (type != ALARM_RAISED && type != ALARM_CLEARED) || bind_alarm(pdu, &notification->alarm);
}

netsnmp_pdu *notifications_oldest(uint32_t *sequence)
{
    pthread_mutex_lock(&lock);

    bool is_empty = oldest == next;
    struct notification notification = queue[oldest % NOTIFICATIONS_CAPACITY];

    *sequence = oldest;
    pthread_mutex_unlock(&lock);

    netsnmp_pdu *pdu = is_empty ? NULL : snmp_pdu_create(AGENTX_NOTIFY);

    if (!pdu || bind_all(pdu, &notification, *sequence))
        return pdu;
    snmp_free_pdu(pdu);
    return NULL;
}

void notifications_confirm(uint32_t sequence)
{
    pthread_mutex_lock(&lock);
    if (sequence == oldest)
        oldest++;
    pthread_mutex_unlock(&lock);
}
