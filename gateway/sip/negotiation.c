#include "sip/negotiation.h"

#include <string.h>

#include "base/host.h"
#include "base/random.h"
#include "sip/body.h"

enum {
    OUR_EVENT_PAYLOAD = 101, /* TS 103 389 table 6.3 */
};

enum direction direction_for(enum hold hold)
{
    static const enum direction directions[] = {
        [HOLD_NONE] = DIRECTION_BOTH,
        [HOLD_WITH_AUDIO] = DIRECTION_SEND,
        [HOLD_WITHOUT_AUDIO] = DIRECTION_INACTIVE,
    };

    return directions[hold];
}

static enum hold hold_in(enum direction direction)
{
    if (direction & DIRECTION_RECEIVE)
        return HOLD_NONE;
    return direction & DIRECTION_SEND ? HOLD_WITH_AUDIO : HOLD_WITHOUT_AUDIO;
}

static enum direction opposite(enum direction direction)
{
    return (direction & DIRECTION_SEND ? DIRECTION_RECEIVE : 0) |
           (direction & DIRECTION_RECEIVE ? DIRECTION_SEND : 0);
}

void negotiation_repeat(const struct negotiation *negotiation, struct content *content)
{
    content->type = TYPE_SDP;
    description_write(&negotiation->sent, negotiation->session_id, negotiation->version,
                      &content->body);
}

/* RFC 3264 8: the version moves on exactly when the description differs from the last one sent,
 * whether or not that was accepted. */
static void send_description(struct negotiation *negotiation, const struct description *description,
                             struct content *content)
{
    if (negotiation->version == 0)
        negotiation->session_id = random_between(1, INT32_MAX);
    if (negotiation->version == 0 || !description_equal(description, &negotiation->sent))
        negotiation->version++;
    negotiation->sent = *description;
    negotiation_repeat(negotiation, content);
}

static bool lists_payload(const struct media_payloads *payloads, int payload)
{
    for (size_t codec = 0; codec < MEDIA_CODECS; codec++) {
        if (payloads->audio[codec] == payload)
            return true;
    }
    return payloads->events == payload;
}

void payloads_add_events(struct media_payloads *payloads)
{
    int8_t payload = OUR_EVENT_PAYLOAD;

    while (payloads->events == MEDIA_NO_PAYLOAD) {
        if (!lists_payload(payloads, payload))
            payloads->events = payload;
        payload++;
    }
}

void payloads_add_every_format(struct media_payloads *payloads, unsigned codecs)
{
    for (enum media_codec codec = 0; codec < (int)MEDIA_CODECS; codec++) {
        if (codecs & MEDIA_CODEC_BIT(codec) && payloads->audio[codec] == MEDIA_NO_PAYLOAD &&
            !lists_payload(payloads, media_codec_payload(codec)))
            payloads->audio[codec] = (int8_t)media_codec_payload(codec);
    }
    payloads_add_events(payloads);
}

enum media_codec preferred_codec(unsigned codecs, enum media_codec wanted)
{
    if (codecs & MEDIA_CODEC_BIT(MEDIA_G729))
        return MEDIA_G729;
    return codecs & MEDIA_CODEC_BIT(wanted) ? wanted : MEDIA_PCMA;
}

static struct crypto our_crypto(struct negotiation *negotiation, enum media_cipher cipher,
                                uint32_t tag)
{
    struct crypto crypto = {cipher, tag};

    if (cipher == MEDIA_PLAIN)
        return crypto;
    if (!negotiation->has_key)
        host_random(negotiation->key, sizeof negotiation->key);
    negotiation->has_key = true;
    memcpy(crypto.key, negotiation->key, sizeof crypto.key);
    return crypto;
}

/* The other party takes one format only, and has none of our keys. */
static void name_destination(struct description *description, const struct media_wish *wish)
{
    const struct direct_path *direct = wish->direct;

    description->is_direct = direct != NULL;
    description->origin_ip = direct ? wish->address.ip : 0;
    description->rtp = direct ? direct->rtp : wish->address;
    if (!direct)
        return;
    description->payloads = no_payloads();
    description->payloads.audio[direct->codec] = direct->payload;
    description->payloads.events = direct->events;
    description->ptime_ms = direct->ptime_ms;
    description->crypto = (struct crypto){MEDIA_PLAIN};
}

void negotiation_offer(struct negotiation *negotiation, enum offer_kind kind,
                       const struct media_wish *wish, struct content *content)
{
    struct description offer = {
        .rtp = wish->address,
        .payloads = no_payloads(),
        .first_codec = preferred_codec(wish->codecs, wish->codec),
        .ptime_ms = MEDIA_DEFAULT_PTIME_MS,
        .secure_profile = wish->srtp == SECURITY_REQUIRED,
    };

    if (wish->srtp != SECURITY_OFF)
        offer.crypto = our_crypto(negotiation, MEDIA_AES_CM_128_HMAC_SHA1_80, 1);
    if (negotiation->agreed)
        offer = negotiation->ours;
    if (kind == OFFER_EVERYTHING)
        payloads_add_every_format(&offer.payloads, wish->codecs);
    if (kind != OFFER_UNCHANGED) {
        /* RFC 6337 5.3: an offer says what we want, and leaves the peer's own hold to its answer.
         */
        offer.direction = direction_for(wish->hold);
        if (negotiation->agreed)
            offer.first_codec = negotiation->codec;
        if (wish->ptime_ms)
            offer.ptime_ms = wish->ptime_ms;
        name_destination(&offer, wish);
    }
    negotiation->state = OFFER_SENT;
    send_description(negotiation, &offer, content);
}

