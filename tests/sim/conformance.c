#include "conformance.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "site.h"
#include "tally.h"

#define DIGITS "0123456789"

static void require(bool holds, const char *rule, const struct wire *message)
{
    if (!holds)
        breach("conformance", "%s\n%s", rule, message->text);
}

static void check_framing(const struct wire *message)
{
    static const char *const needed[] = {"Via", "From", "To", "Call-ID", "CSeq", "Content-Length"};

    for (size_t i = 0; i < LENGTH_OF(needed); i++)
        require(wire_has(message, needed[i]), "RFC 3261 8.1.1: a header is missing", message);
    require(number_in(wire_header(message, "Content-Length")) == strlen(message->body),
            "RFC 3261 20.14: wrong Content-Length", message);
    require(!message->body[0] || wire_has(message, "Content-Type"),
            "RFC 3261 20.15: a body without Content-Type", message);
    if (message->status) {
        require(message->status == 100 || message->to_tag[0], "RFC 3261 8.2.6.2: no To tag",
                message);
        return;
    }
    require(starts_with(message->branch, "z9hG4bK") && message->from_tag[0],
            "RFC 3261 8.1.1: no branch cookie or no From tag", message);
    require(starts_with(message->text, message->method),
            "RFC 3261 8.1.1.5: CSeq names another method", message);
}

static void check_sequence(const struct wire *message)
{
    if (message->status || wire_is(message, "CANCEL"))
        return;

    uint64_t *last = note("cseq", message->call_id, message->from_tag, message->to_tag);
    /* These two say which INVITE began the dialog, since a 422 leads to another. */
    bool is_ack = wire_is(message, "ACK");
    unsigned invite =
        is_ack ? message->cseq : number_in(text_after(wire_header(message, "RAck"), " ", " "));

    if (invite > *last)
        *last = invite;
    if (is_ack)
        return;
    if (message->cseq <= *last)
        breach("cseq", "it was %u before\n%s", (unsigned)*last, message->text);
    *last = message->cseq;
}

static void check_description(const struct wire *message)
{
    const char *tag = message->status ? message->to_tag : message->from_tag;
    const char *origin = text_after(message->body, "\no=", "\r");
    const char *before_version = strchr(origin, ' ') ? strchr(strchr(origin, ' ') + 1, ' ') : NULL;
    char *rest;

    require(before_version, "RFC 4566 5.2: no origin", message);

    uint64_t version = strtoull(before_version, &rest, 10);
    uint64_t owner = digest(0, printed("%.*s%s", (int)(before_version - origin), origin, rest));
    uint64_t text = digest(0, message->body);
    uint64_t *last_owner = note("origin", message->call_id, tag, "");
    uint64_t *last_version = note("version", message->call_id, tag, "");
    uint64_t *last_text = note("description", message->call_id, tag, "");

    if (*last_owner) {
        require(owner == *last_owner, "RFC 3264 8: the origin changed", message);
        require(version >= *last_version, "RFC 3264 8: the version stepped back", message);
        require(version > *last_version || text == *last_text,
                "RFC 3264 8: one version stands for two descriptions", message);
    }
    *last_owner = owner;
    *last_version = version;
    *last_text = text;
}

/* TS 103 389 6.3.6. */
static bool follows_convention(const char *uri, const char *host)
{
    if (!starts_with(uri, "sip:"))
        return false;

    bool is_e164 = uri[4] == '+';
    const char *number = uri + 4 + is_e164;
    const char *at = number + strspn(number, DIGITS);

    return at > number && *at == '@' && starts_with(at + 1, host) &&
           same(at + 1 + strlen(host), is_e164 ? ";user=phone" : ";user=gsmr");
}

static void check_uri(const struct wire *message, const char *header, const char *host)
{
    if (!wire_has(message, header))
        return;

    const char *uri = text_after(wire_header(message, header), "<", ">");

    require(follows_convention(uri, host) ||
                (wire_is(message, "OPTIONS") && same(text_after(uri, "sip:", ""), host)),
            "6.3.6: a URI breaks the convention", message);
}

static void check_uris(uint32_t peer_ip, const struct wire *message)
{
    const struct neighbour *peer = site_neighbour_at(peer_ip);

    check_uri(message, "Contact", ip_text(peer->listen_ip).text);
    check_uri(message, "P-Asserted-Identity", peer->gateway_domain);
    if (message->status)
        return;
    if (wire_is(message, "OPTIONS")) {
        require(starts_with(message->uri, "sip:") && !strpbrk(message->uri + 4, "@;:"),
                "6.4.10.0: OPTIONS must address a bare host", message);
        return;
    }
    check_uri(message, "From", peer->gateway_domain);
    check_uri(message, "To", peer->domain);
    require(follows_convention(message->uri, peer->domain) ||
                (message->to_tag[0] && follows_convention(message->uri, ip_text(peer_ip).text)),
            "6.3.6: the Request-URI breaks the convention", message);
}

