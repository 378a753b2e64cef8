/* One leg's offers and answers (RFC 3264, RFC 6337). Plain data, and no I/O. */
#pragma once

#include "sip/compose.h"
#include "sip/profile.h"
#include "sip/sdp.h"

#include "call/leg.h"

enum offer_state {
    OFFER_NONE,
    OFFER_SENT,
    OFFER_RECEIVED, /* and not yet answered in a way that is sure to arrive */
};

struct negotiation {
    enum offer_state state;
    uint32_t session_id;
    uint32_t version; /* of `sent`; 0 before the first */
    struct description sent;
    uint8_t key[MEDIA_KEY_OCTETS]; /* ours while the far end stays the same, once `has_key` */
    bool has_key;

    bool agreed; /* whether `ours` and `theirs` are a session in force */
    struct description ours;
    struct description theirs;
    enum media_codec codec; /* what we send */
    enum hold remote_hold;  /* what the peer itself wants, whatever we do */
};

/* What the call wants of this leg's media. */
struct media_wish {
    struct address address;
    enum hold hold;
    enum media_codec codec; /* only until one is agreed */
    enum security srtp;
    unsigned codecs;                  /* those that the peer's profile has */
    const struct direct_path *direct; /* in place of `address`; NULL for none */
    unsigned ptime_ms; /* what its share of a bearer is sized for; 0 if it has none */
};

enum offer_kind {
    OFFER_EVERYTHING, /* each codec we have: the peer may be someone new */
    OFFER_CHANGE,     /* the session as it is, but for the direction */
    OFFER_UNCHANGED,  /* RFC 4028 7.4 */
};

enum direction direction_for(enum hold hold);
void payloads_add_events(struct media_payloads *payloads);
/* Each codec in the mask, and telephone-event. */
void payloads_add_every_format(struct media_payloads *payloads, unsigned codecs);
/* G.729 if the mask has it, since that is asked for to spare a link. Else the law that is wanted.
 */
enum media_codec preferred_codec(unsigned codecs, enum media_codec wanted);

void negotiation_offer(struct negotiation *negotiation, enum offer_kind kind,
                       const struct media_wish *wish, struct content *content);
/* Writes the last description again. */
void negotiation_repeat(const struct negotiation *negotiation, struct content *content);
/* False, and no change, if the answer has none of the offered codecs, or a cipher
 * that was not offered. An INVITE's answer may come
 * more than once, from one fork or from several. */
bool negotiation_take_answer(struct negotiation *negotiation, const struct description *answer);

void negotiation_take_offer(struct negotiation *negotiation, const struct description *offer);
/* Leaves the state as it is: only the sender knows whether the answer is sure to arrive. */
void negotiation_answer(struct negotiation *negotiation, const struct sip_profile *profile,
                        const struct media_wish *wish, struct content *content);

/* What is agreed, without regard to whether the call is answered. */
struct media_link negotiation_link(const struct negotiation *negotiation);

/* negotiation_journal.c */
void negotiation_describe(struct negotiation *negotiation, struct page *page);
