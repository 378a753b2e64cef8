/* Calls as the operator sees them. */
#include "base/host.h"
#include "call/call.h"
#include "gateway.h"

static struct party_view view_of(const struct party *party)
{
    const struct leg *leg = party->leg;
    bool has_codec = leg->link.rtp.port || leg->link.sends || leg->link.receives;
    struct party_view view = {
        .role = party_role(party),
        .peer = party->peer->config->name,
        .number = party->number.text,
        .functional_number = party->functional_number.text,
        .holding =
            party->call->answered && party->stage != PARTY_SOUGHT && leg->remote.hold != HOLD_NONE,
        .focus = leg->remote.focus,
        .codec = has_codec ? media_codec_name(leg->link.codec) : NULL,
        .remote_media = leg->link.rtp,
    };

    if (party->media) {
        view.local_media = media_endpoint_address(party->media);
        media_endpoint_statistics(party->media, &view.statistics);
    }
    return view;
}

/* Where the call has got to: whoever has answered, or else is being rung. */
static const char *destination_of(const struct call *call)
{
    const struct party *found = NULL;

    FOREACH_PARTY (party, call) {
        if (!party->is_caller &&
            (!found || (found->stage != PARTY_JOINED && party->stage == PARTY_JOINED)))
            found = party;
    }
    return found ? found->peer->config->name : "";
}

void switchboard_visit(const struct switchboard *board,
                       void (*visit)(const struct call_view *call, void *context), void *context)
{
    struct le *element;

    LIST_FOREACH (&board->calls, element) {
        const struct call *call = element->data;
        struct party_view parties[MOST_PARTIES];
        struct call_view view = {
            .id = call->id.text,
            .state = call_state_name(call),
            .caller = call->calling.text,
            .callee = call->called.text,
            .functional_number = call->functional_number.text,
            .from = call->origin,
            .to = destination_of(call),
            .route = call->route,
            .priority = call->claim.priority,
            .group_call = call->group_call,
            .direct_media = call->is_direct,
            .started_at = call->started_at,
            .age_ms = host_now() - call->started,
            .parties = parties,
        };

        struct recording_view recording = {0};

        if (call->recording) {
            board->recording_ops->describe(call->recording, &recording);
            view.recording = &recording;
        }
        FOREACH_PARTY (party, call) {
            if (party->is_caller)
                view.functional_number = party->functional_number.text;
            if (party->leg && view.party_count < MOST_PARTIES)
                parties[view.party_count++] = view_of(party);
        }
        visit(&view, context);
    }
}
