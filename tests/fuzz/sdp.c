/* The last headers and the body of a message, as an offer and as an answer. */
#include <string.h>

#include "bare_host.h"
#include "messages.h"
#include "sip/negotiation.h"

#define EVERY_CODEC (MEDIA_CODEC_BIT(MEDIA_CODECS) - 1)

static enum sdp_result read_written(const struct text *body, struct description *description)
{
    TEXT_ON_STACK(rest, 4096);

    CHECK(!body->overflowed && is_whole_lines(body->start));
    text_format(&rest, "c: application/sdp\r\n\r\n%s", body->start);

    struct message *message = request_ending_with(rest.start, rest.length);
    enum sdp_result result =
        description_read(message, NULL, SECURITY_OPTIONAL, EVERY_CODEC, description);

    mem_deref(message);
    return result;
}

static const struct media_wish *wish_for(enum security srtp)
{
    static struct media_wish wish = {.address = {0x7f000001, 20000}, .codecs = EVERY_CODEC};

    wish.srtp = srtp;
    return &wish;
}

/* RFC 3264 6: our answer has the offer's streams, one of its codecs, and no direction it lacks. */
static void check_answer(const struct description *offer, enum security srtp)
{
    struct negotiation negotiation = {0};
    struct description answer;
    struct content content;

    content_init(&content);
    negotiation_take_offer(&negotiation, offer);
    negotiation_answer(&negotiation, &plain_profile, wish_for(srtp), &content);
    CHECK(read_written(&content.body, &answer) == SDP_FOUND);
    CHECK(answer.payloads.audio[answer.first_codec] == offer->payloads.audio[answer.first_codec]);
    CHECK(answer.refused.audio_offset == offer->refused.audio_offset);
    CHECK(strcmp(answer.refused.lines, offer->refused.lines) == 0);
    CHECK(!(answer.direction & DIRECTION_SEND) || offer->direction & DIRECTION_RECEIVE);
    CHECK(!(answer.direction & DIRECTION_RECEIVE) || offer->direction & DIRECTION_SEND);
    CHECK(answer.crypto.cipher == offer->crypto.cipher);
}

static void check_as_answer(const struct description *answer, enum security srtp)
{
    struct negotiation negotiation = {0};
    struct content content;

    content_init(&content);
    negotiation_offer(&negotiation, OFFER_EVERYTHING, wish_for(srtp), &content);
    if (!negotiation_take_answer(&negotiation, answer))
        return;

    struct media_link link = negotiation_link(&negotiation);

    CHECK(link.theirs.audio[link.codec] >= 0);
    CHECK(link.ptime_ms >= MEDIA_MIN_PTIME_MS && link.ptime_ms <= MEDIA_MAX_PTIME_MS);
    CHECK(srtp != SECURITY_REQUIRED || link.keys.cipher != MEDIA_PLAIN);
}

/* No key that we would use may be read from the trace. */
static void check_masking(const struct message *message)
{
    struct message *masked = masked_message(message->text.p, message->text.l);
    struct description description;
    TEXT_ON_STACK(line, 256);

    if (description_read(masked, NULL, SECURITY_REQUIRED, EVERY_CODEC, &description) == SDP_FOUND) {
        crypto_write(&description.crypto, &line);
        CHECK(strstr(line.start, "inline:XXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXXX"));
    }
    mem_deref(masked);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const enum security settings[] = {SECURITY_OFF, SECURITY_OPTIONAL, SECURITY_REQUIRED};
    struct message *message = request_ending_with((const char *)data, size);
    struct description description;
    struct stream_list list;

    bare_host_reset();
    for (size_t i = 0; i < ARRAY_SIZE(settings) && !message->fault.status; i++) {
        if (description_read(message, NULL, settings[i], EVERY_CODEC, &description) != SDP_FOUND)
            continue;
        check_answer(&description, settings[i]);
        check_as_answer(&description, settings[i]);
        if (settings[i] == SECURITY_REQUIRED)
            check_masking(message);
    }
    description_read_list(message, NULL, &list);
    mem_deref(message);
    return 0;
}
