#include "sip/capabilities.h"

#include <string.h>

#include "base/array.h"
#include "sip/body.h"
#include "sip/uri.h"

/* TS 103 389 tables 6.9 and 8.4. */
static const char *const option_tags[] = {"100rel", "privacy", "resource-priority", "timer"};

void write_allow(struct text *headers, const struct sip_peer *peer)
{
    const char *lead = "Allow: ";

    for (enum method method = METHOD_INVITE; method <= METHOD_PUBLISH; method++) {
        if (peer->profile->methods & METHOD_BIT(method)) {
            text_add(headers, lead);
            text_add(headers, method_name(method));
            lead = ", ";
        }
    }
    text_add(headers, "\r\n");
}

void write_accept(struct text *headers, const struct sip_peer *peer)
{
    text_format(headers, "Accept: " TYPE_SDP ", %s, multipart/mixed\r\n",
                peer->profile->own_body_type);
}

void write_supported(struct text *headers, const struct sip_peer *peer)
{
    for (size_t i = 0; i < LENGTH_OF(option_tags); i++) {
        if (peer->base.traits->is_public && strcmp(option_tags[i], "resource-priority") == 0)
            continue;
        text_add(headers, i == 0 ? "Supported: " : ", ");
        text_add(headers, option_tags[i]);
    }
    text_format(headers, ", %s\r\n", peer->profile->own_option_tag);
}

void write_recv_info(struct text *headers)
{
    text_add(headers, "Recv-Info: " GROUP_INFO_PACKAGE "\r\n");
}

void write_requirements(struct text *headers, const struct sip_peer *peer, enum method method)
{
    const char *tags = method == METHOD_INVITE ? peer->profile->required_in_invite
                                               : peer->profile->required_elsewhere;

    if (tags)
        text_format(headers, "Require: %s\r\n", tags);
}

static bool is_understood(const struct sip_peer *peer, struct pl tag)
{
    for (size_t i = 0; i < LENGTH_OF(option_tags); i++) {
        if (span_is(tag, option_tags[i]))
            return true;
    }
    return span_is(tag, peer->profile->own_option_tag) || span_is(tag, "histinfo") ||
           span_is(tag, "norefersub");
}

static bool passes_extensions(const struct sip_peer *peer, struct server_transaction *transaction)
{
    struct content content;

    content_init(&content);
    SIP_FOREACH_VALUE (tag, server_request(transaction), HEADER_REQUIRE) {
        if (is_understood(peer, tag.value))
            continue;
        if (!span_is_token(tag.value) || tag.value.l + content.headers.length > MESSAGE_MAX_FIELD) {
            server_refuse(transaction, (struct refusal){400, "bad Require"});
            return false;
        }
        text_add(&content.headers, content.headers.length ? ", " : "Unsupported: ");
        text_add_span(&content.headers, tag.value);
    }
    if (content.headers.length == 0)
        return true;
    text_add(&content.headers, "\r\n");
    server_respond(transaction, 420, &content);
    return false;
}

static struct refusal fault_in(const struct message *request)
{
    if (!uri_has_known_scheme(request->request_uri, request->source))
        return (struct refusal){416, "only sip and tel URIs are supported, and sips on TLS"};
    /* An OPTIONS that has run out of hops is meant for whoever has it (RFC 3261 16.3). */
    if (request->max_forwards == 0 && request->method == METHOD_INVITE && !request->to.tag.l)
        return (struct refusal){483, "Max-Forwards is 0"};
    /* RFC 3891 3. */
    if (message_header_count(request, HEADER_REPLACES) > (request->method == METHOD_INVITE))
        return (struct refusal){400, "Replaces belongs in an INVITE, once"};
    return (struct refusal){0};
}

bool screen_request(struct sip_peer *peer, struct server_transaction *transaction)
{
    const struct message *request = server_request(transaction);

    if (!(peer->profile->methods & METHOD_BIT(request->method))) {
        struct content content;

        content_init(&content);
        write_allow(&content.headers, peer);
        server_respond(transaction, request->method == METHOD_UNKNOWN ? 501 : 405, &content);
        return false;
    }

    struct refusal refusal = fault_in(request);

    if (refusal.status) {
        server_refuse(transaction, refusal);
        return false;
    }
    return passes_extensions(peer, transaction);
}

void refuse_body_type(struct server_transaction *transaction, const char *accepted)
{
    struct content content;

    content_init(&content);
    text_format(&content.headers, "Accept: %s, multipart/mixed\r\nAccept-Encoding: identity\r\n",
                accepted);
    server_respond(transaction, 415, &content);
}

void answer_options(struct sip_peer *peer, struct server_transaction *transaction, unsigned status)
{
    struct content content;

    content_init(&content);
    if (status == 200) {
        write_allow(&content.headers, peer);
        write_accept(&content.headers, peer);
        text_add(&content.headers, "Accept-Encoding: identity\r\n");
        write_supported(&content.headers, peer);
    }
    server_respond(transaction, status, &content);
}
