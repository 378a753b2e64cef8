/* A leg in the journal. One that has a session goes on after a restart. Of any other, just enough
 * is kept to end its INVITE in good order. */
#include "base/random.h"
#include "journal/page.h"
#include "sip/invitation.h"
#include "sip/leg.h"
#include "sip/tracing.h"

enum {
    /* The refresh that shows whether the peer still has the dialog, in T1. Not all at once. */
    EARLIEST_REFRESH = 4,
    LATEST_REFRESH = 20,
};

static void describe_session(struct sip_leg *leg, struct page *page)
{
    negotiation_describe(&leg->negotiation, page);
    PAGE_FIELD(page, "session_expires", leg->session_timer.interval, UINT32_MAX);
    PAGE_FIELD(page, "min_se", leg->session_timer.min_se, UINT32_MAX);
    PAGE_FIELD(page, "we_refresh", leg->session_timer.we_refresh, true);
    PAGE_FIELD(page, "allows_update", leg->allows_update, true);
    PAGE_FIELD(page, "offer_due", leg->change.offer_due, true);
    PAGE_FIELD(page, "direct_is_barred", leg->direct.is_barred, true);
    party_state_describe(&leg->base.remote, page, "remote");
    if (leg->referral.outcome)
        return;
    PAGE_FIELD(page, "referral_is_open", leg->referral.is_open, true);
    PAGE_FIELD(page, "referral_is_subscribed", leg->referral.is_subscribed, true);
    PAGE_FIELD(page, "referral_id", leg->referral.id, UINT32_MAX);
}

static void describe_identity(struct sip_leg *leg, struct page *page)
{
    page_text(page, "contact_number", leg->contact_number.text, NUMBER_SIZE);
    party_state_describe(&leg->told, page, "told");
    PAGE_FIELD(page, "asserts_identity", leg->asserts_identity, true);
}

static bool has_session(const struct sip_leg *leg)
{
    return leg->state == SIP_LEG_ACCEPTED || leg->state == SIP_LEG_CONFIRMED;
}

void sip_leg_describe(struct leg *base, struct page *page)
{
    struct sip_leg *leg = (struct sip_leg *)base;
    struct address listen = leg->peer->listener->address;

    PAGE_FIELD(page, "state", leg->state, SIP_LEG_ENDED);
    page_address(page, "listen", &listen);
    describe_identity(leg, page);
    if (leg->state == SIP_LEG_CALLING)
        sip_leg_describe_dialling(leg, page);
    if (leg->invite)
        server_describe(leg->invite, page);
    if (has_session(leg)) {
        dialog_describe(page, leg->dialog);
        describe_session(leg, page);
    }
}

static void refresh_soon(struct sip_leg *leg);

/* A console on TCP or TLS must first connect and register again. */
static void refresh_if_reachable(void *owner)
{
    struct sip_leg *leg = owner;
    struct address path = dialog_path(leg->dialog);

    if (sip_peer_registers(leg->peer) && path.transport != TRANSPORT_UDP &&
        !sip_peer_is_connected(leg->peer, path))
        refresh_soon(leg);
    else
        sip_leg_refresh_after(leg, 0);
}

static void refresh_soon(struct sip_leg *leg)
{
    uint32_t t1 = (uint32_t)timer_t1(leg->peer);

    timer_start(&leg->refresh, random_between(EARLIEST_REFRESH * t1, LATEST_REFRESH * t1),
                refresh_if_reachable, leg);
}

/* The refresh also settles the session timer, whatever was left of it. */
void sip_leg_go_on(struct leg *base)
{
    struct sip_leg *leg = (struct sip_leg *)base;

    sip_leg_apply_media(leg);
    sip_leg_keep_bearer(leg);
    sip_leg_restart_session_timer(leg);
    refresh_soon(leg);
}

static void resume_session(struct sip_leg *leg, struct page *page, bool is_acknowledged)
{
    struct dialog *dialog = leg->dialog = dialog_resume(leg->peer, page);

    if (!dialog)
        return;
    dialog->user = &leg->user;
    leg->base.conversation = sip_conversation(
        dialog->we_called ? TRACE_OUTGOING : TRACE_INCOMING, span_of(dialog->call_id),
        span_of(dialog->we_called ? dialog->local_tag : dialog->remote_tag));
    describe_session(leg, page);

    struct server_transaction *invite = server_resume(leg->peer, page, true);

    /* There is no telling where the peer sends, if it was being moved. */
    if (!invite && leg->negotiation.state == OFFER_SENT &&
        leg->negotiation.sent.is_direct != leg->negotiation.ours.is_direct)
        leg->change.offer_due = true;
    /* An offer of ours that awaits no ACK was in a re-INVITE, and is made again if need be. */
    if (!invite || leg->negotiation.state != OFFER_SENT)
        leg->negotiation.state = OFFER_NONE;
    leg->state = invite && !is_acknowledged ? SIP_LEG_ACCEPTED : SIP_LEG_CONFIRMED;
    sip_leg_watch_invite(leg, invite);
}

struct leg *sip_leg_resume(struct peer *base, struct page *page, bool *can_go_on)
{
    struct sip_peer *peer = (struct sip_peer *)base;
    struct sip_leg *leg = sip_leg_new(peer);
    int64_t state = page_integer(page, "state", 0, 0, SIP_LEG_ENDED);
    struct address listen;

    if (!leg)
        return NULL;
    page_address(page, "listen", &listen);
    describe_identity(leg, page);
    if (state == SIP_LEG_CALLING) {
        invitation_cancel_former(peer, page);
    } else if (state == SIP_LEG_OFFERED) {
        sip_leg_watch_invite(leg, server_resume(peer, page, false));
        leg->state = leg->invite ? SIP_LEG_OFFERED : SIP_LEG_NEW;
    } else if (state == SIP_LEG_ACCEPTED || state == SIP_LEG_CONFIRMED) {
        resume_session(leg, page, state == SIP_LEG_CONFIRMED);
    }
    *can_go_on = has_session(leg) && address_equal(listen, peer->listener->address);
    return &leg->base;
}
