/* Carries kill, mute and unmute to a party in the form that its peer is set to (TS 103 389 6.4.6),
 * one command at a time and in order. */
#include <string.h>

#include "base/counters.h"
#include "base/host.h"
#include "call/call.h"

enum {
    /* A resume can take this long to cross, with glare (RFC 3261 14.1). */
    LINK_WAIT_MS = 6000,
    LINK_CHECK_MS = 20,
};

bool is_group_number(const struct config *config, const struct number *number)
{
    for (size_t i = 0; i < config->gateway.group_number_count; i++) {
        if (number_matches(number, &config->gateway.group_numbers[i]))
            return true;
    }
    return false;
}

static bool uses_dtmf(const struct party *party)
{
    return party->peer->config->group_control == GROUP_CONTROL_DTMF;
}

static struct media_digits digits_of(const struct group_sequence *sequence)
{
    struct media_digits digits;

    text_copy(digits.digits, sizeof digits.digits, sequence->digits);
    return digits;
}

void group_control_watch(struct party *party)
{
    const struct party *other = party_partner(party);
    struct media_digits sequences[GROUP_ACTIONS];

    if (!party->call->group_call || !party->call->answered || party->stage == PARTY_SOUGHT ||
        !other)
        return;

    bool needs_translating = !uses_dtmf(other);

    for (size_t action = 0; action < GROUP_ACTIONS; action++) {
        sequences[action] = digits_of(&party->peer->config->sequences[action]);
        if (strcmp(sequences[action].digits, other->peer->config->sequences[action].digits) != 0)
            needs_translating = true;
    }
    /* Digits of several desks must not run into each other. */
    needs_translating |= party->call->all_may_join && party != call_anchor(party->call);
    media_endpoint_watch(party->media, sequences,
                         uses_dtmf(party) && needs_translating ? GROUP_ACTIONS : 0);
}

static void report_lost(const struct party *to, const struct group_command *command,
                        const char *why)
{
    count(COUNT_GROUP_COMMANDS_LOST);
    ledger_command(to->call, command->action, false);
    log_warning(to->call->id.text, "group command lost action=%s: %s",
                group_action_name(command->action), why);
}

/* What the sender said wins; the rest is as the receiving peer is set. */
static struct group_command with_settings(struct group_command command,
                                          const struct peer_config *config)
{
    if (!command.sequence.digits[0])
        command.sequence = config->sequences[command.action];
    if (!command.tone_length_ms)
        command.tone_length_ms = (uint16_t)config->tone_length_ms;
    if (!command.tone_pause_ms)
        command.tone_pause_ms = (uint16_t)config->tone_pause_ms;
    return command;
}

static void deliver_first(void *owner);

static void begin_first(struct party *to)
{
    to->commands.first_since = host_now();
    if (to->commands.length > 0)
        deliver_first(to);
}

static void remove_first(struct party *to, const char *why_lost)
{
    struct command_queue *queue = &to->commands;

    timer_stop(&queue->timer);
    if (why_lost) {
        report_lost(to, &queue->commands[0], why_lost);
    } else {
        count(COUNT_GROUP_COMMANDS);
        ledger_command(to->call, queue->commands[0].action, true);
        log_info(to->call->id.text, "group command action=%s to=%s",
                 group_action_name(queue->commands[0].action), to->peer->config->name);
    }
    queue->length--;
    memmove(&queue->commands[0], &queue->commands[1], queue->length * sizeof queue->commands[0]);
}

static void finish_first(struct party *to, const char *why_lost)
{
    remove_first(to, why_lost);
    begin_first(to);
    if (to->call->state == CALL_CLEARING)
        call_continue_clearing(to->call);
}

static void check_link(void *owner)
{
    struct party *to = owner;

    if (host_now() - to->commands.first_since < LINK_WAIT_MS)
        deliver_first(to);
    else
        finish_first(to, "the peer takes no media");
}

static void wait_for_link(struct party *to)
{
    to->commands.state = COMMAND_WAITING;
    timer_start(&to->commands.timer, LINK_CHECK_MS, check_link, to);
}

