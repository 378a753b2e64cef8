#include "text.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

struct text text_in(char *buffer, size_t capacity)
{
    buffer[0] = '\0';
    return (struct text){.start = buffer, .capacity = capacity};
}

static size_t room(const struct text *text)
{
    return text->capacity - text->length - 1;
}

void text_add_bytes(struct text *text, const char *bytes, size_t length)
{
    if (length > room(text)) {
        length = room(text);
        text->overflowed = true;
    }
    if (length > 0)
        memcpy(text->start + text->length, bytes, length);
    text->length += length;
    text->start[text->length] = '\0';
}

void text_add(struct text *text, const char *string)
{
    text_add_bytes(text, string, strlen(string));
}

void text_format(struct text *text, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    int wanted = vsnprintf(text->start + text->length, room(text) + 1, format, arguments);
    va_end(arguments);

    if (wanted < 0 || (size_t)wanted > room(text)) {
        text->length += strlen(text->start + text->length);
        text->overflowed = true;
    } else {
        text->length += (size_t)wanted;
    }
}

bool text_copy(char *destination, size_t capacity, const char *source)
{
    struct text text = text_in(destination, capacity);

    text_add(&text, source);
    return !text.overflowed;
}
