#include "sip/fields.h"

#include <ctype.h>

#include "base/counters.h"
#include "sip/status.h"
#include "sip/uri.h"

static struct host_text host_or_address(const char *name, struct address address)
{
    struct host_text host;

    text_copy(host.text, sizeof host.text, name ? name : uri_host(address).text);
    return host;
}

struct host_text local_host(const struct sip_peer *peer)
{
    return host_or_address(peer->base.config->local_domain, peer->listener->address);
}

struct host_text remote_host(const struct sip_peer *peer, struct address address)
{
    return host_or_address(peer->base.config->domain, address);
}

void write_uri(struct text *text, const struct sip_peer *peer, const struct number *number,
               const char *host)
{
    enum number_kind kind = number_kind(number);

    text_add(text, "sip:");
    uri_write_user(text, number);
    text_add(text, number->text[0] ? "@" : "");
    text_add(text, host);
    if (kind != NUMBER_OTHER && !peer->profile->bare_uris)
        text_add(text, kind == NUMBER_E164 ? ";user=phone" : peer->profile->eirene_uri_parameter);
}

struct pl called_uri(const struct sip_peer *peer, const struct message *invite)
{
    return peer->profile->called_number_in_to ? invite->to.uri : invite->request_uri;
}

void note_bad_header(const char *call_id, enum header_id id, const char *why)
{
    count(COUNT_SIP_BAD_HEADERS);
    log_warning(call_id, "ignored a bad %s: %s", header_name(id), why);
}

/* TS 103 389 6.4.5.1. */
int read_priority(const struct message *message)
{
    SIP_FOREACH_VALUE (cursor, message, HEADER_RESOURCE_PRIORITY) {
        struct pl level = span_head(cursor.value);
        uint32_t priority;

        if (!span_is(span_take(&level, '.'), "q735"))
            continue;
        level = span_trim(level);
        if (level.l == 1 && span_to_number(level, &priority) && priority <= MLPP_LOWEST_PRIORITY)
            return (int)priority;
        note_bad_header(NULL, HEADER_RESOURCE_PRIORITY, "q735 has the levels 0 to 4");
    }
    return PRIORITY_NOT_GIVEN;
}

void write_priority(struct text *headers, unsigned priority)
{
    text_format(headers, "Resource-Priority: q735.%u\r\n", priority);
}

/* TS 103 389 6.4.7. Plain SIP equipment labels the same octets as RFC 7434 does, or not at all. */
static const char *decode_uui(struct pl value, struct uui *uui)
{
    struct pl hex = span_unquote(span_head(value));
    struct pl parameter;

    if (span_parameter(value, "encoding", &parameter) && !span_is(span_unquote(parameter), "hex"))
        return "its encoding is not hex";
    if (span_parameter(value, "content", &parameter) &&
        !span_is(span_unquote(parameter), "gsmr-uui") &&
        !span_is(span_unquote(parameter), "isdn-uui"))
        return "its content is not gsmr-uui";
    return hex.l > 0 ? uui_from_hex(uui, hex.p, hex.l) : NULL;
}

struct uui read_uui(const struct message *message, const char *call_id)
{
    struct uui uui = {0};

    SIP_FOREACH_VALUE (cursor, message, HEADER_USER_TO_USER) {
        const char *fault = uui.length ? "only one can be carried" : decode_uui(cursor.value, &uui);

        if (fault)
            note_bad_header(call_id, HEADER_USER_TO_USER, fault);
    }
    return uui;
}

void write_uui(struct text *headers, const struct uui *uui)
{
    if (uui->length > 0)
        text_format(headers, "User-to-User: %s;encoding=hex;content=gsmr-uui\r\n",
                    uui_to_hex(uui).text);
}

static bool read_reason_cause(struct pl value, uint32_t lowest, uint32_t highest, uint32_t *cause,
                              char text[RELEASE_TEXT_SIZE])
{
    struct pl parameter;
    uint32_t number;

    if (!span_parameter(value, "cause", &parameter) || !span_to_number(parameter, &number) ||
        number < lowest || number > highest)
        return false;
    *cause = number;
    if (span_parameter(value, "text", &parameter))
        span_copy_quoted(parameter, text, RELEASE_TEXT_SIZE);
    return true;
}

/* TS 103 389 6.4.8. */
struct release read_release(const struct message *message, const char *call_id)
{
    struct release release = {.uui = read_uui(message, call_id)};
    uint32_t cause = 0;
    uint32_t status = 0;

