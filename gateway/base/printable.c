#include "printable.h"

#include <stdio.h>
#include <string.h>
#include <time.h>

#include "array.h"

static const struct {
    uint32_t first;
    uint32_t last;
} unprintable[] = {
    {0x0000, 0x001f},       /* C0 */
    {0x007f, 0x009f},       /* DEL and C1 */
    {0x061c, 0x061c},       /* Arabic letter mark */
    {0x200e, 0x200f},       /* direction marks */
    {0x2028, 0x202e},       /* line and paragraph separators; direction overrides */
    {0x2066, 0x2069},       /* direction isolates */
    {0xd800, 0xdfff},       /* RFC 3629 3: surrogates are no characters */
    {0x110000, UINT32_MAX}, /* nor is anything beyond Unicode */
};

static bool is_printable(uint32_t character)
{
    for (size_t i = 0; i < LENGTH_OF(unprintable); i++) {
        if (character <= unprintable[i].last)
            return character < unprintable[i].first;
    }
    return false;
}

/* The size of the printable character that `bytes` starts with, or 0. */
static size_t printable_size(const unsigned char *bytes, size_t length)
{
    static const uint32_t least_of_size[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};

    if (bytes[0] < 0x80)
        return is_printable(bytes[0]) ? 1 : 0;
    if (bytes[0] < 0xc0 || bytes[0] >= 0xf8)
        return 0;

    size_t size = 2U + (bytes[0] >= 0xe0) + (bytes[0] >= 0xf0);
    uint32_t character = bytes[0] & (0x7fU >> size);

    if (size > length)
        return 0;
    for (size_t i = 1; i < size; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        character = character << 6 | (bytes[i] & 0x3fU);
    }
    return character >= least_of_size[size] && is_printable(character) ? size : 0;
}

static void add_whole(struct text *text, const char *bytes, size_t length)
{
    if (text->length + length < text->capacity)
        text_add_bytes(text, bytes, length);
    else
        text->overflowed = true;
}

void text_add_printable(struct text *text, const char *bytes, size_t length)
{
    size_t done = 0;

    while (done < length && !text->overflowed) {
        const unsigned char *next = (const unsigned char *)bytes + done;
        size_t size = printable_size(next, length - done);

        if (size > 0) {
            add_whole(text, bytes + done, size);
            done += size;
        } else {
            char escape[sizeof "\\xff"];

            snprintf(escape, sizeof escape, "\\x%02x", *next);
            add_whole(text, escape, strlen(escape));
            done++;
        }
    }
}

void text_add_utc_time(struct text *text, int64_t since_1970_ms)
{
    time_t seconds = (time_t)(since_1970_ms / 1000);
    struct tm utc = {0};

    gmtime_r(&seconds, &utc);
    text_format(text, "%04d-%02d-%02dT%02d:%02d:%02d.%03dZ", utc.tm_year + 1900, utc.tm_mon + 1,
                utc.tm_mday, utc.tm_hour, utc.tm_min, utc.tm_sec, (int)(since_1970_ms % 1000));
}
