#include "sip/sdp.h"

#include <string.h>

#include "base/counters.h"
#include "base/log.h"
#include "sip/body.h"

enum {
    MAX_LINE = 1024, /* libre's matcher takes quadratic time on bad lines */
    SAMPLE_RATE = 8000,
    LAST_PAYLOAD = 127,
};

/* What we take from this peer. */
struct terms {
    enum security srtp;
    unsigned codecs;
};

static const char *const direction_names[] = {
    [DIRECTION_INACTIVE] = "inactive",
    [DIRECTION_SEND] = "sendonly",
    [DIRECTION_RECEIVE] = "recvonly",
    [DIRECTION_BOTH] = "sendrecv",
};

struct media_payloads no_payloads(void)
{
    struct media_payloads payloads;

    memset(&payloads, MEDIA_NO_PAYLOAD, sizeof payloads);
    return payloads;
}

/* libre would wrap a port that is too large, and read one that is no number as a refusal. */
static bool has_valid_port(struct pl media_line)
{
    uint32_t port;

    span_take(&media_line, ' ');

    struct pl ports = span_take(&media_line, ' ');

    return span_to_number(span_take(&ports, '/'), &port) && port <= UINT16_MAX;
}

/* libre gives up on the whole description at a faulty attribute, even one that we do not need. */
static bool is_of_use(struct pl line)
{
    struct pl value = line;
    struct pl name = span_take(&value, ':');

    if (line.p[0] != 'a')
        return strchr("vcm", line.p[0]) != NULL;
    if (span_is(name, "a=rtpmap"))
        return re_regex(value.p, value.l, "[0-9]+ [^/]+/[0-9]+", NULL, NULL, NULL) == 0;
    if (span_is(name, "a=rtcp"))
        return re_regex(value.p, value.l, "[0-9]+", NULL) == 0;
    return !span_is(name, "a=fmtp");
}

/* Copies the lines for libre, which wants each one trimmed and ended. False if one is malformed. */
static bool normalise(struct pl text, struct text *clean)
{
    while (text.l > 0) {
        struct pl line = span_trim(span_take_line(&text));

        if (line.l == 0)
            continue;
        if (line.l < 2 || line.p[1] != '=' || memchr(line.p, '\0', line.l) ||
            memchr(line.p, '\r', line.l) || (clean->length == 0 && line.p[0] != 'v') ||
            (line.p[0] == 'm' && !has_valid_port(line)))
            return false;
        if (line.l > MAX_LINE && line.p[0] != 'a')
            return false;
        if (line.l <= MAX_LINE && is_of_use(line)) {
            text_add_span(clean, line);
            text_add(clean, "\n");
        }
    }
    return !clean->overflowed;
}

static bool is_format(const struct sdp_format *format, const char *name, int static_payload)
{
    if (!format->name)
        return format->pt == static_payload;
    return span_is(span_of(format->name), name) && format->srate == SAMPLE_RATE && format->ch <= 1;
}

static bool read_formats(const struct sdp_media *stream, unsigned codecs,
                         struct description *description)
{
    struct media_payloads *payloads = &description->payloads;
    bool has_audio = false;
    struct le *element;

    *payloads = no_payloads();
    LIST_FOREACH (sdp_media_format_lst(stream, false), element) {
        const struct sdp_format *format = element->data;
        uint32_t payload;

        if (!span_to_number(span_of(format->id), &payload) || payload > LAST_PAYLOAD)
            continue;
        if (payloads->events == MEDIA_NO_PAYLOAD &&
            is_format(format, "telephone-event", MEDIA_NO_PAYLOAD))
            payloads->events = (int8_t)payload;
        for (enum media_codec codec = 0; codec < (int)MEDIA_CODECS; codec++) {
            if (!(codecs & MEDIA_CODEC_BIT(codec)) || payloads->audio[codec] != MEDIA_NO_PAYLOAD ||
                !is_format(format, media_codec_name(codec), media_codec_payload(codec)))
                continue;
            payloads->audio[codec] = (int8_t)payload;
            if (!has_audio)
                description->first_codec = codec;
            has_audio = true;
        }
    }
    return has_audio;
}

/* TS 103 389 7.1 and 7.3.0: IPv4, and unicast. */
static bool read_address(const struct sa *from, struct address *address)
{
    *address = (struct address){sa_in(from), sa_port(from)};
    return sa_af(from) == AF_INET && !IN_MULTICAST(address->ip) && !IN_BADCLASS(address->ip);
}

static unsigned read_ptime(const struct sdp_media *stream)
{
    const char *attribute = sdp_media_rattr(stream, "ptime");
    uint32_t ptime;

    if (attribute && span_to_number(span_of(attribute), &ptime) && ptime >= MEDIA_MIN_PTIME_MS &&
        ptime <= MEDIA_MAX_PTIME_MS)
        return ptime;
    return MEDIA_DEFAULT_PTIME_MS;
}

