#include "audit.h"

#include <string.h>

#include "base/counters.h"
#include "base/notice.h"
#include "call/record.h"
#include "gateway.h"
#include "machine.h"
#include "phone.h"
#include "tally.h"

enum {
    LOWEST_PRIORITY = 4,
};

struct account {
    struct account *next;
    const char *id;
    unsigned priority;
    uint64_t started_at;
    uint64_t raised_at;
    uint64_t ended_at; /* 0 while it goes on */
    bool is_stored;
    bool may_be_lost;
    bool must_be_resumed;
};

static struct account *accounts; /* newest first */

static uint64_t last_end;
static const struct neighbour *sender;
static const char *delivered;

/* A limit that is lowered ends no call, so what was held then may stay held. */
static unsigned most_lines[NEIGHBOURS];
static unsigned most_calls;
static unsigned calls_held;
static bool ended_calls_may_return; /* from the journal, beside those that took their places */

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
                                claimed[0] ? number_in(claimed) : LOWEST_PRIORITY, world.now};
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

/* Replaces and an attended transfer can raise it. */
static void note_priority(struct account *account, unsigned priority)
{
    if (priority > account->priority)
        breach("precedence", "call %s has become less urgent", account->id);
    if (priority < account->priority)
        account->raised_at = world.now;
    account->priority = priority;
}

static void read_notice(void *unused, const struct notice *notice)
{
    (void)unused;
    if (gateway_is_dead)
        return;
    if (notice->kind == NOTICE_CALL_STARTED)
        open_account(notice);
    else if (notice->kind == NOTICE_EMERGENCY_CALL)
        note_priority(account_of(notice->call_id), 0);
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

    if (media_endpoints_of(neighbour) > limit && !ended_calls_may_return)
        breach("pools", "%s has more than %u calls", neighbour->name, limit);
}

void audit_record(const struct call_record *record)
{
    struct account *account = account_of(record->id);

    if (account->ended_at > world.last_kill)
        breach("records", "call %s ends twice", record->id);
    if (!record->cause || !record->released_by)
        breach("records", "the record of call %s does not say why it ended", record->id);
    account->ended_at = last_end = world.now;
}

void audit_record_written(const char *id, bool unless_stored)
{
    struct account *account = account_of(id);

    if (account->is_stored && !unless_stored)
        breach("records", "call %s has a second record", id);
    account->is_stored = true;
}

bool audit_records_are_written(void)
{
    return world.now > last_end + STORED_WITHIN_MS;
}

static void check_call(const struct call_view *call, void *unused)
{
    struct account *account = account_of(call->id);

    (void)unused;
    calls_held += !same(call->state, "clearing");
    note_priority(account, call->priority);
    if (account->must_be_resumed)
        tally(TALLY_RESUMED);
    account->must_be_resumed = false;
    /* A kill may have kept its end from the journal. */
    if (account->ended_at &&
        !killed_between(account->ended_at, account->ended_at + JOURNALLED_WITHIN_MS))
        breach("records", "call %s goes on after its end", call->id);
}

void audit_calls(const struct gateway *gateway)
{
    calls_held = 0;
    gateway_visit_calls(gateway, check_call, NULL);
    if (calls_held > most_calls && !ended_calls_may_return)
        breach("pools", "the gateway has more than %u calls", most_calls);
    if (counter_value(COUNT_INTERNAL_ERRORS) > 0)
        breach("internal", "the gateway has counted an internal error");
}

static void expect_back(const struct call_view *call, void *unused)
{
    bool is_settled = same(call->state, "answered") && call->party_count >= 2;

    (void)unused;
    for (size_t i = 0; i < call->party_count; i++)
        is_settled &= phone_has_long_talked_from(call->parties[i].remote_media.port);
    account_of(call->id)->must_be_resumed = is_settled && !world.weather.failing_allocations;
}

void audit_kill(const struct gateway *gateway)
{
    ended_calls_may_return = world.now <= media_last_closed() + JOURNALLED_WITHIN_MS;
    gateway_visit_calls(gateway, expect_back, NULL);
    for (struct account *account = accounts; account; account = account->next) {
        uint64_t lasted = (account->ended_at ? account->ended_at : world.now) - account->started_at;

        if (!account->is_stored &&
            (lasted <= JOURNALLED_WITHIN_MS || world.weather.failing_allocations))
            account->may_be_lost = true;
        if (world.now <= account->raised_at + JOURNALLED_WITHIN_MS)
            account->priority = LOWEST_PRIORITY;
    }
}

void audit_start(const struct gateway *gateway)
{
    audit_calls(gateway);
    if (ended_calls_may_return)
        audit_new_limits();
    ended_calls_may_return = false;
    for (const struct account *account = accounts; account; account = account->next) {
        if (account->must_be_resumed)
            breach("survival", "call %s is not resumed", account->id);
    }
}

void audit_end(void)
{
    for (const struct account *account = accounts; account; account = account->next) {
        if (!account->is_stored && !account->may_be_lost)
            breach("records", "call %s has no record", account->id);
    }
    if (!journal_is_empty())
        breach("leak", "pages are left in the journal");
}
