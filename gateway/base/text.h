/* Builds text in a buffer that the caller owns. An overflow is remembered, so that a writer can
 * add many pieces and check once. The buffer is always terminated. */
#pragma once

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct text {
    char *start;
    size_t length;
    size_t capacity;
    bool overflowed;
};

/* Declares an empty `struct text name` with its buffer on the stack. */
#define TEXT_ON_STACK(name, size)                                                                  \
    char name##_buffer[size];                                                                      \
    struct text name = text_in(name##_buffer, size)

struct text text_in(char *buffer, size_t capacity);
void text_add_integer(struct text *text, int64_t value);
void text_format(struct text *text, const char *format, ...) __attribute__((format(printf, 2, 3)));
void text_format_list(struct text *text, const char *format, va_list arguments)
    __attribute__((format(printf, 2, 0)));

/* Copies as much as fits and terminates it. Returns whether all of it did. */
bool text_copy(char *destination, size_t capacity, const char *source);

static inline size_t text_room(const struct text *text)
{
    return text->capacity - text->length - 1;
}

/* Fills what room there is from `bytes`, which are more. */
void text_overflow(struct text *text, const char *bytes);

/* These two are inline because most pieces are short literals, which then cost a few stores. */
static inline void text_add_bytes(struct text *text, const char *bytes, size_t length)
{
    char *end = text->start + text->length;

    if (length > text_room(text)) {
        text_overflow(text, bytes);
    } else if (length > 0) {
        text->length += length;
        memcpy(end, bytes, length);
        end[length] = '\0';
    }
}

static inline void text_add(struct text *text, const char *string)
{
    text_add_bytes(text, string, strlen(string));
}
