/* A call's own account of itself: gathered as it goes, and handed over when it ends. */
#include <stdio.h>
#include <string.h>

#include "base/host.h"
#include "base/notice.h"
#include "call/call.h"

static struct notice notice_of(const struct call *call, enum notice_kind kind)
{
    return (struct notice){
        .kind = kind,
        .call_id = call->id.text,
        .peer = call->origin,
        .caller = call->calling.text,
        .callee = call->called.text,
        .functional_number = call->functional_number.text,
        .priority = call->claim.priority,
        .cause = call->release.cause,
    };
}

void call_announce(const struct call *call, enum notice_kind kind)
{
    struct notice notice = notice_of(call, kind);

    notice_publish(&notice);
}

/* A word that does not fit is left out whole. */
static void add_word(char *list, size_t size, const char *mark, const char *word)
{
    size_t length = strlen(list);

    if (length + strlen(mark) + strlen(word) + sizeof " " <= size)
        snprintf(list + length, size - length, "%s%s%s", length ? " " : "", mark, word);
}

void ledger_preemption(struct call *victim, struct call *newcomer)
{
    struct notice notice = notice_of(victim, NOTICE_PREEMPTION);

    victim->ledger.preempted_by = newcomer->id;
    add_word(newcomer->ledger.preempted, sizeof newcomer->ledger.preempted, "", victim->id.text);
    notice.newcomer_id = newcomer->id.text;
    notice_publish(&notice);
}

void ledger_command(struct call *call, enum group_action action, bool delivered)
{
    entry_touch(&call->entry);
    call->ledger.command_count++;
    add_word(call->ledger.commands, sizeof call->ledger.commands, delivered ? "" : "!",
             group_action_name(action));
}

void ledger_party(struct ledger *ledger, const struct party *party)
{
    struct ledger_side *side = &ledger->sides[party->track];
    struct media_statistics *total = &side->media;
    struct media_statistics own = {0};
    bool has_joined = party->stage != PARTY_SOUGHT;

    /* It was never admitted. */
    if (!party->number.text[0] && !party->is_caller)
        return;
    /* A desk that only rang does not stand for the side, once another has answered. */
    if (has_joined || !side->has_joined) {
        side->peer = party->peer->config->name;
        side->number = party->number;
        side->functional_number = party->functional_number;
        side->has_joined = has_joined;
    }
    if (party->media)
        media_endpoint_statistics(party->media, &own);
    total->packets_received += own.packets_received;
    total->packets_sent += own.packets_sent;
    total->packets_lost += own.packets_lost;
    total->remote_packets_lost += own.remote_packets_lost;
    total->jitter_us = MAX(total->jitter_us, own.jitter_us);
    total->remote_jitter_us = MAX(total->remote_jitter_us, own.remote_jitter_us);
}

static struct call_record_side record_of(const struct ledger_side *side)
{
    return (struct call_record_side){side->peer ? side->peer : "", side->number.text,
                                     side->functional_number.text, side->media};
}

/* From the start by the monotonic clock, so that a step of the wall clock bends no duration. */
static int64_t wall_time_of(const struct call *call, uint64_t moment)
{
    return moment ? call->started_at + (int64_t)(moment - call->started) : 0;
}

void ledger_close(const struct call *call)
{
    const struct switchboard *board = call->board;
    const struct ledger *ledger = &call->ledger;

    call_announce(call, NOTICE_CALL_ENDED);
    if (!board->keep_record)
        return;

    struct call_record record = {
        .id = call->id.text,
        .started_at = call->started_at,
        .answered_at = wall_time_of(call, call->answered),
        .ended_at = wall_time_of(call, ledger->released),
        .caller = call->calling.text,
        .callee = call->called.text,
        .functional_number = call->functional_number.text,
        .route = call->route ? call->route : "",
        .priority = call->claim.priority,
        .group_call = call->group_call,
        .calling = record_of(&ledger->sides[0]),
        .called = record_of(&ledger->sides[1]),
        .cause = call->release.cause,
        .released_by = ledger->released_by,
        .preempted_by = ledger->preempted_by.text,
        .preempted = ledger->preempted,
        .commands = ledger->commands,
        .command_count = ledger->command_count,
        .recording_id = call_recording_id(call),
        .is_in_journal = call->entry.is_in_journal,
        .may_be_stored = call->is_from_journal,
    };

    board->keep_record(board->record_keeper, &record);
}
