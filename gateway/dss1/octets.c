#include "dss1/octets.h"

#include <string.h>

bool octets_take(struct octets *rest, size_t length, struct octets *taken)
{
    if (length > rest->length)
        return false;
    *taken = (struct octets){rest->start, length};
    rest->start += length;
    rest->length -= length;
    return true;
}

bool octets_take_one(struct octets *octets, uint8_t *octet)
{
    struct octets taken;

    if (!octets_take(octets, 1, &taken))
        return false;
    *octet = taken.start[0];
    return true;
}

struct octet_writer octets_writer_in(uint8_t *buffer, size_t capacity)
{
    return (struct octet_writer){.start = buffer, .capacity = capacity};
}

void octets_add(struct octet_writer *writer, const void *octets, size_t length)
{
    if (length > writer->capacity - writer->length) {
        writer->failed = true;
        return;
    }
    memcpy(writer->start + writer->length, octets, length);
    writer->length += length;
}

void octets_add_one(struct octet_writer *writer, unsigned octet)
{
    if (octet > UINT8_MAX)
        writer->failed = true;
    octets_add(writer, &(uint8_t){octet}, 1);
}

size_t octets_open(struct octet_writer *writer, unsigned tag)
{
    octets_add_one(writer, tag);
    octets_add_one(writer, 0);
    return writer->length;
}

void octets_close(struct octet_writer *writer, size_t contents_start)
{
    size_t length = writer->length - contents_start;

    if (length > UINT8_MAX)
        writer->failed = true;
    if (!writer->failed)
        writer->start[contents_start - 1] = length;
}

size_t octets_written(const struct octet_writer *writer)
{
    return writer->failed ? 0 : writer->length;
}
