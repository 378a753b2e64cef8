#include "sip/diversion.h"

#include "base/array.h"
#include "sip/fields.h"
#include "sip/uri.h"

static const char *const reasons[] = {
    [DIVERSION_UNKNOWN] = "unknown",
    [DIVERSION_UNCONDITIONAL] = "unconditional",
    [DIVERSION_BUSY] = "user-busy",
    [DIVERSION_NO_REPLY] = "no-answer",
    [DIVERSION_DEFLECTED_AT_ONCE] = "deflection",
    [DIVERSION_DEFLECTED_WHILE_ALERTING] = "deflection",
    [DIVERSION_UNREACHABLE] = "unavailable",
};

static enum diversion reason_in(struct pl parameters)
{
    struct pl reason;

    if (!span_parameter(parameters, "reason", &reason))
        return DIVERSION_UNKNOWN;
    for (size_t diversion = DIVERSION_UNKNOWN; diversion < LENGTH_OF(reasons); diversion++) {
        if (span_is(span_unquote(reason), reasons[diversion]))
            return (enum diversion)diversion;
    }
    return DIVERSION_UNKNOWN;
}

static bool is_withheld(struct pl parameters)
{
    struct pl privacy;

    return span_parameter(parameters, "privacy", &privacy) &&
           !span_is(span_unquote(privacy), "off");
}

/* The header has the latest first, each with the reason why the call left it. A history has the
 * first first, each with the reason why the call came to it. */
void read_diversion(const struct message *invite, const struct number *called,
                    struct history *history)
{
    struct history_entry backwards[HISTORY_MAX_ENTRIES] = {{.number = *called}};
    size_t length = 1;

    SIP_FOREACH_VALUE (cursor, invite, HEADER_DIVERSION) {
        struct name_address address;

        if (!name_address_parse(cursor.value, &address)) {
            note_bad_header(NULL, HEADER_DIVERSION, "an entry has no URI");
            return;
        }
        /* As in history_add(), the first and the latest are kept. */
        if (length < HISTORY_MAX_ENTRIES)
            backwards[length++ - 1].diversion = reason_in(address.parameters);
        backwards[length - 1] = (struct history_entry){.number = uri_number(address.uri),
                                                       .withheld = is_withheld(address.parameters)};
    }
    if (length == 1)
        return;
    for (history->length = 0; history->length < length; history->length++)
        history->entries[history->length] = backwards[length - 1 - history->length];
}

void write_diversion(struct text *headers, const struct sip_peer *peer,
                     const struct history *history)
{
    for (size_t i = history->length; i-- > 1;) {
        const struct history_entry *diverter = &history->entries[i - 1];
        enum diversion diversion = history->entries[i].diversion;

        if (diversion == DIVERSION_NONE)
            continue;
        text_add(headers, "Diversion: <");
        write_uri(headers, peer, &diverter->number, local_host(peer).text);
        text_format(headers, ">;reason=%s;counter=1;privacy=%s\r\n", reasons[diversion],
                    diverter->withheld ? "full" : "off");
    }
}
