#include "audit.h"

#include <string.h>

#include "base/counters.h"
#include "base/notice.h"
#include "call/record.h"
#include "gateway.h"
#include "machine.h"
#include "tally.h"

enum {
    LOWEST_PRIORITY = 4,
};

struct account {
    struct account *next;
    const char *id;
    unsigned priority;
    unsigned records;
    bool may_be_lost;
};

static struct account *accounts; /* newest first */

static const struct neighbour *sender;
static const char *delivered;

/* A limit that is lowered ends no call, so what was held then may stay held. */
static unsigned most_lines[NEIGHBOURS];
static unsigned most_calls;
static unsigned calls_held;

static struct account *account_of(const char *id)
{
    struct account *account = accounts;

    while (account && !same(account->id, id))
        account = account->next;
    if (!account)
        breach("records", "call %s never started", id);
    return account;
}

void audit_delivery(const struct neighbour *from, const char *text)
{
    sender = from;
    delivered = text;
}

static void open_account(const struct notice *notice)
{
    const char *claimed = text_after(delivered, "Resource-Priority: q735.", "\r");
    const char *call_id = text_after(delivered, "Call-ID: ", "\r");
    uint64_t *offered_at = note("offered", call_id, "", "");
    struct account *account = keep(sizeof *account);

    *account = (struct account){accounts, printed("%s", notice->call_id),
                                claimed[0] ? number_in(claimed) : LOWEST_PRIORITY};
    accounts = account;
    tally(TALLY_CALLS);
    if (account->priority < sender->highest_priority)
        account->priority = sender->highest_priority;
    if (notice->priority != account->priority)
        breach("precedence", "%s has priority %u, not %u", call_id, notice->priority,
               account->priority);
    if (*offered_at > world.last_kill)
        breach("records", "%s has become a second call", call_id);
    *offered_at = world.now;
}

static void check_preemption(const struct notice *notice)
{
    const struct account *victim = account_of(notice->call_id);
    const struct account *newcomer = account_of(notice->newcomer_id);

    tally(TALLY_PREEMPTED);
    if (victim->priority <= newcomer->priority)
        breach("precedence", "call %s of priority %u yields to %s of priority %u", victim->id,
               victim->priority, newcomer->id, newcomer->priority);
}

static void read_notice(void *unused, const struct notice *notice)
{
    (void)unused;
    if (gateway_is_dead)
        return;
    if (notice->kind == NOTICE_CALL_STARTED)
        open_account(notice);
    else if (notice->kind == NOTICE_EMERGENCY_CALL)
        account_of(notice->call_id)->priority = 0;
    else if (notice->kind == NOTICE_PREEMPTION)
        check_preemption(notice);
    else if (notice->kind == NOTICE_CALL_ANSWERED)
        tally(TALLY_ANSWERED);
}

void audit_begin(void)
{
    static struct notice_reader reader = {read_notice};

    notice_subscribe(&reader);
}

static unsigned larger(unsigned a, unsigned b)
{
    return a > b ? a : b;
}

void audit_new_limits(void)
{
    most_calls = larger(site.max_calls, calls_held);
    for (size_t i = 0; i < NEIGHBOURS; i++) {
        const struct neighbour *neighbour = &site.neighbours[i];

        most_lines[i] =
            larger(neighbour->lines, media_endpoints_of(neighbour)) + neighbour->lets_a_call_wait;
    }
}

void audit_lines(const struct neighbour *neighbour)
{
    unsigned limit = most_lines[neighbour - site.neighbours];

    if (media_endpoints_of(neighbour) > limit)
        breach("pools", "%s has more than %u calls", neighbour->name, limit);
}

void audit_record(const struct call_record *record)
{
    if (++account_of(record->id)->records > 1)
        breach("records", "call %s has a second record", record->id);
    if (!record->cause || !record->released_by)
        breach("records", "the record of call %s does not say why it ended", record->id);
}

static void check_call(const struct call_view *call, void *unused)
{
    struct account *account = account_of(call->id);

    (void)unused;
    calls_held += !same(call->state, "clearing");
    /* Replaces and an attended transfer can raise it. */
    if (call->priority > account->priority)
        breach("precedence", "call %s has become less urgent", call->id);
    account->priority = call->priority;
    if (account->records > 0)
        breach("records", "call %s goes on after its record", call->id);
}

void audit_calls(const struct gateway *gateway)
{
    calls_held = 0;
    gateway_visit_calls(gateway, check_call, NULL);
    if (calls_held > most_calls)
        breach("pools", "the gateway has more than %u calls", most_calls);
    if (counter_value(COUNT_INTERNAL_ERRORS) > 0)
        breach("internal", "the gateway has counted an internal error");
}

void audit_kill(void)
{
    for (struct account *account = accounts; account; account = account->next)
        account->may_be_lost |= account->records == 0;
}

void audit_end(void)
{
    for (const struct account *account = accounts; account; account = account->next) {
        if (account->records == 0 && !account->may_be_lost)
            breach("records", "call %s has no record", account->id);
    }
}
