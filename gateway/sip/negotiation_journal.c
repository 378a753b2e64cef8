/* A negotiation in the journal. */
#include "sip/negotiation.h"

#include <string.h>

#include "journal/page.h"

/* One more than its number, so that a format which the page does not know is not listed. */
static void describe_payload(int8_t *payload, struct page *page, const char *name)
{
    *payload = (int8_t)(page_integer(page, name, *payload + 1, 0, INT8_MAX + 1) - 1);
}

static void describe_refused(struct refused_streams *refused, struct page *page)
{
    const char *lines = refused->lines;
    size_t length = strlen(lines);

    page_bytes(page, "refused", &lines, &length);
    if (page_is_being_read(page) && !text_copy(refused->lines, sizeof refused->lines, lines))
        page_damage(page);
    PAGE_FIELD(page, "audio_offset", refused->audio_offset, (int64_t)strlen(refused->lines));
}

static void describe_description(struct description *description, struct page *page,
                                 const char *key)
{
    if (!page_enter(page, key))
        return;
    page_address(page, "rtp", &description->rtp);
    page_address(page, "rtcp", &description->rtcp);
    PAGE_FIELD(page, "no_address", description->no_address, true);
    PAGE_FIELD(page, "is_direct", description->is_direct, true);
    PAGE_FIELD(page, "origin_ip", description->origin_ip, UINT32_MAX);
    PAGE_FIELD(page, "direction", description->direction, DIRECTION_BOTH);
    for (enum media_codec codec = 0; codec < (int)MEDIA_CODECS; codec++)
        describe_payload(&description->payloads.audio[codec], page, media_codec_name(codec));
    describe_payload(&description->payloads.events, page, "events");
    PAGE_FIELD(page, "first_codec", description->first_codec, MEDIA_CODECS - 1);
    PAGE_FIELD(page, "ptime", description->ptime_ms, MEDIA_MAX_PTIME_MS);
    PAGE_FIELD(page, "secure_profile", description->secure_profile, true);
    PAGE_FIELD(page, "cipher", description->crypto.cipher, MEDIA_AES_CM_128_HMAC_SHA1_32);
    PAGE_FIELD(page, "tag", description->crypto.tag, UINT32_MAX);
    page_octets(page, "key", description->crypto.key, MEDIA_KEY_OCTETS);
    describe_refused(&description->refused, page);
    page_leave(page);
}

void negotiation_describe(struct negotiation *negotiation, struct page *page)
{
    PAGE_FIELD(page, "offer_state", negotiation->state, OFFER_RECEIVED);
    PAGE_FIELD(page, "session_id", negotiation->session_id, UINT32_MAX);
    page_counter(page, "version", &negotiation->version);
    page_octets(page, "key", negotiation->key, MEDIA_KEY_OCTETS);
    PAGE_FIELD(page, "has_key", negotiation->has_key, true);
    PAGE_FIELD(page, "agreed", negotiation->agreed, true);
    PAGE_FIELD(page, "codec", negotiation->codec, MEDIA_CODECS - 1);
    PAGE_FIELD(page, "remote_hold", negotiation->remote_hold, HOLD_WITHOUT_AUDIO);
    describe_description(&negotiation->sent, page, "sent");
    describe_description(&negotiation->ours, page, "ours");
    describe_description(&negotiation->theirs, page, "theirs");
    if (page_is_being_read(page) && negotiation->agreed &&
        (negotiation->theirs.ptime_ms < MEDIA_MIN_PTIME_MS ||
         !media_codec_is_built(negotiation->codec)))
        page_damage(page);
}
