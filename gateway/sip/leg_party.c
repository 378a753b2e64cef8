/* What a leg's messages say of the party at each end: who it is, and what it can do. */
#include "sip/capabilities.h"
#include "sip/fields.h"
#include "sip/leg.h"
#include "sip/privacy.h"
#include "sip/uri.h"

struct number sip_leg_read_number(const struct sip_leg *leg, struct number number)
{
    if (leg->peer->profile->read_number)
        leg->peer->profile->read_number(leg->peer->base.config, &number);
    return number;
}

struct number sip_leg_read_identity(const struct sip_leg *leg, struct number number)
{
    number = sip_leg_read_number(leg, number);
    if (leg->peer->profile->has_only_e164_parties && number_kind(&number) != NUMBER_E164)
        return (struct number){""};
    return number;
}

struct party_state sip_leg_showable(const struct sip_leg *leg)
{
    struct party_state state = leg->base.wanted;

    if (!peer_takes_number(&leg->peer->base, &state.number))
        state.number = leg->told.number;
    if (leg->peer->base.traits->is_public) {
        state.number = leg->told.number;
        state.uui = leg->told.uui;
        state.focus = leg->told.focus;
    }
    return state;
}

void sip_leg_take_as_told(struct sip_leg *leg, const struct party_state *state)
{
    leg->told = *state;
    if (!number_equal(&state->number, &leg->contact_number))
        leg->asserts_identity = true;
}

/* TS 103 389 6.3.6.3 and 6.4.13. */
void sip_leg_write_contact(const struct sip_leg *leg, bool focus, struct text *headers)
{
    text_add(headers, "Contact: <");
    write_contact_uri(headers, leg);
    text_add(headers, focus && !leg->peer->base.traits->is_public ? ">;isfocus\r\n" : ">\r\n");
}

/* TS 103 389 6.4.2: once it has changed, the identity is in every message. */
void sip_leg_write_identity(const struct sip_leg *leg, struct text *headers)
{
    if (leg->asserts_identity)
        write_asserted_identity(headers, leg->peer, &leg->told.number,
                                display_name_of(leg->peer, &leg->told, leg->base.priority).text);
}

void sip_leg_write_abilities(const struct sip_leg *leg, struct text *headers)
{
    write_allow(headers, leg->peer);
    write_supported(headers, leg->peer);
    write_recv_info(headers);
}

void sip_leg_note_abilities(struct sip_leg *leg, const struct message *message)
{
    if (message_header(message, HEADER_ALLOW).p)
        leg->allows_update = message_lists(message, HEADER_ALLOW, "UPDATE");
}

static void read_party(const struct sip_leg *leg, const struct message *message,
                       struct party_state *party)
{
    const char *call_id = leg->base.call_id.text;
    struct number before = party->number;
    struct uui uui = read_uui(message, call_id);

    read_asserted_identity(message, call_id, &party->number);
    party->number = sip_leg_read_identity(leg, party->number);
    /* It stays withheld until somebody else is there, who says that theirs is not. */
    if (asks_for_privacy(message))
        party->withheld = true;
    else if (!number_equal(&before, &party->number) && privacy_lists(message, "none"))
        party->withheld = false;
    if (uui.length > 0 || !number_equal(&before, &party->number))
        party->uui = uui;
    if (message_header(message, HEADER_CONTACT).p)
        party->focus = read_focus(message);
}

bool sip_leg_note_party(struct sip_leg *leg, const struct message *message)
{
    struct party_state *remote = &leg->base.remote;
    struct party_state before = *remote;

    if (message)
        read_party(leg, message, remote);
    remote->hold = leg->negotiation.remote_hold;
    return !party_state_equal(&before, remote);
}
