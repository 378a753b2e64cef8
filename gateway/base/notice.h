/* Things that have just happened, for whoever watches the gateway. For the signalling thread only.
 * A reader runs in the middle of the event, so it only copies what it needs and returns. */
#pragma once

struct alarm;

enum notice_kind {
    NOTICE_CALL_STARTED,
    NOTICE_CALL_ANSWERED,
    NOTICE_CALL_ENDED,
    NOTICE_EMERGENCY_CALL, /* a call of priority 0 has started, or a call has become one */
    NOTICE_PREEMPTION,     /* the call is the victim */
    NOTICE_ALARM_RAISED,
    NOTICE_ALARM_CLEARED,
};

/* Lent for the reader's call. */
struct notice {
    enum notice_kind kind;
    const struct alarm *alarm; /* for the last two kinds, in place of all below */

    const char *call_id;
    const char *peer; /* that the call came from */
    const char *caller;
    const char *callee;
    const char *functional_number; /* empty when unknown */
    unsigned priority;
    unsigned cause;          /* of NOTICE_CALL_ENDED */
    const char *newcomer_id; /* of NOTICE_PREEMPTION; else NULL */
};

/* Lives inside its owner, who unsubscribes before it goes. */
struct notice_reader {
    void (*read)(void *owner, const struct notice *notice);
    void *owner;
    struct notice_reader *next;
};

void notice_subscribe(struct notice_reader *reader);
/* Harmless for one that is not subscribed. Not from inside a reader. */
void notice_unsubscribe(struct notice_reader *reader);
void notice_publish(const struct notice *notice);
const char *notice_name(enum notice_kind kind);
