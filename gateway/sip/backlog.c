#include "sip/backlog.h"

#include "call/overload.h"

/* The best lane so far. The lowest rank wins, and then the one served longest ago. */
struct choice {
    struct sender *sender;
    struct lane *lane;
    unsigned rank;
    uint64_t served;
};

bool backlog_add(struct backlog *backlog, struct sender *sender, struct queued *item)
{
    struct lane *lane = &sender->lanes[item->kind];
    bool may_share = !sender->is_stranger && backlog->bytes + item->size <= BACKLOG_SHARED_BYTES;

    if (lane->bytes + item->size > (may_share ? BACKLOG_LANE_BYTES : BACKLOG_RESERVED_BYTES))
        return false;
    if (!sender->in_backlog.list)
        list_append(&backlog->senders, &sender->in_backlog, sender);
    list_append(&lane->queue, &item->in_lane, item);
    lane->bytes += item->size;
    sender->bytes += item->size;
    backlog->bytes += item->size;
    return true;
}

static void consider(struct choice *best, struct choice other)
{
    if (!other.lane->queue.head)
        return;
    if (!best->lane || other.rank < best->rank ||
        (other.rank == best->rank && other.served < best->served))
        *best = other;
}

static void consider_lane(struct choice *best, struct sender *sender, enum lane_kind kind)
{
    struct lane *lane = &sender->lanes[kind];

    consider(best, (struct choice){sender, lane, 0, lane->served});
}

static struct choice next_urgent(const struct backlog *backlog)
{
    struct choice best = {0};
    struct le *element;

    LIST_FOREACH (&backlog->senders, element) {
        consider_lane(&best, element->data, LANE_EMERGENCY);
        consider_lane(&best, element->data, LANE_ONGOING);
    }
    return best;
}

static bool is_overdue(const struct lane *lane, uint64_t now, uint32_t shed_after_ms)
{
    const struct queued *first = lane->queue.head ? lane->queue.head->data : NULL;

    if (!first || first->kind == LANE_ONGOING)
        return false;

    /* Upkeep waits as long as any call that can be refused. */
    unsigned priority = first->kind == LANE_UPKEEP ? LANE_EMERGENCY + 1 : first->kind;

    return now - first->since > overload_patience(shed_after_ms, priority);
}

static struct choice next_overdue(const struct backlog *backlog, uint64_t now,
                                  uint32_t shed_after_ms)
{
    struct choice best = {0};
    struct le *element;

    LIST_FOREACH (&backlog->senders, element) {
        struct sender *sender = element->data;

        for (enum lane_kind kind = 0; kind < LANE_KINDS; kind++) {
            if (is_overdue(&sender->lanes[kind], now, shed_after_ms))
                consider_lane(&best, sender, kind);
        }
    }
    return best;
}

/* Among a sender's own calls the most urgent always wins, since it is considered first. */
static struct choice next_call(const struct backlog *backlog)
{
    bool is_fair_turn = backlog->calls_served % BACKLOG_FAIR_EVERY == BACKLOG_FAIR_EVERY - 1;
    struct choice best = {0};
    struct le *element;

    LIST_FOREACH (&backlog->senders, element) {
        struct sender *sender = element->data;

        for (unsigned priority = LANE_EMERGENCY + 1; priority <= LANE_ROUTINE; priority++)
            consider(&best, (struct choice){sender, &sender->lanes[priority],
                                            is_fair_turn ? 0 : priority, sender->call_served});
    }
    return best;
}

/* New calls and upkeep take turns: a peer whose heartbeat went unanswered would send no emergency
 * call either. */
static struct choice next_ordinary(struct backlog *backlog)
{
    struct choice call = next_call(backlog);
    struct choice upkeep = {0};
    struct le *element;

    LIST_FOREACH (&backlog->senders, element)
        consider_lane(&upkeep, element->data, LANE_UPKEEP);
    backlog->overdue_run = 0;
    backlog->round++;
    if (!call.lane || (upkeep.lane && backlog->round % 2 == 0))
        return upkeep;
    call.sender->call_served = ++backlog->calls_served;
    return call;
}

static unsigned run_of(const struct backlog *backlog, const struct lane *lane)
{
    return lane->round == backlog->round ? lane->run : 0;
}

static struct queued *take_from(struct backlog *backlog, struct choice choice)
{
    struct lane *lane = choice.lane;

    if (!lane)
        return NULL;

    struct queued *item = list_ledata(list_head(&lane->queue));

    list_unlink(&item->in_lane);
    lane->served = ++backlog->serial;
    lane->run = run_of(backlog, lane) + 1;
    lane->round = backlog->round;
    lane->bytes -= item->size;
    choice.sender->bytes -= item->size;
    backlog->bytes -= item->size;
    if (choice.sender->bytes == 0)
        list_unlink(&choice.sender->in_backlog);
    return item;
}

struct queued *backlog_take(struct backlog *backlog, uint64_t now, uint32_t shed_after_ms,
                            bool *overdue)
{
    struct choice urgent = next_urgent(backlog);
    struct choice other = {0};

    *overdue = false;
    if (urgent.lane && run_of(backlog, urgent.lane) < BACKLOG_URGENT_RUN)
        return take_from(backlog, urgent);
    if (backlog->overdue_run < BACKLOG_OVERDUE_RUN)
        other = next_overdue(backlog, now, shed_after_ms);
    if (other.lane) {
        backlog->overdue_run++;
        *overdue = true;
    } else {
        other = next_ordinary(backlog);
    }
    return take_from(backlog, other.lane ? other : urgent);
}

bool backlog_is_empty(const struct backlog *backlog)
{
    return backlog->senders.head == NULL;
}

void backlog_flush(struct backlog *backlog)
{
    bool overdue;

    while (!backlog_is_empty(backlog))
        mem_deref(backlog_take(backlog, 0, 0, &overdue));
}
