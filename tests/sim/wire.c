#include "wire.h"

#include <stdlib.h>
#include <string.h>

bool same(const char *a, const char *b)
{
    return a[0] == b[0] && strcmp(a, b) == 0;
}

bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

static char *copy_of(const char *text, size_t length)
{
    return memcpy(keep(length + 1), text, length);
}

const char *text_after(const char *text, const char *mark, const char *ends)
{
    const char *found = strstr(text, mark);

    if (!found)
        return "";
    found += strlen(mark);
    return copy_of(found, strcspn(found, ends));
}

unsigned number_in(const char *text)
{
    return (unsigned)strtoul(text, NULL, 10);
}

static const struct wire_header *find(const struct wire *message, const char *name)
{
    for (size_t i = 0; i < message->header_count; i++) {
        if (same(message->headers[i].name, name))
            return &message->headers[i];
    }
    return NULL;
}

const char *wire_header(const struct wire *message, const char *name)
{
    const struct wire_header *header = find(message, name);

    return header ? header->value : "";
}

bool wire_has(const struct wire *message, const char *name)
{
    return find(message, name) != NULL;
}

bool wire_lists(const struct wire *message, const char *name, const char *word)
{
    for (size_t i = 0; i < message->header_count; i++) {
        if (same(message->headers[i].name, name) && strstr(message->headers[i].value, word))
            return true;
    }
    return false;
}

bool wire_is(const struct wire *message, const char *method)
{
    return same(message->method, method);
}

bool wire_has_sdp(const struct wire *message)
{
    return same(wire_header(message, "Content-Type"), "application/sdp");
}

static void read_headers(struct wire *message, char *lines)
{
    for (const char *end = lines; (end = strchr(end, '\n')); end++)
        message->header_count++;
    message->headers = keep(message->header_count * sizeof *message->headers);
    for (size_t i = 0; i < message->header_count; i++) {
        char *value = strsep(&lines, "\r");
        const char *name = strsep(&value, ":");

        if (!value || !lines || *lines++ != '\n')
            breach("conformance", "a damaged header line in\n%s", message->text);
        message->headers[i] = (struct wire_header){name, value + strspn(value, " ")};
    }
}

const struct wire *wire_read(const char *data, size_t length)
{
    struct wire *message = keep(sizeof *message);
    const char *text = message->text = copy_of(data, length);
    const char *gap = strstr(text, "\r\n\r\n");

    if (!gap)
        breach("conformance", "no end of the headers in\n%s", text);

    char *head = copy_of(text, (size_t)(gap + 2 - text));
    const char *first = strsep(&head, "\n");

    message->body = gap + 4;
    read_headers(message, head);
    message->call_id = wire_header(message, "Call-ID");
    message->from_tag = text_after(wire_header(message, "From"), ";tag=", ";");
    message->to_tag = text_after(wire_header(message, "To"), ";tag=", ";");
    message->branch = text_after(wire_header(message, "Via"), ";branch=", ";");
    message->cseq = number_in(wire_header(message, "CSeq"));
    message->method = text_after(wire_header(message, "CSeq"), " ", "");
    message->uri = text_after(first, " ", " ");
    if (starts_with(first, "SIP/2.0 "))
        message->status = number_in(message->uri);
    return message;
}
