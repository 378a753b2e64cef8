/* Passes quickly over text in which none of some words stands before a ":" or a "=". It knows each
 * by a hash of its last two characters, in either case, so it also stops where the word is another.
 * It stops at every "@" too, and at a separator that follows a blank. */
#pragma once

#include "base/scan.h"

enum {
    SIEVE_MOST_WORDS = 12,
};

/* It starts zeroed. */
struct sieve {
    scan_block endings[SIEVE_MOST_WORDS];
    size_t word_count;
};

/* `word` has two characters or more. */
void sieve_add(struct sieve *sieve, const char *word);
/* The first stop from `at` on, or `end`. It looks back, but not beyond `start`. */
char *sieve_next(const struct sieve *sieve, const char *start, char *at, char *end);
