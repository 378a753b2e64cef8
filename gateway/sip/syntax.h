/* The small pieces of SIP's grammar (RFC 3261 25.1), on libre's spans. A span points into text that
 * someone else owns, and is not terminated. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include <re.h>

#include "base/text.h"

/* For "%.*s". */
#define SPAN_FORMAT(span) (int)(span).l, (span).l ? (span).p : ""

struct pl span_of(const char *string);
struct pl span_trim(struct pl span);
struct pl span_unquote(struct pl span);
/* In any letter case. */
bool span_is(struct pl span, const char *word);
bool span_is_token(struct pl span);
/* Not empty, and without spaces or control characters. */
bool span_is_word(struct pl span);
/* Digits only, and small enough. */
bool span_to_number(struct pl span, uint32_t *number);

/* Takes what stands before the first `separator` off the front of `rest`, trimmed. A separator
 * inside quotes or angle brackets does not count. */
struct pl span_take(struct pl *rest, char separator);
/* Takes a line off the front of `rest`, without its LF or CRLF. */
struct pl span_take_line(struct pl *rest);
/* What stands before the first ";". */
struct pl span_head(struct pl value);
/* Looks for ";name" or ";name=value". `found` may be NULL. */
bool span_parameter(struct pl value, const char *name, struct pl *found);

/* Copies a quoted string's meaning as printable ASCII, as far as it fits. */
void span_copy_quoted(struct pl span, char *destination, size_t capacity);
void text_add_quoted(struct text *text, const char *string);
void text_add_span(struct text *text, struct pl span);
