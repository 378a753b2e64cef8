#include "confirmation/centre.h"

#include "base/counters.h"
#include "base/host.h"
#include "call/leg.h"
#include "eirene/confirmation.h"
#include "gateway.h"

enum {
    /* After this the mobile is asked to retry. The report stays queued, in case it never does. */
    LONGEST_WAIT_FOR_STORE_MS = 2000,
};

struct centre {
    struct peer base;
    struct store *store;
};

struct centre_leg {
    struct leg base;
    struct store_receipt receipt;
    struct timer patience;
};

static void stop_waiting(struct centre_leg *leg)
{
    store_receipt_cancel(&leg->receipt);
    timer_stop(&leg->patience);
}

static void give_verdict(struct centre_leg *leg, enum confirmation_verdict verdict)
{
    static const enum counter counters[] = {
        [CONFIRMATION_ACCEPTED] = COUNT_CONFIRMATIONS_STORED,
        [CONFIRMATION_RETRY] = COUNT_CONFIRMATIONS_DEFERRED,
        [CONFIRMATION_REJECTED] = COUNT_CONFIRMATIONS_INVALID,
    };
    struct release release = {.cause = CAUSE_NORMAL_CLEARING, .uui = confirmation_answer(verdict)};

    stop_waiting(leg);
    count(counters[verdict]);
    leg_post(&leg->base, &(struct leg_event){LEG_RELEASED, .release = release});
}

static void ask_for_retry(void *owner)
{
    struct centre_leg *leg = owner;

    log_warning(leg->base.call_id.text, "the confirmation is not stored: asking for it again");
    give_verdict(leg, CONFIRMATION_RETRY);
}

static void on_stored(void *owner, bool stored)
{
    if (stored)
        give_verdict(owner, CONFIRMATION_ACCEPTED);
    else
        ask_for_retry(owner);
}

static bool save(struct centre_leg *leg, const struct confirmation *report)
{
    const struct centre *centre = (const struct centre *)leg->base.peer;
    const struct party_state *caller = &leg->base.wanted;
    int64_t now = host_wall_clock();
    struct stored_confirmation stored = {
        .received_at = now,
        .call_id = leg->base.call_id.text,
        .caller = caller->number.text,
        .functional_number = report->functional_number.text,
        .uui = caller->uui,
        .group_call_reference = report->group_call_reference.text,
        .initiator = report->role == CONFIRMATION_INITIATOR,
        .ended_at = now - (int64_t)report->since_end_ms,
        .duration_ms = (int64_t)report->duration_ms,
    };

    return store_save_confirmation(centre->store, &stored, &leg->receipt);
}

static void dial(struct leg *base, const struct setup *setup, const struct attempt *attempt)
{
    struct centre_leg *leg = (struct centre_leg *)base;
    struct uui_hex hex = uui_to_hex(&base->wanted.uui);
    struct confirmation report;
    const char *fault = confirmation_decode(&base->wanted.uui, &report);

    (void)setup, (void)attempt;
    if (fault) {
        log_warning(base->call_id.text, "not a confirmation: %s: uui=%s", fault, hex.text);
        give_verdict(leg, CONFIRMATION_REJECTED);
        return;
    }
    /* With the octets, so that the log has the report even if the database never does. */
    log_info(base->call_id.text, "confirmation group_call_reference=%s role=%s uui=%s",
             report.group_call_reference.text, confirmation_role_name(report.role), hex.text);
    if (save(leg, &report))
        timer_start(&leg->patience, LONGEST_WAIT_FOR_STORE_MS, ask_for_retry, leg);
    else
        ask_for_retry(leg);
}

static void reconcile(struct leg *leg)
{
    (void)leg;
}

static void command(struct leg *leg, const struct group_command *group_command)
{
    (void)group_command;
    leg_post(leg, &(struct leg_event){LEG_COMMAND_FAILED});
}

static void release(struct leg *leg, const struct release *reason)
{
    (void)reason;
    stop_waiting((struct centre_leg *)leg);
}

static struct leg *new_leg(struct peer *peer)
{
    static const struct leg_ops ops = {
        .dial = dial,
        .reconcile = reconcile,
        .command = command,
        .release = release,
    };
    struct centre_leg *leg = mem_zalloc(sizeof *leg, NULL);

    if (!leg)
        return NULL;
    leg->base.ops = &ops;
    leg->base.peer = peer;
    leg->receipt = (struct store_receipt){on_stored, leg};
    return &leg->base;
}

/* Even with the store in trouble, since a mobile must hear that it is to retry. */
static bool is_worth_trying(const struct peer *peer, const struct attempt *attempt)
{
    (void)peer;
    return attempt->round == ROUND_LIVE;
}

static void describe(const struct peer *peer, struct peer_view *view)
{
    view->state = store_is_working(((const struct centre *)peer)->store) ? "up" : "down";
}

struct peer *confirmation_centre_new(const struct peer_config *config, struct store *store)
{
    static const struct peer_ops ops = {
        .is_worth_trying = is_worth_trying,
        .new_leg = new_leg,
        .describe = describe,
    };
    static const struct peer_traits traits = {.has_no_media = true};
    struct centre *centre = mem_zalloc(sizeof *centre, NULL);

    if (!centre)
        return NULL;
    peer_init(&centre->base, &ops, &traits, config);
    centre->store = store;
    return &centre->base;
}
