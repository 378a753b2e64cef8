/* Integers in network byte order, at any alignment. */
#pragma once

#include <stdint.h>

static inline uint16_t read_16(const uint8_t *at)
{
    return (uint16_t)(at[0] << 8 | at[1]);
}

static inline uint32_t read_32(const uint8_t *at)
{
    return (uint32_t)read_16(at) << 16 | read_16(at + 2);
}

/* These return the place after what they wrote. */
static inline uint8_t *write_16(uint8_t *at, uint16_t value)
{
    at[0] = value >> 8;
    at[1] = value & 0xff;
    return at + 2;
}

static inline uint8_t *write_32(uint8_t *at, uint32_t value)
{
    return write_16(write_16(at, value >> 16), value & 0xffff);
}