static bool takes_crypto(const char *name, const char *value, void *crypto)
{
    (void)name;
    return crypto_read(span_of(value), crypto);
}

static bool read_protection(const struct sdp_media *stream, enum security srtp,
                            struct description *description)
{
    struct pl protocol = span_of(sdp_media_proto(stream));

    description->secure_profile = span_is(protocol, "RTP/SAVP");
    description->crypto = (struct crypto){MEDIA_PLAIN};
    if (!description->secure_profile && !span_is(protocol, "RTP/AVP"))
        return false;
    if (srtp != SECURITY_OFF)
        sdp_media_rattr_apply(stream, "crypto", takes_crypto, &description->crypto);
    return description->crypto.cipher != MEDIA_PLAIN ||
           (srtp != SECURITY_REQUIRED && !description->secure_profile);
}

static bool read_stream(const struct sdp_media *stream, struct terms terms,
                        struct description *description)
{
    /* libre gives the direction from the reader's side. */
    enum sdp_dir ours = sdp_media_rdir(stream);
    struct sa rtcp;

    if (strcmp(sdp_media_name(stream), "audio") != 0 || sdp_media_rport(stream) == 0 ||
        !read_protection(stream, terms.srtp, description) ||
        !read_address(sdp_media_raddr(stream), &description->rtp) ||
        !read_formats(stream, terms.codecs, description))
        return false;
    sdp_media_raddr_rtcp(stream, &rtcp);
    if (!read_address(&rtcp, &description->rtcp))
        description->rtcp = (struct address){0};
    description->no_address = description->rtp.ip == 0;
    description->direction =
        (ours & SDP_RECVONLY ? DIRECTION_SEND : 0) |
        (ours & SDP_SENDONLY && !description->no_address ? DIRECTION_RECEIVE : 0);
    description->ptime_ms = read_ptime(stream);
    return true;
}

static void refuse_stream(const struct sdp_media *stream, struct text *refused)
{
    const struct sdp_format *format = list_ledata(list_head(sdp_media_format_lst(stream, false)));
    const char *protocol = sdp_media_proto(stream);

    text_format(refused, "m=%s 0 %s %s\r\n", sdp_media_name(stream),
                span_is_word(span_of(protocol)) ? protocol : "RTP/AVP",
                format && span_is_token(span_of(format->id)) ? format->id : "0");
}

/* libre reads a missing address, and a host name, as 0.0.0.0. */
static bool lacks_address(const struct description *description, const char *text)
{
    return description->no_address && !strstr(text, "\nc=IN IP4 0.0.0.0\n");
}

/* Fills `result` from a description that libre has decoded from `text`. */
typedef enum sdp_result session_reader(const struct sdp_session *session, const char *text,
                                       struct terms terms, void *result);

static enum sdp_result read_first_stream(const struct sdp_session *session, const char *text,
                                         struct terms terms, void *result)
{
    struct description *description = result;
    struct refused_streams *others = &description->refused;
    struct text refused = text_in(others->lines, sizeof others->lines);
    bool found = false;
    struct le *element;

    LIST_FOREACH (sdp_session_medial(session, false), element) {
        if (!found && read_stream(element->data, terms, description)) {
            others->audio_offset = (uint8_t)refused.length;
            found = true;
        } else {
            refuse_stream(element->data, &refused);
        }
    }
    return found && !refused.overflowed && !lacks_address(description, text) ? SDP_FOUND
                                                                             : SDP_UNUSABLE;
}

static enum sdp_result read_each_stream(const struct sdp_session *session, const char *text,
                                        struct terms terms, void *result)
{
    struct stream_list *list = result;
    struct le *element;

    LIST_FOREACH (sdp_session_medial(session, false), element) {
        size_t i = list->count++;

        if (i < SDP_LISTED_STREAMS)
            list->usable[i] = read_stream(element->data, terms, &list->streams[i]) &&
                              !lacks_address(&list->streams[i], text);
    }
    return SDP_FOUND;
}

/* One serves for all descriptions: libre draws random numbers for each new session, which takes
 * longer than to decode one. It resets all but the list of streams. */
static struct sdp_session *decoder;

static enum sdp_result decode(struct pl text, struct terms terms, session_reader *reader,
                              void *into)
{
    TEXT_ON_STACK(clean, MESSAGE_MAX_SIZE);
    struct sa nowhere;

    if (!normalise(text, &clean))
        return SDP_MALFORMED;
    sa_init(&nowhere, AF_INET);
    if (!decoder && sdp_session_alloc(&decoder, &nowhere) != 0)
        return SDP_MALFORMED;

    struct mbuf buffer = {(uint8_t *)clean.start, clean.length, 0, clean.length};
    enum sdp_result result = sdp_decode(decoder, &buffer, true) != 0
                                 ? SDP_MALFORMED
                                 : reader(decoder, clean.start, terms, into);

    list_flush((struct list *)sdp_session_medial(decoder, false));
    return result;
}

