#include "text.h"

struct text text_in(char *buffer, size_t capacity)
{
    buffer[0] = '\0';
    return (struct text){.start = buffer, .capacity = capacity};
}

void text_overflow(struct text *text, const char *bytes)
{
    memcpy(text->start + text->length, bytes, text_room(text));
    text->length += text_room(text);
    text->start[text->length] = '\0';
    text->overflowed = true;
}

bool text_copy(char *destination, size_t capacity, const char *source)
{
    struct text text = text_in(destination, capacity);

    text_add(&text, source);
    return !text.overflowed;
}
