/* Words as people type them: with stray spaces and quotes, in any case, slightly misspelt. */
#pragma once

#include "config/arena.h"

/* These three work in place, and return where the text now starts. */
char *words_trim(char *text);
/* Takes off one pair of quotes, plain or typographic. NULL when the closing one is missing. */
char *words_unquote(char *text);
/* Takes off all quotes at either end, paired or not, as the items of `"a, b"` need. */
char *words_strip_quotes(char *text);

bool words_start_with_quote(const char *text);
/* In bytes, of the quote that the text starts with, or 0. */
size_t words_quote_length(const char *text);

/* Unicode's form NFC. The arena owns it; NULL when out of memory. */
char *words_compose_accents(struct arena *arena, const char *text);
/* The same with single spaces. */
char *words_compose(struct arena *arena, const char *name);
/* The same without letter case: two spellings of one name fold to equal strings. */
char *words_fold(struct arena *arena, const char *name);

/* Looks for the known word that an unknown one was meant to be. It borrows the strings. */
struct suggestion {
    const char *typed;
    const char *nearest; /* NULL while nothing comes near */
    size_t distance;
};

/* Returns whether `known` is the nearest so far. */
bool suggestion_consider(struct suggestion *suggestion, const char *known);
/* `; did you mean "x"?` or an empty string, to end a message with. Never NULL. */
const char *suggestion_text(const struct suggestion *suggestion, struct arena *arena);
