#include "sip/compose.h"

#include <string.h>

#include "sip/status.h"
#include "sip/uri.h"

enum {
    LARGEST_OUTPUT = MESSAGE_MAX_SIZE + sizeof(struct content),
};

void content_init(struct content *content)
{
    content->headers = text_in(content->header_buffer, sizeof content->header_buffer);
    content->body = text_in(content->body_buffer, sizeof content->body_buffer);
    content->type = NULL;
}

struct packet *packet_of(struct pl bytes)
{
    struct packet *packet = mem_alloc(sizeof *packet + bytes.l, NULL);

    if (packet) {
        packet->length = bytes.l;
        memcpy(packet->data, bytes.p, bytes.l);
    }
    return packet;
}

static bool is_one_of(struct pl line, const char *const *names)
{
    struct pl name = span_take(&line, ':');

    while (*names && !span_is(name, *names))
        names++;
    return *names != NULL;
}

struct packet *packet_without(const struct packet *packet, const char *const *names)
{
    struct pl rest = {packet->data, packet->length};
    struct packet *result = packet_of(rest);
    bool is_in_body = false;

    if (!result)
        return NULL;
    result->length = 0;
    while (rest.l > 0) {
        struct pl before = rest;
        struct pl line = span_take_line(&rest);

        is_in_body |= line.l == 0;
        if (!is_in_body && is_one_of(line, names))
            continue;
        memcpy(result->data + result->length, before.p, before.l - rest.l);
        result->length += before.l - rest.l;
    }
    return result;
}

static struct packet *pack(const struct text *text)
{
    return text->overflowed ? NULL : packet_of((struct pl){text->start, text->length});
}

static void write_content(struct text *text, const struct content *content)
{
    if (!content) {
        text_add(text, "Content-Length: 0\r\n\r\n");
        return;
    }
    text->overflowed |= content->headers.overflowed || content->body.overflowed;
    text_add_bytes(text, content->headers.start, content->headers.length);
    if (content->type)
        text_format(text, "Content-Type: %s\r\n", content->type);
    text_format(text, "Content-Length: %zu\r\n\r\n", content->body.length);
    text_add_bytes(text, content->body.start, content->body.length);
}

struct packet *content_pack(const struct content *content)
{
    TEXT_ON_STACK(text, LARGEST_OUTPUT);

    write_content(&text, content);
    return pack(&text);
}

static void write_party(struct text *text, const char *header, const char *display_name,
                        const struct party_field *field)
{
    text_add(text, header);
    if (display_name && display_name[0]) {
        text_add_quoted(text, display_name);
        text_add(text, " ");
    }
    text_format(text, "<%.*s>%s%.*s\r\n", SPAN_FORMAT(field->uri), field->tag.l ? ";tag=" : "",
                SPAN_FORMAT(field->tag));
}

struct packet *compose_request(const struct request *request, struct address local,
                               const char *branch)
{
    TEXT_ON_STACK(text, LARGEST_OUTPUT);
    const char *method = method_name(request->method);

    text_format(&text, "%s %.*s SIP/2.0\r\nVia: SIP/2.0/%s %s;branch=%s\r\nMax-Forwards: %u\r\n",
                method, SPAN_FORMAT(request->uri), transport_name(local.transport),
                uri_host(local).text, branch, request->max_forwards);
    if (request->route.l > 0)
        text_format(&text, "Route: %.*s\r\n", SPAN_FORMAT(request->route));
    write_party(&text, "From: ", request->from_name, &request->from);
    write_party(&text, "To: ", NULL, &request->to);
    text_format(&text, "Call-ID: %.*s\r\nCSeq: %u %s\r\n", SPAN_FORMAT(request->call_id),
                request->cseq, method);
    if (request->content)
        text_add_bytes(&text, request->content->data, request->content->length);
    else
        write_content(&text, NULL);
    return pack(&text);
}

/* RFC 3261 18.2.1 and RFC 3581: the top Via is told where the request really came from. */
static void write_top_via(struct text *text, const struct message *request, struct pl header)
{
    struct pl via = span_take(&header, ',');
    bool asks_for_port = span_parameter(via, "rport", NULL);
    struct pl sent_by = request->via.sentby;
    struct pl host = span_take(&sent_by, ':');
    struct address_text source = ip_text(request->source.ip);

    text_add_span(text, span_take(&via, ';'));
    while (via.l > 0) {
        struct pl parameter = span_take(&via, ';');
        struct pl rest = parameter;
        struct pl name = span_take(&rest, '=');

        if (parameter.l > 0 && !span_is(name, "rport") && !span_is(name, "received")) {
            text_add(text, ";");
            text_add_span(text, parameter);
        }
    }
    if (asks_for_port || !span_is(host, source.text))
        text_format(text, ";received=%s", source.text);
    if (asks_for_port)
        text_format(text, ";rport=%u", request->source.port);
    if (header.l > 0) {
        text_add(text, ",");
        text_add_span(text, header);
    }
}

static void copy_headers(struct text *text, const struct message *request, enum header_id id,
                         const char *tag)
{
    bool first = true;

    for (size_t i = 0; i < request->header_count; i++) {
        if (request->headers[i].id != id)
            continue;
        text_add(text, header_name(id));
        text_add(text, ": ");
        if (id == HEADER_VIA && first)
            write_top_via(text, request, request->headers[i].value);
        else
            text_add_span(text, request->headers[i].value);
        if (tag)
            text_format(text, ";tag=%s", tag);
        text_add(text, "\r\n");
        if (id != HEADER_VIA && id != HEADER_RECORD_ROUTE)
            return;
        first = false;
    }
}

struct packet *compose_response(const struct message *request, unsigned status, const char *tag,
                                const char *headers, const struct content *content)
{
    TEXT_ON_STACK(text, LARGEST_OUTPUT);

    text_format(&text, "SIP/2.0 %u %s\r\n", status, status_phrase(status));
    copy_headers(&text, request, HEADER_VIA, NULL);
    if (status > 100 && status < 300 && request->method != METHOD_REGISTER) /* RFC 3261 10.3 */
        copy_headers(&text, request, HEADER_RECORD_ROUTE, NULL);
    copy_headers(&text, request, HEADER_FROM, NULL);
    copy_headers(&text, request, HEADER_TO, request->to.tag.l || status == 100 ? NULL : tag);
    copy_headers(&text, request, HEADER_CALL_ID, NULL);
    copy_headers(&text, request, HEADER_CSEQ, NULL);
    text_add(&text, headers ? headers : "");
    write_content(&text, content);
    return pack(&text);
}

bool can_be_answered(const struct message *request)
{
    return request->is_request && request->method != METHOD_ACK && request->via.val.l > 0 &&
           message_header(request, HEADER_FROM).l > 0 && message_header(request, HEADER_TO).l > 0 &&
           message_header(request, HEADER_CALL_ID).l > 0 &&
           message_header(request, HEADER_CSEQ).l > 0;
}
