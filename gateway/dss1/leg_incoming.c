/* The far end calls us: from its SETUP, through the rest of its digits, to CALL PROCEEDING. */
#include <string.h>

#include "base/text.h"
#include "dss1/leg.h"
#include "dss1/tracing.h"

enum {
    /* DSS1 counts no hops, so the count starts anew (RFC 3261 8.1.1.6). */
    HOPS = 70,
};

static void send_first_response(struct dss1_leg *leg, enum q931_type type)
{
    dss1_leg_send(
        leg, &(struct q931_message){.type = type, .channel = dss1_channel(leg->timeslot, true)});
}

void dss1_leg_proceed(struct dss1_leg *leg)
{
    const struct dss1_answering *answering = &leg->answering;

    if (leg->state == DSS1_SETUP_RECEIVED)
        send_first_response(leg, Q931_CALL_PROCEEDING);
    else
        dss1_leg_send(leg, &(struct q931_message){.type = Q931_CALL_PROCEEDING});
    dss1_leg_enter(leg, DSS1_PROCEEDING_SENT);
    dss1_leg_apply_media(leg);
    dss1_leg_complain(leg);
    if (answering->has_progress)
        dss1_leg_progress(&leg->base, &answering->progress);
    if (answering->answer_wanted)
        dss1_leg_answer(&leg->base);
}

/* A call that finds no channel is offered all the same, since it may pre-empt one. */
static void offer(void *owner)
{
    struct dss1_leg *leg = owner;
    struct history *history = &leg->setup.history;

    if (!leg->setup.called.text[0]) {
        dss1_leg_fail(leg, CAUSE_INVALID_NUMBER, "a call has no called number");
        return;
    }
    if (switchboard_sheds(leg->peer->board, leg->base.peer, &leg->setup)) {
        dss1_leg_fail(leg, CAUSE_CONGESTION, "signalling is overloaded");
        return;
    }
    if (history->length > 0)
        history->entries[history->length - 1].number = leg->setup.called;
    mem_ref(leg);
    switchboard_offer(leg->peer->board, mem_ref(&leg->base), &leg->setup);

    bool was_admitted = leg->base.handler != NULL;

    if (was_admitted && (leg->timeslot != NO_TIMESLOT || dss1_take_any_channel(leg)))
        dss1_leg_proceed(leg);
    else if (was_admitted)
        dss1_await_channel(leg);
    mem_deref(leg);
}

/* The SETUP's type of number stands, unless it had no digits. False if there are too many. */
static bool add_digits(struct dss1_leg *leg, const struct q931_message *message)
{
    struct q931_number *called = &leg->answering.called;
    const char *digits = message->called.present ? message->called.digits : message->keypad;
    size_t length = strlen(called->digits);

    if (length == 0 && message->called.present)
        called->type = message->called.type;
    if (!text_copy(called->digits + length, sizeof called->digits - length, digits))
        return false;
    leg->setup.called = dss1_read_number(leg->peer, called);
    return leg->setup.called.text[0] || !called->digits[0];
}

static const struct route_config *route_of(const struct dss1_leg *leg)
{
    if (!leg->setup.called.text[0])
        return NULL;
    return config_find_route(leg->peer->board->config, leg->peer->base.config, &leg->setup.called);
}

unsigned dss1_leg_claimed_priority(const struct dss1_leg *leg)
{
    return offer_priority(leg->peer->board->config, leg->peer->base.config, route_of(leg),
                          &leg->setup.called, leg->setup.priority);
}

static bool is_complete(const struct dss1_leg *leg, const struct q931_message *message)
{
    const struct route_config *route = route_of(leg);
    bool is_emergency_route = route && route->priority == MLPP_HIGHEST_PRIORITY &&
                              leg->setup.priority == PRIORITY_NOT_GIVEN;

    return message->sending_complete || is_emergency_route ||
           (route && !strchr(route->number.text, '*'));
}

/* A driver's emergency call never waits for digits that may not come. */
static bool is_en_bloc(const struct dss1_leg *leg, const struct q931_message *setup)
{
    bool is_emergency = leg->setup.priority == MLPP_HIGHEST_PRIORITY && leg->setup.called.text[0];

    return is_complete(leg, setup) || is_emergency ||
           (!dss1_settings(leg->peer)->overlap && route_of(leg));
}

static void await_digits(struct dss1_leg *leg)
{
    timer_start(&leg->timer, dss1_settings(leg->peer)->overlap_timeout_ms, offer, leg);
}