static size_t commands_before_kill(const struct command_queue *queue)
{
    size_t position = 0;

    while (position < queue->length && queue->commands[position].action != GROUP_KILL)
        position++;
    return position < queue->length ? position : 0;
}

static void let_kill_overtake(void *owner)
{
    struct party *to = owner;

    while (commands_before_kill(&to->commands) > 0)
        remove_first(to, "a kill could not wait for it");
    begin_first(to);
}

/* An INFO that goes unanswered takes all of timer F. */
static void limit_wait_of_kill(struct party *to)
{
    struct command_queue *queue = &to->commands;

    if (!uses_dtmf(to) && !queue->timer.running && commands_before_kill(queue) > 0)
        timer_start(&queue->timer, to->peer->config->failover_after_ms, let_kill_overtake, to);
}

static void deliver_first(void *owner)
{
    struct party *to = owner;
    const struct group_command *given = &to->commands.commands[0];
    struct group_command command = with_settings(*given, to->peer->config);
    struct media_digits digits = digits_of(&command.sequence);

    to->commands.state = COMMAND_SENT;
    to->commands.sent_at = host_now();
    if (!uses_dtmf(to)) {
        group_command_drop_defaults(&command, given);
        to->leg->ops->command(to->leg, &command);
        limit_wait_of_kill(to);
    } else if (to->leg->link.sends && !leg_is_direct(to->leg)) {
        media_endpoint_play_digits(to->media, &digits, command.tone_length_ms,
                                   command.tone_pause_ms);
    } else {
        wait_for_link(to);
    }
}

void group_control_send(struct party *from, const struct group_command *command)
{
    struct party *to = party_partner(from);

    if (!from->call->answered || from->stage == PARTY_SOUGHT || !to || !to->leg) {
        report_lost(from, command, "the other party is not connected");
        return;
    }

    struct command_queue *queue = &to->commands;

    if (from->call->recording)
        from->call->board->recording_ops->note_command(from->call->recording, from->id,
                                                       command->action);
    if (queue->length == COMMAND_QUEUE_LENGTH) {
        /* A kill makes a waiting mute or unmute pointless, so it takes the last one's place. */
        bool kills = command->action == GROUP_KILL;

        report_lost(to, kills ? &queue->commands[--queue->length] : command,
                    "too many are waiting");
        if (!kills)
            return;
    }
    queue->commands[queue->length++] = *command;
    direct_refresh(to->call);
    if (queue->length == 1)
        begin_first(to);
    else
        limit_wait_of_kill(to);
}

void group_control_sent(struct party *to, bool delivered)
{
    const struct command_queue *queue = &to->commands;

    if (queue->length == 0)
        return;
    /* Digits that were cut short are played again from the start. */
    if (queue->state == COMMAND_SENT_IN_VAIN ||
        (uses_dtmf(to) && !delivered && !to->leg->link.sends))
        wait_for_link(to);
    else
        finish_first(to, delivered ? NULL : "the peer did not take it");
}

/* Each of the three commands is harmless to repeat. */
void group_control_leg_replaced(struct party *to)
{
    struct command_queue *queue = &to->commands;

    if (queue->length == 0 || queue->state != COMMAND_SENT)
        return;
    if (uses_dtmf(to))
        queue->state = COMMAND_SENT_IN_VAIN;
    else
        deliver_first(to);
}

static bool has_reached_its_last_digit(const struct party *to)
{
    struct group_command command = with_settings(to->commands.commands[0], to->peer->config);
    uint64_t each = command.tone_length_ms + command.tone_pause_ms;

    return host_now() - to->commands.sent_at >= (strlen(command.sequence.digits) - 1) * each;
}

/* The release that a kill brings about can overtake the response to its INFO, or the last end
 * packets of its digits. */
void group_control_party_left(struct party *to)
{
    const struct command_queue *queue = &to->commands;

    if (queue->length > 0 && queue->commands[0].action == GROUP_KILL &&
        queue->state == COMMAND_SENT && (!uses_dtmf(to) || has_reached_its_last_digit(to)))
        remove_first(to, NULL);
    group_control_abandon(to);
}

void group_control_abandon(struct party *to)
{
    while (to->commands.length > 0)
        remove_first(to, "the call ended first");
}
