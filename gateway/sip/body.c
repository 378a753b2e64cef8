#include "sip/body.h"

#include <string.h>

enum {
    MAX_NESTING = 3,
    MAX_BOUNDARY = 70, /* RFC 2046 5.1.1 */
};

struct part {
    struct pl type;
    struct pl disposition;
    struct pl content;
};

static bool is_multipart(const struct part *part)
{
    struct pl type = part->type;

    return span_is(span_take(&type, '/'), "multipart");
}

static bool has_handling(const struct part *part, const char *wanted)
{
    struct pl handling;

    return span_parameter(part->disposition, "handling", &handling) && span_is(handling, wanted);
}

static struct part read_part(struct pl text)
{
    struct part part = {.type = PL(TYPE_TEXT)};

    for (struct pl line = span_take_line(&text); line.l > 0; line = span_take_line(&text)) {
        while (text.l > 0 && (text.p[0] == ' ' || text.p[0] == '\t')) {
            struct pl continuation = span_take_line(&text);

            line.l = (size_t)(continuation.p + continuation.l - line.p);
        }

        enum header_id id = header_id_of(span_take(&line, ':'));

        if (id == HEADER_CONTENT_TYPE)
            part.type = span_trim(line);
        else if (id == HEADER_CONTENT_DISPOSITION)
            part.disposition = span_trim(line);
    }
    part.content = text;
    return part;
}

enum delimiter {
    DELIMITER_NONE,
    DELIMITER_NEXT,
    DELIMITER_LAST,
};

/* Takes text off `rest` up to and including the next delimiter line, and leaves it in `before`. */
static enum delimiter take_part(struct pl *rest, struct pl boundary, struct pl *before)
{
    *before = (struct pl){rest->p, 0};
    while (rest->l > 0) {
        struct pl line = span_take_line(rest);

        if (line.l >= boundary.l + 2 && memcmp(line.p, "--", 2) == 0 &&
            memcmp(line.p + 2, boundary.p, boundary.l) == 0) {
            struct pl after =
                span_trim((struct pl){line.p + boundary.l + 2, line.l - boundary.l - 2});

            if (after.l == 0 || span_is(after, "--"))
                return after.l == 0 ? DELIMITER_NEXT : DELIMITER_LAST;
        }
        before->l = (size_t)(line.p + line.l - before->p);
    }
    return DELIMITER_NONE;
}

/* NOLINTNEXTLINE(misc-no-recursion): MAX_NESTING bounds it. */
static enum body_result search(const struct part *part, const char *type, unsigned depth,
                               struct pl *found)
{
    struct pl rest = part->content;
    struct pl boundary;
    struct pl text;

    if (span_trim(rest).l == 0)
        return BODY_ABSENT;
    if (span_is(span_head(part->type), type)) {
        *found = rest;
        return BODY_FOUND;
    }
    if (!is_multipart(part) || depth == MAX_NESTING)
        return has_handling(part, "optional") ? BODY_ABSENT : BODY_UNSUPPORTED;
    if (!span_parameter(part->type, "boundary", &boundary))
        return BODY_MALFORMED;
    boundary = span_unquote(boundary);
    if (boundary.l == 0 || boundary.l > MAX_BOUNDARY)
        return BODY_MALFORMED;

    /* Once the wanted part is there, another costs the call only if it says that it must. */
    enum body_result result = BODY_ABSENT;
    bool has_found = false;
    enum delimiter delimiter = take_part(&rest, boundary, &text);

    if (delimiter == DELIMITER_NONE)
        return BODY_MALFORMED;
    while (delimiter == DELIMITER_NEXT) {
        delimiter = take_part(&rest, boundary, &text);

        struct part inner = read_part(text);
        enum body_result inner_result = search(&inner, type, depth + 1, has_found ? &text : found);

        if (inner_result == BODY_UNSUPPORTED && has_handling(&inner, "required"))
            return BODY_UNSUPPORTED;
        has_found |= inner_result == BODY_FOUND;
        result = MAX(result, inner_result);
    }
    return has_found ? BODY_FOUND : result;
}

enum body_result body_find(const struct message *message, const char *type, struct pl *part)
{
    struct pl encoding = message_header(message, HEADER_CONTENT_ENCODING);
    struct part whole = {
        .type = message_header(message, HEADER_CONTENT_TYPE),
        .disposition = message_header(message, HEADER_CONTENT_DISPOSITION),
        .content = message->body,
    };

    if (span_trim(whole.content).l == 0)
        return BODY_ABSENT;
    if (whole.type.l == 0)
        return BODY_MALFORMED;
    if (encoding.l > 0 && !span_is(encoding, "identity"))
        return BODY_UNSUPPORTED;
    return search(&whole, type, 0, part);
}
