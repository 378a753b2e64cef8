/* A received SIP message, split into its parts and checked for what every message must have.
 * It is reference counted, and owns the text that its spans point into. */
#pragma once

#include "base/address.h"
#include "sip/syntax.h"

enum {
    MESSAGE_MAX_SIZE = 16384,
    MESSAGE_MAX_HEADERS = 128,
    /* Of a URI, Via, From, To or Contact: libre's matcher takes quadratic time on bad ones. */
    MESSAGE_MAX_FIELD = 2048,
};

enum method {
    METHOD_UNKNOWN,
    METHOD_INVITE,
    METHOD_ACK,
    METHOD_CANCEL,
    METHOD_BYE,
    METHOD_OPTIONS,
    METHOD_PRACK,
    METHOD_UPDATE,
    METHOD_INFO,
    METHOD_REGISTER,
    METHOD_MESSAGE,
    METHOD_REFER,
    METHOD_NOTIFY,
    METHOD_SUBSCRIBE,
    METHOD_PUBLISH,
};

/* The headers that we read. */
enum header_id {
    HEADER_OTHER,
    HEADER_ACCEPT,
    HEADER_ALERT_INFO,
    HEADER_ALLOW,
    HEADER_AUTHORIZATION,
    HEADER_CALL_ID,
    HEADER_CONTACT,
    HEADER_CONTENT_DISPOSITION,
    HEADER_CONTENT_ENCODING,
    HEADER_CONTENT_LENGTH,
    HEADER_CONTENT_TYPE,
    HEADER_CSEQ,
    HEADER_DIVERSION,
    HEADER_EVENT,
    HEADER_EXPIRES,
    HEADER_FROM,
    HEADER_HISTORY_INFO,
    HEADER_INFO_PACKAGE,
    HEADER_MAX_FORWARDS,
    HEADER_MIN_SE,
    HEADER_P_ASSERTED_IDENTITY,
    HEADER_P_EARLY_MEDIA,
    HEADER_PRIVACY,
    HEADER_RACK,
    HEADER_REASON,
    HEADER_RECORD_ROUTE,
    HEADER_REFER_SUB,
    HEADER_REFER_TO,
    HEADER_REPLACES,
    HEADER_REQUIRE,
    HEADER_RESOURCE_PRIORITY,
    HEADER_RETRY_AFTER,
    HEADER_ROUTE,
    HEADER_RSEQ,
    HEADER_SESSION_EXPIRES,
    HEADER_SUPPORTED,
    HEADER_TO,
    HEADER_USER_AGENT,
    HEADER_USER_TO_USER,
    HEADER_VIA,
};

struct header {
    enum header_id id;
    struct pl value; /* unfolded and trimmed */
};

/* From or To. */
struct party_field {
    struct pl uri;
    struct pl tag;
};

/* Why a request is refused. `status` is 0 when it is not. */
struct refusal {
    unsigned status;
    const char *why;
};

struct message {
    struct address source;
    struct pl text;       /* all of it, with its headers unfolded */
    struct refusal fault; /* when set, any field below may be missing */
    uint64_t lag_ms;      /* how long it has waited, if that may be too long; else 0 */
    bool is_request;
    unsigned status;
    enum method method; /* a response's is that of its CSeq */
    struct pl method_name;
    struct pl request_uri;

    struct sip_via via; /* the top one; its branch may be empty (RFC 2543) */
    struct party_field from;
    struct party_field to;
    struct pl call_id;
    uint32_t cseq;
    uint32_t max_forwards;
    struct pl body;

    size_t header_count;
    struct header headers[];
};

/* NULL only without memory. */
struct message *message_parse(const char *data, size_t length, struct address source);

const char *method_name(enum method method);
enum method method_of(struct pl name);
const char *header_name(enum header_id id);
enum header_id header_id_of(struct pl name);

/* The first such header's whole value, or a span with a NULL pointer. */
struct pl message_header(const struct message *message, enum header_id id);
size_t message_header_count(const struct message *message, enum header_id id);
/* Whether a comma-separated header lists `word`, in any letter case. */
bool message_lists(const struct message *message, enum header_id id, const char *word);
/* In Supported or Require. */
bool message_supports(const struct message *message, const char *option_tag);

/* Walks the comma-separated values of all headers of one kind. */
struct value_cursor {
    const struct message *message;
    enum header_id id;
    size_t next_header;
    struct pl rest;
    struct pl value;
};

bool value_cursor_next(struct value_cursor *cursor);

/* NOLINTBEGIN(bugprone-macro-parentheses): `cursor` is the name that is declared. */
#define SIP_FOREACH_VALUE(cursor, in_message, header_id)                                           \
    for (struct value_cursor cursor = {.message = (in_message), .id = (header_id)};                \
         value_cursor_next(&cursor);)
/* NOLINTEND(bugprone-macro-parentheses) */
