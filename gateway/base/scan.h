/* Searches text sixteen characters at a time, in the compiler's vectors: an operator acts on each
 * character of a block, and a comparison makes each all ones or all zeros. */
#pragma once

#include <endian.h>
#include <limits.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

enum {
    SCAN_BLOCK = 16,
};

typedef uint8_t scan_block __attribute__((vector_size(SCAN_BLOCK)));

/* Marks the characters that end a search. `given` is passed on from scan(). */
typedef scan_block scan_test(scan_block block, uint8_t given);

static inline scan_block scan_block_at(const char *at)
{
    scan_block block;

    memcpy(&block, at, sizeof block);
    return block;
}

/* SCAN_BLOCK if there is none. */
static inline size_t scan_first_mark(scan_block marks)
{
    uint64_t halves[2];

    memcpy(halves, &marks, sizeof halves);
    if (halves[0])
        return (size_t)__builtin_ctzll(le64toh(halves[0])) / CHAR_BIT;
    if (halves[1])
        return (size_t)__builtin_ctzll(le64toh(halves[1])) / CHAR_BIT + sizeof halves[0];
    return SCAN_BLOCK;
}

/* How many characters come before the first that `test` marks. It reads none beyond `length`. */
__attribute__((always_inline)) static inline size_t scan(const char *text, size_t length,
                                                         scan_test *test, uint8_t given)
{
    if (length < SCAN_BLOCK) {
        char padded[SCAN_BLOCK] = {0};

        if (length > 0)
            memcpy(padded, text, length);

        size_t first = scan_first_mark(test(scan_block_at(padded), given));

        return first < length ? first : length;
    }

    /* The last block may overlap the one before it. */
    size_t last = length - SCAN_BLOCK;

    for (size_t at = 0;; at = at + SCAN_BLOCK < last ? at + SCAN_BLOCK : last) {
        size_t first = scan_first_mark(test(scan_block_at(text + at), given));

        if (first < SCAN_BLOCK || at == last)
            return at + first;
    }
}

/* Characters that are no letters change too, but not into letters. */
static inline scan_block scan_lower_case(scan_block block)
{
    return block | ('a' - 'A');
}

static inline scan_block scan_alphanumerics(scan_block block)
{
    return (scan_lower_case(block) - 'a' <= 'z' - 'a') | (block - '0' <= 9);
}
