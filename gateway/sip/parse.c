/* Splits a message into its parts. That is not left to libre, so that a damaged request still
 * yields enough to be answered with 400. */
#include <string.h>

#include "sip/message.h"
#include "sip/plain.h"

enum {
    DEFAULT_MAX_FORWARDS = 70,
    LARGEST_MAX_FORWARDS = 255,
};

static void blame(struct message *message, unsigned status, const char *why)
{
    if (!message->fault.status)
        message->fault = (struct refusal){status, why};
}

/* One more than the number of header lines. */
static size_t count_lines(struct pl rest)
{
    size_t lines = 0;

    while (lines <= MESSAGE_MAX_HEADERS + 1 && rest.l > 0) {
        struct pl line = span_take_line(&rest);

        if (line.l == 0)
            break;
        lines += line.p[0] != ' ' && line.p[0] != '\t';
    }
    return lines;
}

/* Takes a header with its continuation lines, turning each line break inside it into spaces. */
static struct pl take_header(struct pl *rest, char *text)
{
    struct pl header = span_take_line(rest);
    bool may_have_breaks = header.l > 0 && memchr(header.p, '\r', header.l);

    while (header.l > 0 && rest->l > 0 && (rest->p[0] == ' ' || rest->p[0] == '\t')) {
        struct pl continuation = span_take_line(rest);

        header.l = (size_t)(continuation.p + continuation.l - header.p);
        may_have_breaks = true;
    }
    for (size_t i = 0; i < header.l && may_have_breaks; i++) {
        if (header.p[i] == '\r' || header.p[i] == '\n')
            text[header.p - text + (ptrdiff_t)i] = ' ';
    }
    return header;
}

/* Returns what follows the headers. */
static struct pl split_headers(struct message *message, size_t room, struct pl rest, char *text)
{
    for (struct pl line = take_header(&rest, text); line.l > 0; line = take_header(&rest, text)) {
        const char *colon = memchr(line.p, ':', line.l);
        struct pl name = span_trim((struct pl){line.p, colon ? (size_t)(colon - line.p) : 0});

        if (message->header_count == room) {
            blame(message, 513, "too many headers");
            break;
        }
        if (!span_is_token(name)) {
            blame(message, 400, "a header has no proper name");
            continue;
        }
        pl_advance(&line, colon + 1 - line.p);
        message->headers[message->header_count++] =
            (struct header){header_id_of(name), span_trim(line)};
    }
    return rest;
}

static struct pl take_word(struct pl *rest)
{
    const char *space = pl_strchr(rest, ' ');
    struct pl word = {rest->p, space ? (size_t)(space - rest->p) : rest->l};

    pl_advance(rest, (ssize_t)word.l);
    *rest = span_trim(*rest);
    return word;
}

static bool names_a_version(struct pl word)
{
    return word.l > 4 && span_is((struct pl){word.p, 4}, "SIP/");
}

static void read_start_line(struct message *message, struct pl line)
{
    struct pl first = take_word(&line);
    struct pl second = take_word(&line);
    struct pl version = names_a_version(first) ? first : line;
    struct uri uri;
    uint32_t status = 0;

    message->is_request = !names_a_version(first);
    if (message->is_request) {
        message->method_name = first;
        message->method = method_of(first);
        message->request_uri = second;
        if (!span_is_token(first) || !names_a_version(version) || !uri_parse(second, &uri))
            blame(message, 400, "bad request line");
    } else if (second.l != 3 || !span_to_number(second, &status) || status < 100 || status > 699) {
        blame(message, 400, "bad status line");
    }
    message->status = status;
    if (!span_is(version, "SIP/2.0"))
        blame(message, 505, "only SIP/2.0 is supported");
}

static bool read_via(struct message *message)
{
    struct pl list = message_header(message, HEADER_VIA);
    struct pl top = span_take(&list, ',');

    /* libre reports a missing branch as an error, after it has decoded the rest. */
    if (top.l > 0 && top.l <= MESSAGE_MAX_FIELD && !plain_via(top, &message->via))
        sip_via_decode(&message->via, &top);
    return message->via.val.l > 0 && span_is_word(message->via.sentby);
}

