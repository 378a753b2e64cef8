#include "sip/framer.h"

#include <string.h>

/* A run of keep-alives counts as one, so that a flood of them is cheap. */
static bool skip_empty_lines(struct framer *framer, struct pl *input)
{
    for (; input->l > 0 && (input->p[0] == '\r' || input->p[0] == '\n'); pl_advance(input, 1))
        framer->empty_lines += input->p[0] == '\n';

    bool is_keep_alive = framer->empty_lines >= 2;

    if (is_keep_alive || input->l > 0)
        framer->empty_lines = 0;
    return is_keep_alive;
}

static bool ends_with(const struct framer *framer, const char *ending)
{
    size_t length = strlen(ending);

    return framer->length >= length &&
           memcmp(framer->buffer + framer->length - length, ending, length) == 0;
}

/* Returns whether the headers have ended. */
static bool take_headers(struct framer *framer, struct pl *input)
{
    while (input->l > 0 && framer->length < sizeof framer->buffer) {
        char byte = input->p[0];

        framer->buffer[framer->length++] = byte;
        pl_advance(input, 1);
        if (byte == '\n' && (ends_with(framer, "\n\r\n") || ends_with(framer, "\n\n")))
            return true;
    }
    return false;
}

static struct frame broken(struct message *message, struct refusal fault)
{
    if (message && message->fault.status != 513)
        message->fault = fault;
    return (struct frame){FRAME_BROKEN, message};
}

static struct frame whole(struct framer *framer, struct message *message)
{
    framer->length = framer->whole_length = 0;
    return (struct frame){message ? FRAME_MESSAGE : FRAME_BROKEN, message};
}

static struct frame read_headers(struct framer *framer, struct pl *input, struct address source)
{
    bool ended = take_headers(framer, input);

    if (!ended && framer->length < sizeof framer->buffer)
        return (struct frame){FRAME_INCOMPLETE};

    struct message *head = message_parse(framer->buffer, framer->length, source);
    uint32_t body_length = 0;

    if (ended && (!head || message_header_count(head, HEADER_CONTENT_LENGTH) != 1 ||
                  !span_to_number(message_header(head, HEADER_CONTENT_LENGTH), &body_length)))
        return broken(head, (struct refusal){400, "missing or bad Content-Length"});
    if (!ended || body_length > sizeof framer->buffer - framer->length)
        return broken(head, (struct refusal){513, "the message is too large"});
    if (body_length == 0)
        return whole(framer, head);
    mem_deref(head);
    framer->whole_length = framer->length + body_length;
    return (struct frame){FRAME_INCOMPLETE};
}

static struct frame read_body(struct framer *framer, struct pl *input, struct address source)
{
    size_t taken = MIN(input->l, framer->whole_length - framer->length);

    memcpy(framer->buffer + framer->length, input->p, taken);
    framer->length += taken;
    pl_advance(input, (ssize_t)taken);
    if (framer->length < framer->whole_length)
        return (struct frame){FRAME_INCOMPLETE};
    return whole(framer, message_parse(framer->buffer, framer->length, source));
}

struct frame framer_read(struct framer *framer, struct pl *input, struct address source)
{
    if (framer->length == 0 && skip_empty_lines(framer, input))
        return (struct frame){FRAME_KEEP_ALIVE};
    return framer->whole_length ? read_body(framer, input, source)
                                : read_headers(framer, input, source);
}
