/* Carries kill, mute and unmute to a party in the form that its peer is set to (TS 103 389 6.4.6),
 * one command at a time and in order. */
#include <string.h>

#include "base/counters.h"
#include "call/call.h"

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

static void watch_for_sequences(struct party *party)
{
    const struct party *other = party_other(party);
    struct media_digits sequences[GROUP_ACTIONS];
    bool needs_translating = !uses_dtmf(other);

    for (size_t action = 0; action < GROUP_ACTIONS; action++) {
        sequences[action] = digits_of(&party->peer->config->sequences[action]);
        if (strcmp(sequences[action].digits, other->peer->config->sequences[action].digits) != 0)
            needs_translating = true;
    }
    if (uses_dtmf(party) && needs_translating)
        media_endpoint_watch(party->media, sequences, GROUP_ACTIONS);
}

void group_control_begin(struct call *call)
{
    if (!call->group_call)
        return;
    watch_for_sequences(&call->caller);
    watch_for_sequences(&call->callee);
}

static void report_lost(const struct party *to, const struct group_command *command,
                        const char *why)
{
    count(COUNT_GROUP_COMMANDS_LOST);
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

static void deliver_first(struct party *to)
{
    const struct group_command *given = &to->commands.commands[0];
    struct group_command command = with_settings(*given, to->peer->config);
    struct media_digits digits = digits_of(&command.sequence);

    if (uses_dtmf(to)) {
        media_endpoint_play_digits(to->media, &digits, command.tone_length_ms,
                                   command.tone_pause_ms);
    } else {
        group_command_drop_defaults(&command, given);
        to->leg->ops->command(to->leg, &command);
    }
}

void group_control_send(struct party *to, const struct group_command *command)
{
    struct command_queue *queue = &to->commands;

    if (!to->call->answered || !to->leg) {
        report_lost(to, command, "the other party is not connected");
        return;
    }
    if (queue->length == COMMAND_QUEUE_LENGTH) {
        /* A kill makes a waiting mute or unmute pointless, so it takes the last one's place. */
        bool kills = command->action == GROUP_KILL;

        report_lost(to, kills ? &queue->commands[--queue->length] : command,
                    "too many are waiting");
        if (!kills)
            return;
    }
    queue->commands[queue->length++] = *command;
    if (queue->length == 1)
        deliver_first(to);
}

void group_control_sent(struct party *to, bool delivered)
{
    struct command_queue *queue = &to->commands;

    if (queue->length == 0)
        return;
    if (delivered) {
        count(COUNT_GROUP_COMMANDS);
        log_info(to->call->id.text, "group command action=%s to=%s",
                 group_action_name(queue->commands[0].action), to->peer->config->name);
    } else {
        report_lost(to, &queue->commands[0], "the peer did not take it");
    }
    queue->length--;
    memmove(&queue->commands[0], &queue->commands[1], queue->length * sizeof queue->commands[0]);
    if (queue->length > 0)
        deliver_first(to);
}

/* The old leg will never report on its command. Each of the three is harmless to repeat. */
void group_control_leg_replaced(struct party *to)
{
    if (to->commands.length > 0 && !uses_dtmf(to))
        deliver_first(to);
}

void group_control_abandon(struct party *to)
{
    for (size_t i = 0; i < to->commands.length; i++)
        report_lost(to, &to->commands.commands[i], "the call ended first");
    to->commands.length = 0;
}
