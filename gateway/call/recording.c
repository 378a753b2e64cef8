/* Keeps a call's recording told of who is in it. */
#include "call/call.h"
#include "gateway.h"

/* Before the answer only early media can be heard. */
static bool is_heard(const struct party *party)
{
    return party->stage == PARTY_SOUGHT ? party->inband : party->call->answered != 0;
}

static struct recorded_party recorded_as(const struct party *party)
{
    return (struct recorded_party){
        .id = party->id,
        .peer = party->peer->config,
        .number = party->shown,
        .functional_number = party->functional_number,
        .track = party->track,
        .is_heard = is_heard(party),
        .hold = party->stage == PARTY_SOUGHT ? HOLD_NONE : party->leg->remote.hold,
        .codec = party->leg->link.codec,
        .media = party->media,
    };
}

void recording_refresh(struct call *call)
{
    const struct switchboard *board = call->board;
    struct recorded_party parties[MOST_PARTIES];
    bool anything_to_hear = false;

    if (!call->recorded_by)
        return;

    struct recorded_call recorded = {
        .id = call->id,
        .priority = call->claim.priority,
        .calling = call->calling,
        .called = call->called,
        .group_call = call->group_call,
        .answered = call->answered != 0,
        .started_at = call->started_at,
        .media = call->media,
        .parties = parties,
    };

    FOREACH_PARTY (party, call) {
        bool takes_part =
            party->leg && party->media && (party->stage != PARTY_SOUGHT || party->inband);

        if (takes_part && recorded.party_count < MOST_PARTIES) {
            parties[recorded.party_count++] = recorded_as(party);
            anything_to_hear |= is_heard(party);
        }
    }
    if (call->recording)
        board->recording_ops->update(call->recording, &recorded);
    else if (call->ledger.recording_id && call->ledger.recording_id[0])
        call->recording = board->recording_ops->resume(board->recorder, call->ledger.recording_id,
                                                       call->recorded_by, &recorded);
    else if (anything_to_hear)
        call->recording =
            board->recording_ops->begin(board->recorder, call->recorded_by, &recorded);
}

const char *call_recording_id(const struct call *call)
{
    struct recording_view view = {.id = call->ledger.recording_id};

    if (call->recording)
        call->board->recording_ops->describe(call->recording, &view);
    return view.id ? view.id : "";
}
