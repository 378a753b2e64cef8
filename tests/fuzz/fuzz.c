#include "fuzz.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"

void check_failed(const char *condition, const char *file, int line)
{
    fprintf(stderr, "%s:%d: not true: %s\n", file, line, condition);
    abort();
}

bool lies_within(const void *part, size_t part_length, const void *whole, size_t whole_length)
{
    size_t offset = (uintptr_t)part - (uintptr_t)whole;

    return part_length == 0 || (offset <= whole_length && part_length <= whole_length - offset);
}

bool is_printable(const char *string)
{
    while (isprint((unsigned char)*string))
        string++;
    return *string == '\0';
}

bool is_whole_lines(const char *string)
{
    while (*string) {
        size_t length = strcspn(string, "\r\n");

        if (length == 0 || strncmp(string + length, "\r\n", 2) != 0)
            return false;
        string += length + 2;
    }
    return true;
}

uint8_t script_octet(struct script *script)
{
    if (script->left == 0)
        return 0;
    script->left--;
    return *script->next++;
}

uint8_t *script_octets(struct script *script, size_t *length)
{
    if (*length > script->left)
        *length = script->left;

    /* NOLINTNEXTLINE(clang-analyzer-optin.portability.UnixAPI): an empty datagram is a case. */
    uint8_t *copy = malloc(*length);

    CHECK(copy);
    memcpy(copy, script->next, *length);
    script->next += *length;
    script->left -= *length;
    return copy;
}

/* In place of the log, whose limits follow the real clock. Formatting shows ASan the arguments. */
void discard_line(enum log_rate rate, enum log_level level, const char *call_id, const char *format,
                  ...) __asm__("__wrap_log_line") __attribute__((format(printf, 4, 5)));

void discard_line(enum log_rate rate, enum log_level level, const char *call_id, const char *format,
                  ...)
{
    char line[256];
    va_list arguments;

    (void)rate;
    (void)level;
    (void)call_id;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
}
