/* Call forwarding in SIP's terms: History-Info with the causes of RFC 4458, and 3xx responses
 * (TS 103 389 6.4.14). */
#include "base/array.h"
#include "sip/fields.h"
#include "sip/privacy.h"
#include "sip/uri.h"

static const uint16_t causes[] = {
    [DIVERSION_NONE] = 0,
    [DIVERSION_UNKNOWN] = 404,
    [DIVERSION_UNCONDITIONAL] = 302,
    [DIVERSION_BUSY] = 486,
    [DIVERSION_NO_REPLY] = 408,
    [DIVERSION_DEFLECTED_AT_ONCE] = 480,
    [DIVERSION_DEFLECTED_WHILE_ALERTING] = 487,
    [DIVERSION_UNREACHABLE] = 503,
};

static enum diversion diversion_of(struct pl cause_text)
{
    uint32_t cause = 0;

    span_to_number(cause_text, &cause);
    for (size_t diversion = DIVERSION_UNKNOWN; diversion < LENGTH_OF(causes); diversion++) {
        if (causes[diversion] == cause)
            return (enum diversion)diversion;
    }
    return DIVERSION_UNKNOWN;
}

static bool read_entry(struct pl value, struct history_entry *entry, struct name_address *address)
{
    struct pl cause;

    if (!name_address_parse(value, address))
        return false;
    entry->number = uri_number(address->uri);
    if (uri_parameter(address->uri, "cause", &cause))
        entry->diversion = diversion_of(cause);
    return entry->number.text[0] != '\0';
}

/* RFC 4244 alone puts the reason on the entry that was left, as an escaped header. */
static enum diversion reason_for_leaving(struct pl uri)
{
    TEXT_ON_STACK(reason, URI_SIZE);
    struct pl cause;

    if (uri_header(uri, "Reason", &reason) && span_is(span_head(span_of(reason.start)), "SIP") &&
        span_parameter(span_of(reason.start), "cause", &cause))
        return diversion_of(cause);
    return DIVERSION_NONE;
}

static bool is_withheld(struct pl uri)
{
    TEXT_ON_STACK(privacy, URI_SIZE);

    return uri_header(uri, "Privacy", &privacy) && span_is(span_of(privacy.start), "history");
}

void read_history(const struct message *message, const char *call_id, struct history *history)
{
    enum diversion from_previous = DIVERSION_NONE;

    history->length = 0;
    SIP_FOREACH_VALUE (cursor, message, HEADER_HISTORY_INFO) {
        struct history_entry entry = {.diversion = from_previous};
        struct name_address address;

        if (!read_entry(cursor.value, &entry, &address)) {
            note_bad_header(call_id, HEADER_HISTORY_INFO, "an entry names no user");
            history->length = 0;
            return;
        }
        entry.withheld = is_withheld(address.uri) || privacy_lists(message, "history");
        from_previous = reason_for_leaving(address.uri);
        history_add(history, &entry);
    }
}

void write_history(struct text *headers, const struct sip_peer *peer, const struct history *history)
{
    struct host_text host = local_host(peer);
    size_t written = 0;

    if (peer->profile->uses_diversion)
        return;
    for (size_t i = 0; i < history->length; i++) {
        const struct history_entry *entry = &history->entries[i];

        if (!peer_takes_number(&peer->base, &entry->number))
            continue;

        struct number shown =
            entry->withheld ? peer_withheld_number(&peer->base, &entry->number) : entry->number;

        text_add(headers, written ? ", <" : "History-Info: <");
        write_uri(headers, peer, &shown, host.text);
        if (entry->diversion != DIVERSION_NONE)
            text_format(headers, ";cause=%u", causes[entry->diversion]);
        text_add(headers, entry->withheld ? "?Privacy=history>;index=1" : ">;index=1");
        for (size_t level = 0; level < written; level++)
            text_add(headers, ".1");
        written++;
    }
    if (written)
        text_add(headers, "\r\n");
}

static double preference_of(const struct name_address *contact)
{
    struct pl q;

    return span_parameter(contact->parameters, "q", &q) ? pl_float(&q) : 1;
}

bool read_redirection(const struct message *response, struct history_entry *redirection)
{
    struct history_entry blank = *redirection;
    double best = -1;

    SIP_FOREACH_VALUE (cursor, response, HEADER_CONTACT) {
        struct history_entry entry = blank;
        struct name_address contact;

        if (read_entry(cursor.value, &entry, &contact) && preference_of(&contact) > best) {
            best = preference_of(&contact);
            *redirection = entry;
        }
    }
    return best >= 0;
}
