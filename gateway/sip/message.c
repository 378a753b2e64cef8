/* The names of methods and headers, and access to a parsed message. */
#include "sip/message.h"

#include <ctype.h>

#include "base/array.h"

static const char *const method_names[] = {
    [METHOD_UNKNOWN] = "",        [METHOD_INVITE] = "INVITE",
    [METHOD_ACK] = "ACK",         [METHOD_CANCEL] = "CANCEL",
    [METHOD_BYE] = "BYE",         [METHOD_OPTIONS] = "OPTIONS",
    [METHOD_PRACK] = "PRACK",     [METHOD_UPDATE] = "UPDATE",
    [METHOD_INFO] = "INFO",       [METHOD_REGISTER] = "REGISTER",
    [METHOD_MESSAGE] = "MESSAGE", [METHOD_REFER] = "REFER",
    [METHOD_NOTIFY] = "NOTIFY",   [METHOD_SUBSCRIBE] = "SUBSCRIBE",
    [METHOD_PUBLISH] = "PUBLISH",
};

static const struct {
    struct pl name;
    char compact;
} header_names[] = {
    [HEADER_OTHER] = {PL(""), 0},
    [HEADER_ACCEPT] = {PL("Accept"), 0},
    [HEADER_ALERT_INFO] = {PL("Alert-Info"), 0},
    [HEADER_ALLOW] = {PL("Allow"), 0},
    [HEADER_AUTHORIZATION] = {PL("Authorization"), 0},
    [HEADER_CALL_ID] = {PL("Call-ID"), 'i'},
    [HEADER_CONTACT] = {PL("Contact"), 'm'},
    [HEADER_CONTENT_DISPOSITION] = {PL("Content-Disposition"), 0},
    [HEADER_CONTENT_ENCODING] = {PL("Content-Encoding"), 'e'},
    [HEADER_CONTENT_LENGTH] = {PL("Content-Length"), 'l'},
    [HEADER_CONTENT_TYPE] = {PL("Content-Type"), 'c'},
    [HEADER_CSEQ] = {PL("CSeq"), 0},
    [HEADER_DIVERSION] = {PL("Diversion"), 0},
    [HEADER_EVENT] = {PL("Event"), 'o'},
    [HEADER_EXPIRES] = {PL("Expires"), 0},
    [HEADER_FROM] = {PL("From"), 'f'},
    [HEADER_HISTORY_INFO] = {PL("History-Info"), 0},
    [HEADER_INFO_PACKAGE] = {PL("Info-Package"), 0},
    [HEADER_MAX_FORWARDS] = {PL("Max-Forwards"), 0},
    [HEADER_MIN_SE] = {PL("Min-SE"), 0},
    [HEADER_P_ASSERTED_IDENTITY] = {PL("P-Asserted-Identity"), 0},
    [HEADER_P_EARLY_MEDIA] = {PL("P-Early-Media"), 0},
    [HEADER_PRIVACY] = {PL("Privacy"), 0},
    [HEADER_RACK] = {PL("RAck"), 0},
    [HEADER_REASON] = {PL("Reason"), 0},
    [HEADER_RECORD_ROUTE] = {PL("Record-Route"), 0},
    [HEADER_REFER_SUB] = {PL("Refer-Sub"), 0},
    [HEADER_REFER_TO] = {PL("Refer-To"), 'r'},
    [HEADER_REPLACES] = {PL("Replaces"), 0},
    [HEADER_REQUIRE] = {PL("Require"), 0},
    [HEADER_RESOURCE_PRIORITY] = {PL("Resource-Priority"), 0},
    [HEADER_RETRY_AFTER] = {PL("Retry-After"), 0},
    [HEADER_ROUTE] = {PL("Route"), 0},
    [HEADER_RSEQ] = {PL("RSeq"), 0},
    [HEADER_SESSION_EXPIRES] = {PL("Session-Expires"), 'x'},
    [HEADER_SUPPORTED] = {PL("Supported"), 'k'},
    [HEADER_TO] = {PL("To"), 't'},
    [HEADER_USER_AGENT] = {PL("User-Agent"), 0},
    [HEADER_USER_TO_USER] = {PL("User-to-User"), 0},
    [HEADER_VIA] = {PL("Via"), 'v'},
};

const char *method_name(enum method method)
{
    return method_names[method];
}

enum method method_of(struct pl name)
{
    for (size_t method = 1; method < LENGTH_OF(method_names); method++) {
        if (pl_strcmp(&name, method_names[method]) == 0)
            return (enum method)method;
    }
    return METHOD_UNKNOWN;
}

const char *header_name(enum header_id id)
{
    return header_names[id].name.p;
}

enum header_id header_id_of(struct pl name)
{
    int initial = name.l > 0 ? tolower((unsigned char)name.p[0]) : 0;

    for (size_t id = 1; id < LENGTH_OF(header_names) && name.l == 1 && initial; id++) {
        if (initial == header_names[id].compact)
            return (enum header_id)id;
    }
    for (size_t id = 1; id < LENGTH_OF(header_names); id++) {
        if (name.l == header_names[id].name.l && span_is(name, header_names[id].name.p))
            return (enum header_id)id;
    }
    return HEADER_OTHER;
}

struct pl message_header(const struct message *message, enum header_id id)
{
    for (size_t i = 0; i < message->header_count; i++) {
        if (message->headers[i].id == id)
            return message->headers[i].value;
    }
    return pl_null;
}

size_t message_header_count(const struct message *message, enum header_id id)
{
    size_t found = 0;

    for (size_t i = 0; i < message->header_count; i++)
        found += message->headers[i].id == id;
    return found;
}

bool value_cursor_next(struct value_cursor *cursor)
{
    const struct message *message = cursor->message;

    do {
        while (cursor->rest.l == 0) {
            if (cursor->next_header == message->header_count)
                return false;

            const struct header *header = &message->headers[cursor->next_header++];

            if (header->id == cursor->id)
                cursor->rest = header->value;
        }
        cursor->value = span_take(&cursor->rest, ',');
    } while (cursor->value.l == 0);
    return true;
}

bool message_lists(const struct message *message, enum header_id id, const char *word)
{
    SIP_FOREACH_VALUE (cursor, message, id) {
        if (span_is(span_head(cursor.value), word))
            return true;
    }
    return false;
}

bool message_supports(const struct message *message, const char *option_tag)
{
    return message_lists(message, HEADER_SUPPORTED, option_tag) ||
           message_lists(message, HEADER_REQUIRE, option_tag);
}
