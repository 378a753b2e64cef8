/* Calls as the operator sees them. */
#include "base/host.h"
#include "call/call.h"
#include "gateway.h"

static struct party_view view_of(const struct party *party, const char *role)
{
    const struct leg *leg = party->leg;
    struct party_view view = {
        .role = role,
        .peer = party->peer->config->name,
        .number = party->number.text,
        .functional_number = party->functional_number.text,
        .holding = party->call->answered && leg->remote.hold != HOLD_NONE,
        .focus = leg->remote.focus,
        .codec = leg->link.rtp.port ? media_codec_name(leg->link.codec) : NULL,
        .local_media = media_endpoint_address(party->media),
        .remote_media = leg->link.rtp,
    };

    media_endpoint_statistics(party->media, &view.statistics);
    return view;
}

void switchboard_visit(const struct switchboard *board,
                       void (*visit)(const struct call_view *call, void *context), void *context)
{
    struct le *element;

    LIST_FOREACH (&board->calls, element) {
        const struct call *call = element->data;
        struct party_view parties[2];
        struct call_view view = {
            .id = call->id.text,
            .state = call_state_name(call),
            .caller = call->calling.text,
            .callee = call->called.text,
            .functional_number = call->caller.functional_number.text,
            .from = call->caller.peer->config->name,
            .to = call->callee.peer->config->name,
            .route = call->hunt.route->name,
            .priority = call->claim.priority,
            .group_call = call->group_call,
            .started_at = call->started_at,
            .age_ms = host_now() - call->started,
            .parties = parties,
        };

        if (call->caller.leg)
            parties[view.party_count++] = view_of(&call->caller, "caller");
        if (call->callee.leg)
            parties[view.party_count++] = view_of(&call->callee, "callee");
        visit(&view, context);
    }
}