static bool read_party(const struct message *message, enum header_id id, struct party_field *field)
{
    struct name_address address;

    if (message_header_count(message, id) != 1 ||
        !name_address_parse(message_header(message, id), &address))
        return false;
    field->uri = address.uri;
    return !span_parameter(address.parameters, "tag", &field->tag) || span_is_word(field->tag);
}

static bool read_cseq(struct message *message)
{
    struct pl value = message_header(message, HEADER_CSEQ);
    size_t digits = 0;

    while (digits < value.l && value.p[digits] != ' ' && value.p[digits] != '\t')
        digits++;
    if (message_header_count(message, HEADER_CSEQ) != 1 || value.l > MESSAGE_MAX_FIELD ||
        !span_to_number((struct pl){value.p, digits}, &message->cseq))
        return false;

    struct pl method = span_trim((struct pl){value.p + digits, value.l - digits});

    if (!span_is_word(method))
        return false;
    if (message->is_request)
        return pl_cmp(&method, &message->method_name) == 0;
    message->method_name = method;
    message->method = method_of(method);
    return true;
}

static bool read_call_id(struct message *message)
{
    message->call_id = message_header(message, HEADER_CALL_ID);
    return message_header_count(message, HEADER_CALL_ID) == 1 && span_is_word(message->call_id) &&
           message->call_id.l <= MESSAGE_MAX_FIELD;
}

static bool read_max_forwards(struct message *message)
{
    struct pl value = message_header(message, HEADER_MAX_FORWARDS);

    message->max_forwards = DEFAULT_MAX_FORWARDS;
    return !value.p || (span_to_number(value, &message->max_forwards) &&
                        message->max_forwards <= LARGEST_MAX_FORWARDS);
}

/* RFC 3261 18.3: octets beyond Content-Length are ignored, and too few are an error. */
static bool read_body(struct message *message, struct pl rest)
{
    uint32_t length = (uint32_t)rest.l;
    size_t given = message_header_count(message, HEADER_CONTENT_LENGTH);

    if (given > 1 ||
        (given && !span_to_number(message_header(message, HEADER_CONTENT_LENGTH), &length)) ||
        length > rest.l)
        return false;
    message->body = (struct pl){rest.p, length};
    return true;
}

static void read_mandatory_parts(struct message *message, struct pl rest)
{
    if (!read_via(message))
        blame(message, 400, "missing or bad Via");
    if (!read_party(message, HEADER_FROM, &message->from))
        blame(message, 400, "missing or bad From");
    if (!read_party(message, HEADER_TO, &message->to))
        blame(message, 400, "missing or bad To");
    if (!read_call_id(message))
        blame(message, 400, "missing or bad Call-ID");
    if (!read_cseq(message))
        blame(message, 400, "missing or bad CSeq");
    if (!read_max_forwards(message))
        blame(message, 400, "bad Max-Forwards");
    if (!read_body(message, rest))
        blame(message, 400, "bad Content-Length");
}

struct message *message_parse(const char *data, size_t length, struct address source)
{
    struct pl received = {data, MIN(length, MESSAGE_MAX_SIZE)};

    while (received.l > 0 && (received.p[0] == '\r' || received.p[0] == '\n'))
        pl_advance(&received, 1);

    size_t room = MIN(count_lines(received), MESSAGE_MAX_HEADERS);
    struct message *message =
        mem_zalloc(sizeof *message + room * sizeof message->headers[0] + received.l, NULL);

    if (!message)
        return NULL;

    char *text = (char *)&message->headers[room];
    struct pl rest = {text, received.l};

    memcpy(text, received.p, received.l);
    message->source = source;
    message->text = rest;
    if (length > MESSAGE_MAX_SIZE)
        blame(message, 513, "the message is too large");
    read_start_line(message, span_take_line(&rest));
    read_mandatory_parts(message, split_headers(message, room, rest, text));
    return message;
}