void dss1_leg_on_information(struct dss1_leg *leg, const struct q931_message *message)
{
    if (leg->state != DSS1_OVERLAP_RECEIVING)
        return;
    if (!add_digits(leg, message))
        dss1_leg_fail(leg, CAUSE_INVALID_NUMBER, "a called number is too long");
    else if (is_complete(leg, message))
        offer(leg);
    else
        await_digits(leg);
}

static void read_setup(struct dss1_leg *leg, const struct q931_message *setup)
{
    const struct rose_component *request =
        rose_find(&setup->facility, ROSE_INVOKE, ROSE_MLPP_CALL_REQUEST);

    leg->reference = setup->reference.value;
    leg->base.remote.number = dss1_read_number(leg->peer, &setup->calling);
    leg->base.remote.withheld = setup->calling.presentation == Q931_PRESENTATION_RESTRICTED;
    leg->base.remote.uui = dss1_read_uui(setup, NULL);
    leg->setup.hops_left = HOPS;
    leg->setup.priority = request ? (int)request->precedence.level : PRIORITY_NOT_GIVEN;
    leg->setup.history = dss1_read_redirecting(leg->peer, &setup->redirecting);
    leg->answering.owes_result = request != NULL;
    leg->answering.invoke_id = request ? request->invoke_id : 0;
}

/* 5.1.2 and 5.2.3.1. Returns 0, though there may be no channel yet, or the cause of a refusal. */
static unsigned select_channel(struct dss1_leg *leg, const struct q931_channel *asked)
{
    bool is_named = asked->selection == Q931_THIS_CHANNEL;

    if (is_named && dss1_take_named_channel(leg, asked->timeslot))
        return 0;
    if (asked->exclusive && is_named && dss1_is_b_channel(leg->peer, asked->timeslot))
        return CAUSE_CHANNEL_NOT_AVAILABLE;
    if (asked->exclusive && (is_named || asked->selection == Q931_FOREIGN_CHANNEL))
        return CAUSE_NO_SUCH_CHANNEL;
    dss1_take_any_channel(leg);
    return 0;
}

/* Returns 0, or the cause of a refusal. */
static unsigned screen(struct dss1_leg *leg, const struct q931_message *setup)
{
    if (!dss1_is_speech(&setup->bearer))
        return CAUSE_BEARER_NOT_IMPLEMENTED;
    if (!add_digits(leg, setup))
        return CAUSE_INVALID_NUMBER;

    unsigned cause = select_channel(leg, &setup->channel);

    if (!cause && leg->timeslot == NO_TIMESLOT && !is_en_bloc(leg, setup))
        return CAUSE_NO_CHANNEL;
    return cause;
}

static void accept_setup(struct dss1_leg *leg, const struct q931_message *setup)
{
    unsigned cause = screen(leg, setup);

    if (cause) {
        dss1_leg_fail(leg, cause, "a SETUP is refused");
    } else if (is_en_bloc(leg, setup)) {
        /* After the events that are queued: a call that has just ended may still hold the line. */
        timer_start(&leg->timer, 0, offer, leg);
    } else {
        send_first_response(leg, Q931_SETUP_ACKNOWLEDGE);
        dss1_leg_enter(leg, DSS1_OVERLAP_RECEIVING);
        dss1_leg_complain(leg);
        await_digits(leg);
    }
}

void dss1_leg_receive_setup(struct dss1_peer *peer, const struct q931_message *setup,
                            const struct q931_report *report)
{
    uint64_t conversation = dss1_conversation(peer, TRACE_INCOMING, setup->reference.value);

    trace_expect_call(conversation);
    if (report->verdict >= Q931_MANDATORY_INVALID || report->channel_is_invalid) {
        struct q931_cause cause = report->verdict >= Q931_MANDATORY_INVALID
                                      ? report->cause
                                      : dss1_cause(peer, Q931_CAUSE_INVALID_ELEMENT);

        dss1_note_fault(peer, NULL, setup, cause.value);
        dss1_reply_release_complete(peer, setup, cause);
        return;
    }

    struct dss1_leg *leg = dss1_leg_new(peer);

    if (!leg) {
        dss1_reply_release_complete(peer, setup, dss1_cause(peer, CAUSE_RESOURCE_UNAVAILABLE));
        return;
    }
    leg->base.conversation = conversation;
    dss1_leg_begin(leg);
    dss1_leg_enter(leg, DSS1_SETUP_RECEIVED);
    read_setup(leg, setup);
    dss1_leg_note_flaws(leg, setup, report);
    dss1_leg_on_notifications(leg, setup);
    accept_setup(leg, setup);
    mem_deref(leg);
}
