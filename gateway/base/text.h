/* Builds text in a buffer that the caller owns. An overflow is remembered, so that a writer can
 * add many pieces and check once. The buffer is always terminated. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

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
void text_add(struct text *text, const char *string);
void text_add_bytes(struct text *text, const char *bytes, size_t length);
void text_format(struct text *text, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Copies as much as fits and terminates it. Returns whether all of it did. */
bool text_copy(char *destination, size_t capacity, const char *source);
