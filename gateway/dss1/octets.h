/* Bounded reading and writing of octets, in buffers that the caller owns. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* What is left to read. */
struct octets {
    const uint8_t *start;
    size_t length;
};

/* Both return false, and take nothing, when too little is left. */
bool octets_take(struct octets *rest, size_t length, struct octets *taken);
bool octets_take_one(struct octets *octets, uint8_t *octet);

/* A failure is remembered, so that a writer can add many pieces and check once. */
struct octet_writer {
    uint8_t *start;
    size_t capacity;
    size_t length;
    bool failed;
};

struct octet_writer octets_writer_in(uint8_t *buffer, size_t capacity);
void octets_add(struct octet_writer *writer, const void *octets, size_t length);
void octets_add_one(struct octet_writer *writer, unsigned octet);
/* Adds a tag and a length octet. What this returns goes to octets_close(), after the contents. */
size_t octets_open(struct octet_writer *writer, unsigned tag);
void octets_close(struct octet_writer *writer, size_t contents_start);
/* The length, or 0 after a failure. */
size_t octets_written(const struct octet_writer *writer);
