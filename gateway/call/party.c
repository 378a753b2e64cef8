/* What one end of a call holds: a line, ports and a leg. */
#include <errno.h>

#include "call/call.h"

struct party *party_other(struct party *party)
{
    struct call *call = party->call;

    return party == &call->caller ? &call->callee : &call->caller;
}

int party_open(struct party *party)
{
    struct call *call = party->call;

    if (!mlpp_take(&party->line, &party->peer->lines, &call->claim) ||
        !mlpp_take(&party->ports, &call->board->port_pool, &call->claim))
        return ENOSPC;

    int error = media_endpoint_open(&party->media, call->media, party->peer->config->listen.ip,
                                    party_on_media_event, party);

    if (!error && party->leg)
        party->leg->media = party->media;
    return error;
}

void party_attach(struct party *party, struct leg *leg)
{
    party->leg = leg;
    leg->call_id = party->call->id;
    leg->priority = party->call->claim.priority;
    leg->media = party->media;
    leg_listen(leg, party_on_leg_event, party);
}

void party_release_leg(struct party *party, const struct release *release)
{
    if (party->leg)
        leg_release(party->leg, release);
    party->leg = NULL;
}

void party_free_resources(struct party *party)
{
    if (party->leg)
        party->leg->media = NULL;
    media_endpoint_close(party->media);
    party->media = NULL;
    mlpp_give_back(&party->line);
    mlpp_give_back(&party->ports);
}

void party_close(struct party *party, const struct release *release)
{
    group_control_abandon(party);
    timer_stop(&party->tone);
    party->draining = false;
    party_free_resources(party);
    party_release_leg(party, release);
}

void party_note_uui(struct party *party, const struct uui *uui)
{
    uui_functional_number(uui, &party->functional_number);
}