static bool requires_only_known_tags(const char *value)
{
    char *tags = printed("%s", value);

    for (const char *tag; (tag = strsep(&tags, ", "));) {
        if (tag[0] && !same(tag, "100rel") && !same(tag, "resource-priority") &&
            !same(tag, "timer"))
            return false;
    }
    return true;
}

static bool is_user_to_user(const char *value)
{
    size_t digits = strspn(value, DIGITS "ABCDEF");

    return digits % 2 == 0 && digits <= 66 &&
           same(value + digits, ";encoding=hex;content=gsmr-uui");
}

static void check_value(const struct wire *message, const char *name, const char *value)
{
    if (same(name, "Require"))
        require(requires_only_known_tags(value), "table 6.9: a tag that may not be required",
                message);
    else if (same(name, "P-Asserted-Identity"))
        require(same(wire_header(message, "Privacy"), "none"),
                "6.4.2: P-Asserted-Identity without Privacy: none", message);
    else if (same(name, "Resource-Priority"))
        require(starts_with(value, "q735.") && strspn(value + 5, "01234") == 1 && !value[6],
                "6.4.5.1: bad Resource-Priority", message);
    else if (same(name, "User-to-User"))
        require(is_user_to_user(value), "6.4.7: bad User-to-User", message);
    else if (same(name, "Reason"))
        require((starts_with(value, "Q.850") || starts_with(value, "SIP")) &&
                    number_in(text_after(value, "cause=", ";")) > 0,
                "6.4.8: bad Reason", message);
}

/* Our gsmr peers always offer 100rel and timer. */
static void check_procedures(const struct wire *message)
{
    bool is_invite = wire_is(message, "INVITE");

    if (is_invite && !message->status) {
        require(wire_lists(message, "Require", "100rel") &&
                    wire_lists(message, "Require", "resource-priority"),
                "6.4.1: Require lacks 100rel or resource-priority", message);
        require(wire_lists(message, "Supported", "100rel") &&
                    wire_lists(message, "Supported", "privacy") &&
                    wire_lists(message, "Supported", "resource-priority") &&
                    wire_lists(message, "Supported", "timer"),
                "table 6.9: Supported lacks a tag", message);
    }
    if (is_invite && !message->status && !message->to_tag[0]) {
        require(wire_has_sdp(message), "6.4.1: the initial INVITE has no offer", message);
        require(wire_has(message, "Min-SE") &&
                    wire_lists(message, "Session-Expires", "refresher=uac"),
                "6.4.9: the initial INVITE needs Min-SE and refresher=uac", message);
    }
    if (is_invite && message->status > 100 && message->status < 200)
        require(wire_lists(message, "Require", "100rel") && wire_has(message, "RSeq"),
                "6.4.1: the provisional response is not reliable", message);
    if (message->status && wire_has(message, "Session-Expires"))
        require(wire_lists(message, "Require", "timer"), "6.4.9: the 2xx lacks Require: timer",
                message);
}

static void check_railway_description(const struct wire *message)
{
    const char *sdp = message->body;

    require(strstr(sdp, " telephone-event/8000"), "7.4.1: SDP without telephone-event", message);
    require(starts_with(sdp, "v=0\r\n") && strstr(sdp, "\ns=") && strstr(sdp, "\nt=") &&
                strstr(text_after(sdp, "\no=", "\r"), " IN IP4 ") && strstr(sdp, " RTP/AVP ") &&
                strstr(sdp, "\nc=IN IP4 "),
            "table 6.3: a line is missing or has a value that is not allowed", message);
}

void conformance_check(uint32_t peer_ip, const struct wire *message)
{
    /* A repeat is the same to the letter. */
    if ((*note("sent", message->text, "", ""))++)
        return;
    check_framing(message);
    check_sequence(message);
    if (wire_has_sdp(message))
        check_description(message);
    if (site_neighbour_at(peer_ip)->kind != NEIGHBOUR_GSMR)
        return;

    const char *fault = conformance_table_fault(message);

    tally(TALLY_CONFORMING);
    require(!fault, fault, message);
    check_uris(peer_ip, message);
    for (size_t i = 0; i < message->header_count; i++)
        check_value(message, message->headers[i].name, message->headers[i].value);
    check_procedures(message);
    if (wire_has_sdp(message))
        check_railway_description(message);
}