void description_free_decoder(void)
{
    decoder = mem_deref(decoder);
}

static enum sdp_result read_body(const struct message *message, const char *call_id,
                                 struct terms terms, session_reader *reader, void *into)
{
    struct pl text;
    enum body_result body = body_find(message, TYPE_SDP, &text);

    if (body == BODY_ABSENT)
        return SDP_ABSENT;
    if (body == BODY_UNSUPPORTED)
        return SDP_OTHER_TYPE;

    enum sdp_result result = body == BODY_FOUND ? decode(text, terms, reader, into) : SDP_MALFORMED;

    if (result != SDP_FOUND) {
        count(COUNT_SIP_BAD_SDP);
        log_warning(call_id, "%s session description from %s",
                    result == SDP_MALFORMED ? "malformed" : "unusable",
                    address_text(message->source).text);
    }
    return result;
}

enum sdp_result description_read(const struct message *message, const char *call_id,
                                 enum security srtp, unsigned codecs,
                                 struct description *description)
{
    *description = (struct description){0};
    return read_body(message, call_id, (struct terms){srtp, codecs}, read_first_stream,
                     description);
}

enum sdp_result description_read_list(const struct message *message, const char *call_id,
                                      struct stream_list *list)
{
    *list = (struct stream_list){0};
    return read_body(message, call_id, (struct terms){SECURITY_OFF, MEDIA_G711}, read_each_stream,
                     list);
}

void description_write_audio(const struct description *description, struct text *body)
{
    const struct media_payloads *payloads = &description->payloads;
    TEXT_ON_STACK(attributes, 256);

    text_format(body, "m=audio %u %s", description->rtp.port,
                description->secure_profile ? "RTP/SAVP" : "RTP/AVP");
    for (unsigned i = 0; i < MEDIA_CODECS; i++) {
        enum media_codec codec = (description->first_codec + i) % MEDIA_CODECS;

        if (payloads->audio[codec] == MEDIA_NO_PAYLOAD)
            continue;
        text_format(body, " %d", payloads->audio[codec]);
        text_format(&attributes, "a=rtpmap:%d %s/8000\r\n", payloads->audio[codec],
                    media_codec_name(codec));
        if (media_codec_parameters(codec))
            text_format(&attributes, "a=fmtp:%d %s\r\n", payloads->audio[codec],
                        media_codec_parameters(codec));
    }
    if (payloads->events != MEDIA_NO_PAYLOAD) {
        text_format(body, " %d", payloads->events);
        text_format(&attributes, "a=rtpmap:%d telephone-event/8000\r\na=fmtp:%d 0-15\r\n",
                    payloads->events, payloads->events);
    }
    text_format(body, "\r\n%sa=ptime:%u\r\na=%s\r\n", attributes.start, description->ptime_ms,
                direction_names[description->direction]);
    crypto_write(&description->crypto, body);
}

static void write_session(uint32_t origin_ip, uint32_t ip, uint32_t session_id, uint32_t version,
                          struct text *body)
{
    text_format(body, "v=0\r\no=railgate %u %u IN IP4 %s\r\ns=-\r\nc=IN IP4 %s\r\nt=0 0\r\n",
                session_id, version, ip_text(origin_ip).text, ip_text(ip).text);
}

void description_write_session(uint32_t ip, uint32_t session_id, uint32_t version,
                               struct text *body)
{
    write_session(ip, ip, session_id, version, body);
}

void description_write(const struct description *description, uint32_t session_id, uint32_t version,
                       struct text *body)
{
    const struct refused_streams *refused = &description->refused;
    uint32_t origin_ip = description->is_direct ? description->origin_ip : description->rtp.ip;

    write_session(origin_ip, description->rtp.ip, session_id, version, body);
    text_add_bytes(body, refused->lines, refused->audio_offset);
    description_write_audio(description, body);
    text_add(body, refused->lines + refused->audio_offset);
}

bool description_equal(const struct description *a, const struct description *b)
{
    return address_equal(a->rtp, b->rtp) && address_equal(a->rtcp, b->rtcp) &&
           a->direction == b->direction &&
           memcmp(&a->payloads, &b->payloads, sizeof a->payloads) == 0 &&
           a->first_codec == b->first_codec && a->ptime_ms == b->ptime_ms &&
           a->secure_profile == b->secure_profile && crypto_equal(&a->crypto, &b->crypto) &&
           a->refused.audio_offset == b->refused.audio_offset &&
           strcmp(a->refused.lines, b->refused.lines) == 0;
}
