#include "sip/intake.h"

#include <string.h>

#include "base/counters.h"
#include "sip/triage.h"

enum {
    /* How many are served before the sockets, and all else, are looked at again. */
    SLICE = 32,
    LONGEST_LINE_BYTES = 8 * 1024 * 1024, /* reached only when `shed_after` is off */
    /* Sorting begins when the first in line has waited this fraction of `shed_after`. */
    SORT_AFTER_DIVISOR = 20,
};

struct datagram {
    struct queued queued; /* first */
    struct listener *listener;
    struct address source;
    size_t length;
    char data[];
};

static uint64_t read_clock(struct intake *intake)
{
    uint64_t now = host_now();

    intake->clock += MIN(now - intake->clock_read_at, LONGEST_LAG_STEP_MS);
    intake->clock_read_at = now;
    return intake->clock;
}

static struct datagram *leave_line(struct intake *intake)
{
    struct datagram *datagram = list_ledata(list_head(&intake->line));

    if (datagram) {
        list_unlink(&datagram->queued.in_lane);
        intake->line_length--;
        intake->line_bytes -= datagram->queued.size;
    }
    return datagram;
}

static void drop(struct datagram *datagram)
{
    count(COUNT_SIP_DROPPED);
    mem_deref(datagram);
}

static void sort(struct intake *intake, struct datagram *datagram)
{
    struct sip_peer *peer = sip_peer_at(datagram->listener, datagram->source);
    struct sender *sender =
        peer ? &peer->sender : &intake->strangers[datagram->source.ip % STRANGER_SENDERS];

    sender->is_stranger = !peer;
    datagram->queued.kind =
        peer ? triage(peer, (struct pl){datagram->data, datagram->length}) : LANE_UPKEEP;
    if (datagram->queued.kind == LANE_KINDS) {
        count(COUNT_SIP_RECEIVED);
        mem_deref(datagram);
    } else if (!backlog_add(&intake->backlog, sender, &datagram->queued)) {
        drop(datagram);
    }
}

static void sort_if_behind(struct intake *intake, uint32_t shed_after_ms)
{
    const struct queued *first = list_ledata(list_head(&intake->line));

    if (!first || shed_after_ms == 0)
        return;
    if (backlog_is_empty(&intake->backlog) && intake->line_length <= SLICE &&
        intake->clock - first->since <= shed_after_ms / SORT_AFTER_DIVISOR)
        return;
    while (intake->line_length > 0)
        sort(intake, leave_line(intake));
}

/* Only an overdue call gets an answer. The sender of anything else repeats it. */
static void hand_over(const struct datagram *datagram, uint64_t lag_ms)
{
    struct message *message = NULL;

    if (!lag_ms || datagram->queued.kind != LANE_UPKEEP)
        message = message_parse(datagram->data, datagram->length, datagram->source);
    if (!message || (lag_ms && message->method != METHOD_INVITE)) {
        count(COUNT_SIP_DROPPED);
    } else {
        message->lag_ms = lag_ms;
        listener_receive(datagram->listener, sip_peer_at(datagram->listener, datagram->source),
                         message);
    }
    mem_deref(message);
}

static bool serve_one(struct sip_stack *stack)
{
    struct intake *intake = &stack->intake;
    struct overload *overload = &stack->board->overload;
    uint32_t shed_after_ms = stack->board->config->gateway.shed_after_ms;
    uint64_t now = read_clock(intake);
    bool overdue = false;
    struct datagram *datagram;

    sort_if_behind(intake, shed_after_ms);
    if (backlog_is_empty(&intake->backlog)) {
        datagram = leave_line(intake);
    } else {
        datagram = (struct datagram *)backlog_take(&intake->backlog, now, shed_after_ms, &overdue);
        if (!overdue && datagram->queued.kind <= LANE_ROUTINE)
            overload_note_turn(overload);
    }
    if (datagram)
        hand_over(datagram, overdue ? now - datagram->queued.since : 0);
    mem_deref(datagram);
    if (!backlog_is_empty(&intake->backlog))
        return true;
    overload_note_caught_up(overload);
    return intake->line_length > 0;
}

static void serve(void *owner)
{
    for (unsigned i = 0; i < SLICE; i++) {
        if (!serve_one(owner))
            return;
        /* As the host does: what one message has deferred comes before the next. */
        timers_run();
    }
    host_defer(serve, owner);
}

void intake_add(struct listener *listener, struct address source, const char *data, size_t length)
{
    struct sip_stack *stack = listener->stack;
    struct intake *intake = &stack->intake;
    /* One byte too many is enough for the parser to refuse it. */
    size_t kept = MIN(length, MESSAGE_MAX_SIZE + 1);
    size_t size = sizeof(struct datagram) + kept;
    struct datagram *datagram =
        intake->line_bytes + size <= LONGEST_LINE_BYTES ? mem_alloc(size, NULL) : NULL;

    if (!datagram) {
        count(COUNT_SIP_DROPPED);
        return;
    }
    *datagram =
        (struct datagram){{.size = size, .since = read_clock(intake)}, listener, source, kept};
    memcpy(datagram->data, data, kept);
    list_append(&intake->line, &datagram->queued.in_lane, datagram);
    intake->line_length++;
    intake->line_bytes += size;
    sort_if_behind(intake, stack->board->config->gateway.shed_after_ms);
    host_defer(serve, stack);
}

void intake_stop(struct intake *intake)
{
    host_defer(NULL, NULL);
    list_flush(&intake->line);
    backlog_flush(&intake->backlog);
}
