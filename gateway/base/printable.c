#include "printable.h"

#include <stdio.h>
#include <string.h>
#include <time.h>
#include <utf8proc.h>

#include "array.h"

static const struct {
    int32_t first;
    int32_t last;
} unprintable[] = {
    {0x0000, 0x001f}, /* C0 */
    {0x007f, 0x009f}, /* DEL and C1 */
    {0x061c, 0x061c}, /* Arabic letter mark */
    {0x200e, 0x200f}, /* direction marks */
    {0x2028, 0x202e}, /* line and paragraph separators; direction overrides */
    {0x2066, 0x2069}, /* direction isolates */
};

/* The size of the printable character that `bytes` starts with, or 0. */
static size_t printable_size(const unsigned char *bytes, size_t length)
{
    if (bytes[0] >= ' ' && bytes[0] <= '~')
        return 1;

    int32_t character = 0;
    utf8proc_ssize_t size = utf8proc_iterate(bytes, (utf8proc_ssize_t)length, &character);

    for (size_t i = 0; i < LENGTH_OF(unprintable); i++) {
        if (character >= unprintable[i].first && character <= unprintable[i].last)
            return 0;
    }
    return size > 0 ? (size_t)size : 0;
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
