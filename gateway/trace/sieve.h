/* Passes quickly over text in which none of some words stands before a ":" or a "=". It knows each
 * by its last two characters, in either case, so it also stops where the word is another. */
#pragma once

#include <stdint.h>

enum {
    SIEVE_BITS = 5 /* for a character */
};

struct sieve {
    uint8_t codes[UINT8_MAX + 1];
    uint8_t stop_of[UINT8_MAX + 1];
    uint8_t stops_after[1 << 2 * SIEVE_BITS];
};

/* It then stops at every "@", and at a separator that follows a blank. */
void sieve_start(struct sieve *sieve);
/* `word` has two characters or more. */
void sieve_add(struct sieve *sieve, const char *word, char separator);
/* The first stop from `at` on, or `end`. It looks back, but not beyond `start`. */
char *sieve_next(const struct sieve *sieve, const char *start, char *at, const char *end);
