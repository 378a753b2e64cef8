/* Who is in a call, and what each one holds: a line, ports and a leg. */
#include <errno.h>

#include "base/counters.h"
#include "call/call.h"
#include "trace/trace.h"

enum {
    FIRST_PARTY_ID = 1,
};

struct party *call_anchor(const struct call *call)
{
    return list_ledata(call->parties.head);
}

struct party *party_next(const struct party *party)
{
    return party ? list_ledata(party->in_call.next) : NULL;
}

struct party *call_find(const struct call *call, enum party_stage stage)
{
    FOREACH_OTHER (party, call) {
        if (party->stage == stage)
            return party;
    }
    return NULL;
}

size_t call_count(const struct call *call, enum party_stage stage)
{
    size_t found = 0;

    FOREACH_OTHER (party, call)
        found += party->stage == stage;
    return found;
}

struct party *party_partner(const struct party *party)
{
    const struct call *call = party->call;

    if (party != call_anchor(call))
        return call_anchor(call);

    struct party *joined = call_find(call, PARTY_JOINED);

    return joined ? joined : call_find(call, PARTY_TRANSFERRING);
}

const char *party_role(const struct party *party)
{
    return party->is_caller ? "caller" : "callee";
}

bool party_began_the_call(const struct party *party)
{
    return party->id == FIRST_PARTY_ID;
}

void party_enter_call(struct party *party, struct call *call)
{
    const struct party *anchor = call_anchor(call);

    party->call = call;
    party->id = ++call->last_party_id;
    party->track = anchor && anchor->track == 0;
    list_unlink(&party->in_call);
    list_append(&call->parties, &party->in_call, party);
}

struct party *party_new(struct call *call, struct peer *peer)
{
    struct party *party = mem_zalloc(sizeof *party, NULL);

    if (party) {
        party->peer = peer;
        party_enter_call(party, call);
    }
    return party;
}

static int open_media(struct party *party)
{
    struct call *call = party->call;
    struct peer *peer = party->peer;

    if (!peer_needs_ports(peer))
        return peer->ops->open_media(peer, &party->media, call->media, party_on_media_event, party);
    if (!mlpp_take(&party->ports, &call->board->port_pool, &call->claim))
        return ENOSPC;
    return media_endpoint_open(&party->media, call->media, peer->config->listen.ip,
                               party_on_media_event, party);
}

int party_open(struct party *party, struct mlpp_pool *lines)
{
    struct call *call = party->call;

    if (!mlpp_take(&party->line, lines, &call->claim))
        return ENOSPC;
    if (party_is_waiting(party))
        party->peer->waiter = &party->line;
    if (party->peer->traits->has_no_media)
        return 0;

    int error = open_media(party);

    if (!error && party->leg)
        party->leg->media = party->media;
    return error;
}

void party_attach(struct party *party, struct leg *leg)
{
    party->leg = leg;
    leg->call_id = party->call->id;
    trace_tie(leg->conversation, leg->call_id.text);
    leg->priority = party->call->claim.priority;
    leg->media = party->media;
    leg->entry = &party->call->entry;
    leg_touch(leg);
    leg_listen(leg, party_on_leg_event, party);
}

void party_release_leg(struct party *party, const struct release *release)
{
    if (party->leg)
        leg_release(party->leg, release);
    party->leg = NULL;
}

void party_give_back_line(struct party *party)
{
    if (party_is_waiting(party))
        party->peer->waiter = NULL;
    mlpp_give_back(&party->line);
}

void party_free_resources(struct party *party)
{
    if (party->leg)
        party->leg->media = NULL;
    media_endpoint_close(party->media);
    party->media = NULL;
    party_give_back_line(party);
    mlpp_give_back(&party->ports);
}

void party_close(struct party *party, const struct release *release)
{
    group_control_abandon(party);
    ledger_party(&party->call->ledger, party);
    entry_touch(&party->call->entry);
    timer_stop(&party->timer);
    timer_stop(&party->doubt);
    party_free_resources(party);
    party_release_leg(party, release);
    list_unlink(&party->in_call);
    mem_deref(party);
}

void call_close_sought(struct call *call, const struct release *release)
{
    FOREACH_OTHER (party, call) {
        if (party->stage == PARTY_SOUGHT)
            party_close(party, release);
    }
}

/* A callee that only repeats the number we dialled is shown as it was before the route stripped or
 * prefixed it, since that is the form which the caller's network can call back. */
static struct number shown_as(const struct party *party, const struct number *asserted)
{
    bool was_replaced = party->route && party->route->called.replace.text[0] != '\0';

    return number_equal(asserted, &party->dialled) && !was_replaced ? party->target : *asserted;
}

void party_screen_uui(const struct party *party, struct uui *uui)
{
    struct number claimed;

    if (party->peer->traits->is_public)
        *uui = (struct uui){0};
    if (!uui_functional_number(uui, &claimed) || peer_may_have_role(party->peer, &claimed))
        return;
    count(COUNT_SIP_BAD_HEADERS);
    log_warning(party->call->id.text, "console %s is not %s: its user-user information is dropped",
                party->peer->config->name, claimed.text);
    *uui = (struct uui){0};
}

bool party_note_identity(struct party *party)
{
    struct party_state *remote = &party->leg->remote;
    bool asserts = remote->number.text[0] && peer_may_appear_as(party->peer, &remote->number);
    bool changed = asserts && !number_equal(&remote->number, &party->number);

    if (changed) {
        party->number = remote->number;
        if (party->stage != PARTY_SOUGHT)
            party->functional_number = (struct number){""};
        if (is_group_number(party->call->board->config, &party->number))
            party->call->group_call = true;
    }
    if (asserts || party->peer->config->console)
        party->shown = shown_as(party, &party->number);
    party_screen_uui(party, &remote->uui);
    uui_functional_number(&remote->uui, &party->functional_number);
    return changed;
}
