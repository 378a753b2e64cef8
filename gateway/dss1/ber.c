#include "dss1/ber.h"

enum {
    LONG_TAG = 0x1F,
    MORE = 0x80,
    INDEFINITE_LENGTH = 0x80,
    END_OF_CONTENTS = 0x00,
    LONGEST_INTEGER = 4,
};

struct header {
    uint8_t tag;
    bool indefinite;
    size_t length; /* 0 if indefinite */
};

static bool take_tag(struct octets *octets, uint8_t *tag)
{
    if (!octets_take_one(octets, tag))
        return false;
    for (uint8_t octet = (*tag & LONG_TAG) == LONG_TAG ? MORE : 0; octet & MORE;) {
        if (!octets_take_one(octets, &octet))
            return false;
    }
    return true;
}

static bool take_header(struct octets *octets, struct header *header)
{
    uint8_t octet;

    if (!take_tag(octets, &header->tag) || !octets_take_one(octets, &octet))
        return false;
    header->indefinite = octet == INDEFINITE_LENGTH;
    header->length = octet & MORE ? 0 : octet;
    for (unsigned left = octet & MORE ? octet & ~MORE : 0; left > 0; left--) {
        if (header->length > octets->length || !octets_take_one(octets, &octet))
            return false;
        header->length = header->length << 8 | octet;
    }
    return !header->indefinite || header->tag & BER_CONSTRUCTED;
}

/* 8.1.3.6: the contents last until the end mark that matches. */
static bool take_to_end_mark(struct octets *octets, struct octets *contents)
{
    contents->start = octets->start;
    for (size_t depth = 1; depth > 0;) {
        struct header header;
        struct octets skipped;

        contents->length = (size_t)(octets->start - contents->start);
        if (!take_header(octets, &header) || !octets_take(octets, header.length, &skipped))
            return false;
        if (header.indefinite)
            depth++;
        else if (header.tag == END_OF_CONTENTS && header.length == 0)
            depth--;
    }
    return true;
}

bool ber_take_any(struct octets *octets, uint8_t *tag, struct octets *contents)
{
    struct octets rest = *octets;
    struct header header;

    if (!take_header(&rest, &header))
        return false;
    if (!(header.indefinite ? take_to_end_mark(&rest, contents)
                            : octets_take(&rest, header.length, contents)))
        return false;
    *tag = header.tag;
    *octets = rest;
    return true;
}

bool ber_take(struct octets *octets, unsigned tag, struct octets *contents)
{
    uint8_t found;

    return octets->length > 0 && octets->start[0] == tag && ber_take_any(octets, &found, contents);
}

bool ber_take_integer(struct octets *octets, unsigned tag, int minimum, int maximum, int *value)
{
    struct octets rest = *octets;
    struct octets contents;

    if (!ber_take(&rest, tag, &contents) || contents.length == 0 ||
        contents.length > LONGEST_INTEGER)
        return false;

    int64_t number = contents.start[0] > INT8_MAX ? -1 : 0;

    for (size_t i = 0; i < contents.length; i++)
        number = number * 256 + contents.start[i];
    if (number < minimum || number > maximum)
        return false;
    *value = (int)number;
    *octets = rest;
    return true;
}

void ber_add_integer(struct octet_writer *writer, unsigned tag, int value)
{
    size_t start = octets_open(writer, tag);

    if (value < INT16_MIN || value > INT16_MAX)
        writer->failed = true;
    if (value < INT8_MIN || value > INT8_MAX)
        octets_add_one(writer, (uint16_t)value >> 8);
    octets_add_one(writer, (uint8_t)value);
    octets_close(writer, start);
}
