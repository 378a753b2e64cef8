#include "sip/syntax.h"

#include <ctype.h>
#include <string.h>

#include "base/scan.h"

struct pl span_of(const char *string)
{
    return (struct pl){string, strlen(string)};
}

static bool is_space(char character)
{
    return character == ' ' || character == '\t' || character == '\r' || character == '\n';
}

struct pl span_trim(struct pl span)
{
    while (span.l > 0 && is_space(span.p[0]))
        pl_advance(&span, 1);
    while (span.l > 0 && is_space(span.p[span.l - 1]))
        span.l--;
    return span;
}

struct pl span_unquote(struct pl span)
{
    if (span.l >= 2 && span.p[0] == '"' && span.p[span.l - 1] == '"')
        return (struct pl){span.p + 1, span.l - 2};
    return span;
}

static bool is_same_letter(char one, char other)
{
    const int case_bit = 'a' - 'A';

    return one == other ||
           ((one ^ other) == case_bit && (one | case_bit) >= 'a' && (one | case_bit) <= 'z');
}

bool span_is(struct pl span, const char *word)
{
    size_t same = 0;

    /* Most differ at once, so this is quicker than strlen() and strncasecmp(). */
    while (same < span.l && word[same] && is_same_letter(span.p[same], word[same]))
        same++;
    return same == span.l && !word[same];
}

bool span_is_token(struct pl span)
{
    for (size_t i = 0; i < span.l; i++) {
        if (!isalnum((unsigned char)span.p[i]) && (!span.p[i] || !strchr("-.!%*_+`'~", span.p[i])))
            return false;
    }
    return span.l > 0;
}

static scan_block blanks_and_controls(scan_block block, uint8_t unused)
{
    (void)unused;
    return (block <= ' ') | (block == 0x7f);
}

bool span_is_word(struct pl span)
{
    return span.l > 0 && scan(span.p, span.l, blanks_and_controls, 0) == span.l;
}

bool span_to_number(struct pl span, uint32_t *number)
{
    uint64_t value = 0;

    for (size_t i = 0; i < span.l; i++) {
        if (!isdigit((unsigned char)span.p[i]))
            return false;
        value = value * 10 + (uint64_t)(span.p[i] - '0');
        if (value > UINT32_MAX)
            return false;
    }
    if (span.l > 0)
        *number = (uint32_t)value;
    return span.l > 0;
}

static struct pl take_up_to(struct pl *rest, size_t length)
{
    struct pl taken = {rest->p, length};

    if (rest->l > 0)
        pl_advance(rest, (ssize_t)MIN(length + 1, rest->l));
    return taken;
}

/* Both return where the closing character is, or else the last one. */
static size_t end_of_quotes(struct pl span, size_t opening)
{
    size_t i = opening + 1;

    while (i < span.l && span.p[i] != '"')
        i += span.p[i] == '\\' ? 2 : 1;
    return MIN(i, span.l - 1);
}

static size_t end_of_brackets(struct pl span, size_t opening)
{
    const char *closing = memchr(span.p + opening, '>', span.l - opening);

    return closing ? (size_t)(closing - span.p) : span.l - 1;
}

static scan_block ends_or_opens(scan_block block, uint8_t separator)
{
    return (block == separator) | (block == '"') | (block == '<');
}

struct pl span_take(struct pl *rest, char separator)
{
    size_t i = 0;

    while (i < rest->l) {
        i += scan(rest->p + i, rest->l - i, ends_or_opens, (uint8_t)separator);
        if (i == rest->l || rest->p[i] == separator)
            break;
        i = (rest->p[i] == '"' ? end_of_quotes(*rest, i) : end_of_brackets(*rest, i)) + 1;
    }
    return span_trim(take_up_to(rest, i));
}

struct pl span_take_line(struct pl *rest)
{
    const char *end = rest->l ? memchr(rest->p, '\n', rest->l) : NULL;
    struct pl line = take_up_to(rest, end ? (size_t)(end - rest->p) : rest->l);

    if (line.l > 0 && line.p[line.l - 1] == '\r')
        line.l--;
    return line;
}

struct pl span_head(struct pl value)
{
    return span_take(&value, ';');
}

bool span_parameter(struct pl value, const char *name, struct pl *found)
{
    span_take(&value, ';');
    while (value.l > 0) {
        struct pl parameter = span_take(&value, ';');

        if (span_is(span_take(&parameter, '='), name)) {
            if (found)
                *found = span_trim(parameter);
            return true;
        }
    }
    return false;
}

void span_copy_quoted(struct pl span, char *destination, size_t capacity)
{
    struct text text = text_in(destination, capacity);
    struct pl inside = span_unquote(span);

    for (size_t i = 0; i < inside.l; i++) {
        if (inside.p[i] == '\\' && i + 1 < inside.l)
            i++;
        text_add_bytes(&text, isprint((unsigned char)inside.p[i]) ? &inside.p[i] : "?", 1);
    }
}

void text_add_quoted(struct text *text, const char *string)
{
    text_add(text, "\"");
    for (const char *character = string; *character; character++) {
        if (*character == '"' || *character == '\\')
            text_add(text, "\\");
        text_add_bytes(text, iscntrl((unsigned char)*character) ? " " : character, 1);
    }
    text_add(text, "\"");
}

void text_add_span(struct text *text, struct pl span)
{
    text_add_bytes(text, span.p, span.l);
}