    SIP_FOREACH_VALUE (cursor, message, HEADER_REASON) {
        struct pl protocol = span_head(cursor.value);
        bool understood = span_is_token(protocol);

        if (span_is(protocol, "Q.850") && !cause)
            understood = read_reason_cause(cursor.value, 1, CAUSE_MAX, &cause, release.text);
        else if (span_is(protocol, "SIP") && !status)
            understood =
                read_reason_cause(cursor.value, 100, 699, &status, release.detail.reason_text);
        if (!understood)
            note_bad_header(call_id, HEADER_REASON, "it has no cause in range");
    }
    release.detail.status = (uint16_t)message->status;
    release.detail.reason_status = (uint16_t)status;
    if (cause)
        release.cause = cause;
    else if (status >= 400)
        release.cause = cause_of_status(status);
    else
        release.cause =
            message->is_request ? CAUSE_NORMAL_CLEARING : cause_of_status(message->status);
    return release;
}

static void write_one_reason(struct text *headers, const char *protocol, unsigned cause,
                             const char *text)
{
    text_format(headers, "Reason: %s;cause=%u", protocol, cause);
    if (text && text[0]) {
        text_add(headers, ";text=");
        text_add_quoted(headers, text);
    }
    text_add(headers, "\r\n");
}

void write_reason(struct text *headers, const struct release *release)
{
    write_one_reason(headers, "Q.850", release->cause,
                     release->text[0] ? release->text : cause_name(release->cause));
    if (release->kind == RELEASE_ANSWERED_ELSEWHERE)
        write_one_reason(headers, "SIP", 200, "Call completed elsewhere");
    if (release->detail.reason_status)
        write_one_reason(headers, "SIP", release->detail.reason_status,
                         release->detail.reason_text);
}

/* RFC 3325 allows a sip and a tel URI side by side. A real number is the better of the two. */
bool read_asserted_identity(const struct message *message, const char *call_id,
                            struct number *number)
{
    bool found = false;

    SIP_FOREACH_VALUE (cursor, message, HEADER_P_ASSERTED_IDENTITY) {
        struct name_address address;
        struct number asserted = {""};

        if (name_address_parse(cursor.value, &address))
            asserted = uri_number(address.uri);
        if (!asserted.text[0]) {
            note_bad_header(call_id, HEADER_P_ASSERTED_IDENTITY, "it names no user");
        } else if (!found || number_kind(number) == NUMBER_OTHER) {
            *number = asserted;
            found = true;
        }
    }
    return found;
}

/* TS 103 389 6.4.2. */
void write_asserted_identity(struct text *headers, const struct sip_peer *peer,
                             const struct number *number, const char *name)
{
    text_add(headers, "P-Asserted-Identity: ");
    if (name[0]) {
        text_add_quoted(headers, name);
        text_add(headers, " ");
    }
    text_add(headers, "<");
    write_uri(headers, peer, number, local_host(peer).text);
    text_add(headers, ">\r\nPrivacy: none\r\n");
}

bool read_contact(const struct message *message, struct pl *uri)
{
    struct pl list = message_header(message, HEADER_CONTACT);
    struct name_address contact;

    if (!name_address_parse(span_take(&list, ','), &contact) ||
        !uri_has_known_scheme(contact.uri, message->source))
        return false;

    /* RFC 3261 19.1.5: a Request-URI carries no headers. */
    const char *headers = pl_strrchr(&contact.uri, '?');
    const char *at = pl_strchr(&contact.uri, '@');

    *uri = contact.uri;
    if (headers && (!at || headers > at))
        uri->l = (size_t)(headers - uri->p);
    return true;
}

bool read_focus(const struct message *message)
{
    struct pl contacts = message_header(message, HEADER_CONTACT);

    return span_parameter(span_take(&contacts, ','), "isfocus", NULL);
}

bool read_replaces(struct pl value, struct dialog_name *name)
{
    /* A Call-ID may hold quotes and brackets, so span_head() would misread it. */
    const char *semicolon = pl_strchr(&value, ';');

    if (!semicolon)
        return false;
    name->call_id = span_trim((struct pl){value.p, (size_t)(semicolon - value.p)});
    pl_advance(&value, semicolon - value.p);
    return span_parameter(value, "to-tag", &name->to_tag) &&
           span_parameter(value, "from-tag", &name->from_tag);
}

bool read_retry_after(const struct message *message, uint32_t *seconds)
{
    struct pl value = message_header(message, HEADER_RETRY_AFTER);
    struct pl digits = {value.p, 0};

    /* A comment or parameters may follow. */
    while (digits.l < value.l && isdigit((unsigned char)value.p[digits.l]))
        digits.l++;
    if (span_to_number(digits, seconds))
        return true;
    if (value.p)
        note_bad_header(NULL, HEADER_RETRY_AFTER, "it is no number of seconds");
    return false;
}

uint32_t read_rseq(const struct message *response)
{
    uint32_t rseq = 0;

    if (response->status > 100 && response->status < 200)
        span_to_number(message_header(response, HEADER_RSEQ), &rseq);
    return rseq;
}
