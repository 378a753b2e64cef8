/* A call's messages take dozens of formats, nearly all of strings and decimal numbers. Those are
 * written here, since vsnprintf() is slow to set up. It gets the rest from any other conversion on.
 */
#include <stdio.h>
#include <string.h>

#include "text.h"

static void add_unsigned(struct text *text, uint64_t value)
{
    char digits[sizeof "18446744073709551615"];
    char *first = digits + sizeof digits;

    do {
        *--first = (char)('0' + value % 10);
        value /= 10;
    } while (value > 0);
    text_add_bytes(text, first, (size_t)(digits + sizeof digits - first));
}

void text_add_integer(struct text *text, int64_t value)
{
    if (value < 0)
        text_add(text, "-");
    add_unsigned(text, value < 0 ? -(uint64_t)value : (uint64_t)value);
}

/* A negative `most` is no limit. NULL is the caller's mistake, but must not end the calls. */
static void add_string(struct text *text, const char *string, int most)
{
    if (string)
        text_add_bytes(text, string, most < 0 ? strlen(string) : strnlen(string, (size_t)most));
    else if (most < 0)
        text_add(text, "(null)");
}

__attribute__((format(printf, 2, 0))) static void
add_by_library(struct text *text, const char *format, va_list arguments)
{
    int wanted = vsnprintf(text->start + text->length, text_room(text) + 1, format, arguments);

    if (wanted < 0 || (size_t)wanted > text_room(text)) {
        text->length += strlen(text->start + text->length);
        text->overflowed = true;
    } else {
        text->length += (size_t)wanted;
    }
}

void text_format_list(struct text *text, const char *format, va_list arguments)
{
    for (;;) {
        const char *mark = strchrnul(format, '%');

        text_add_bytes(text, format, (size_t)(mark - format));
        if (!mark[0])
            return;
        format = mark + strlen("%s");
        if (mark[1] == 's') {
            add_string(text, va_arg(arguments, const char *), -1);
        } else if (mark[1] == 'u') {
            add_unsigned(text, va_arg(arguments, unsigned));
        } else if (mark[1] == 'd') {
            text_add_integer(text, va_arg(arguments, int));
        } else if (mark[1] == 'z' && mark[2] == 'u') {
            add_unsigned(text, va_arg(arguments, size_t));
            format = mark + strlen("%zu");
        } else if (mark[1] == '.' && mark[2] == '*' && mark[3] == 's') {
            int most = va_arg(arguments, int);

            add_string(text, va_arg(arguments, const char *), most);
            format = mark + strlen("%.*s");
        } else {
            format = mark;
            add_by_library(text, format, arguments);
            return;
        }
    }
}

void text_format(struct text *text, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    text_format_list(text, format, arguments);
    va_end(arguments);
}