static void keep_theirs(struct negotiation *negotiation, const struct description *description)
{
    struct description earlier = negotiation->theirs;

    negotiation->theirs = *description;
    /* With c=0.0.0.0 the peer may still send, and then does so from where it did before. */
    if (description->no_address) {
        negotiation->theirs.rtp = earlier.rtp;
        negotiation->theirs.rtcp = earlier.rtcp;
    }
}

static bool choose_codec(const struct media_payloads *ours, const struct description *theirs,
                         enum media_codec *chosen)
{
    for (unsigned i = 0; i < MEDIA_CODECS; i++) {
        enum media_codec codec = (theirs->first_codec + i) % MEDIA_CODECS;

        if (ours->audio[codec] != MEDIA_NO_PAYLOAD &&
            theirs->payloads.audio[codec] != MEDIA_NO_PAYLOAD) {
            *chosen = codec;
            return true;
        }
    }
    return false;
}

bool negotiation_take_answer(struct negotiation *negotiation, const struct description *answer)
{
    const struct crypto *taken = &answer->crypto;
    const struct crypto *offered = &negotiation->sent.crypto;

    /* RFC 4568 5.1.3. */
    if (taken->cipher != MEDIA_PLAIN && offered->cipher != MEDIA_PLAIN &&
        (taken->cipher != offered->cipher || taken->tag != offered->tag))
        return false;
    if (!choose_codec(&negotiation->sent.payloads, answer, &negotiation->codec))
        return false;
    /* While we hold, a peer that declines to receive may only be mirroring us. */
    if (answer->direction & DIRECTION_RECEIVE || negotiation->sent.direction == DIRECTION_BOTH)
        negotiation->remote_hold = hold_in(answer->direction);
    keep_theirs(negotiation, answer);
    negotiation->ours = negotiation->sent;
    negotiation->agreed = true;
    negotiation->state = OFFER_NONE;
    return true;
}

void negotiation_take_offer(struct negotiation *negotiation, const struct description *offer)
{
    /* An offer that repeats the peer's last answer is a refresh, and no hold of its own. */
    if (!negotiation->agreed || offer->direction != negotiation->theirs.direction)
        negotiation->remote_hold = hold_in(offer->direction);
    /* RFC 4568 7.1.4: someone new cannot know our rollover counter, so they get a new key. */
    if (!crypto_equal(&offer->crypto, &negotiation->theirs.crypto) ||
        (!offer->no_address && !address_equal(offer->rtp, negotiation->theirs.rtp)))
        negotiation->has_key = false;
    keep_theirs(negotiation, offer);
    negotiation->state = OFFER_RECEIVED;
}

void negotiation_answer(struct negotiation *negotiation, const struct sip_profile *profile,
                        const struct media_wish *wish, struct content *content)
{
    const struct description *offer = &negotiation->theirs;
    enum media_codec wanted = negotiation->agreed ? negotiation->codec : wish->codec;
    enum media_codec codec =
        offer->payloads.audio[wanted] != MEDIA_NO_PAYLOAD ? wanted : offer->first_codec;
    struct description answer = {
        .rtp = wish->address,
        .direction = direction_for(wish->hold) & opposite(offer->direction),
        .payloads = no_payloads(),
        .first_codec = codec,
        .ptime_ms = offer->ptime_ms,
        .secure_profile = offer->secure_profile,
        .crypto = our_crypto(negotiation, offer->crypto.cipher, offer->crypto.tag),
        .refused = offer->refused,
    };

    answer.payloads.audio[codec] = offer->payloads.audio[codec];
    answer.payloads.events = offer->payloads.events;
    if (profile->always_offers_dtmf)
        payloads_add_events(&answer.payloads);
    name_destination(&answer, wish);
    negotiation->codec = codec;
    negotiation->ours = answer;
    negotiation->agreed = true;
    send_description(negotiation, &answer, content);
}

struct media_link negotiation_link(const struct negotiation *negotiation)
{
    const struct description *ours = &negotiation->ours;
    const struct description *theirs = &negotiation->theirs;
    enum direction flow = ours->direction & opposite(theirs->direction);
    struct media_keys keys = {MEDIA_PLAIN};

    if (ours->crypto.cipher == theirs->crypto.cipher) {
        keys.cipher = ours->crypto.cipher;
        memcpy(keys.ours, ours->crypto.key, sizeof keys.ours);
        memcpy(keys.theirs, theirs->crypto.key, sizeof keys.theirs);
    }
    return (struct media_link){
        .keys = keys,
        .rtp = theirs->rtp,
        .rtcp = theirs->rtcp,
        .sends_rtcp = !theirs->no_address,
        .sends = flow & DIRECTION_SEND,
        .receives = flow & DIRECTION_RECEIVE,
        .codec = negotiation->codec,
        .ptime_ms = theirs->ptime_ms,
        .theirs = theirs->payloads,
        .ours = ours->payloads,
    };
}
