/* As much of X.690's basic encoding rules as a Facility element needs. Reading neither recurses nor
 * allocates, and what it returns points into what it reads. */
#pragma once

#include "dss1/octets.h"

enum {
    BER_INTEGER = 0x02,
    BER_OCTET_STRING = 0x04,
    BER_NULL = 0x05,
    BER_OBJECT_IDENTIFIER = 0x06,
    BER_ENUMERATED = 0x0A,
    BER_SEQUENCE = 0x30,
    BER_CONSTRUCTED = 0x20,
    BER_CONTEXT = 0x80,
};

/* Each takes the next value, or returns false and takes nothing. `tag` is the first octet of the
 * identifier. Every form of length is read. */
bool ber_take_any(struct octets *octets, uint8_t *tag, struct octets *contents);
bool ber_take(struct octets *octets, unsigned tag, struct octets *contents);
bool ber_take_integer(struct octets *octets, unsigned tag, int minimum, int maximum, int *value);

/* From -32768 to 32767. */
void ber_add_integer(struct octet_writer *writer, unsigned tag, int value);
