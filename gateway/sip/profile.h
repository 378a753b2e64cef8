/* What differs between kinds of SIP peer. Each profile is one file of data. */
#pragma once

#include "call/leg.h"
#include "media/media.h"
#include "sip/message.h"

#define METHOD_BIT(method) (1U << (method))

struct sip_peer;

struct sip_profile {
    struct peer_traits traits;

    uint32_t methods;               /* METHOD_BIT() of each that the peer may send us */
    const char *required_in_invite; /* option tags; NULL for none */
    const char *required_elsewhere; /* in UPDATE and OPTIONS */
    const char *own_option_tag;     /* supported beyond those that all have */
    const char *own_body_type;      /* accepted beside SDP */
    const char *eirene_uri_parameter;
    const char *const *barred_headers; /* never sent, whoever writes them; NULL, or ends with it */

    /* Optional. These turn the peer's numbers into ours, and those of a call to it into its own. */
    void (*read_number)(const struct peer_config *peer, struct number *number);
    void (*adapt_call)(const struct peer_config *peer, struct setup *setup,
                       struct party_state *caller);
    unsigned codecs; /* MEDIA_CODEC_BIT() of each; 0 for G.711. See profile_codecs() */
    /* Optional. Who we say in From that `caller` is. */
    struct number (*calling_number)(const struct sip_peer *peer, const struct number *caller);

    bool needs_registration; /* ours, before it takes a call */
    bool bare_uris;          /* without user=phone */
    bool called_number_in_to;
    bool makes_no_calls;
    bool shares_host_with_consoles; /* so a REGISTER from its address may be a console's */
    bool allows_late_offer;
    bool allows_early_renegotiation;
    bool always_offers_dtmf; /* even in the answer to an offer without it */
    bool allows_inband_dtmf;
    bool always_times_sessions; /* even if the peer shows no support */
    bool presumes_update;       /* until Allow or a refusal says otherwise */
    bool changes_proxy_in_dialog;
    bool uses_diversion;          /* in an INVITE, and History-Info nowhere */
    bool has_only_e164_parties;   /* any other number is unknown, lest it pass for a train's */
    bool forbids_when_full;       /* so a bare 403 means that it has no line */
    bool needs_brief_retry_after; /* under 5 s */
    bool is_probed_when_idle;     /* and seldom while it is down */
};

static inline unsigned profile_codecs(const struct sip_profile *profile)
{
    return profile->codecs ? profile->codecs : MEDIA_G711;
}

extern const struct sip_profile gsmr_profile;
extern const struct sip_profile ims_trunk_profile;
extern const struct sip_profile plain_profile;
extern const struct sip_profile satellite_profile;
extern const struct sip_profile recorder_profile;
