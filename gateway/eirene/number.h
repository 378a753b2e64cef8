/* Subscriber numbers, the patterns that select them, and their rewriting. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum {
    NUMBER_SIZE = 64,
    SERVICE_CODE_LENGTH = 3,
    INTERNATIONAL_CODE_DIGITS = 3, /* of an EIRENE number */
    LONGEST_COUNTRY_CODE = 3,      /* of an E.164 number */
};

/* An EIRENE number (digits), an E.164 number ("+" and digits), or what else a plain SIP peer has
 * as a user name, in printable ASCII. Empty when there is none. */
struct number {
    char text[NUMBER_SIZE];
};

enum number_kind {
    NUMBER_EIRENE,
    NUMBER_E164,
    NUMBER_OTHER,
};

enum number_kind number_kind(const struct number *number);
bool number_equal(const struct number *a, const struct number *b);
/* One of TS 102 744-4-1 annex A. `argument` gets the number behind it, or is empty. */
bool number_is_service_code(const struct number *dialled, struct number *argument);

/* Digits and a leading "+" stand for themselves, X for any one digit, and a last * for the rest,
 * which may be empty and need not be digits. */
struct number_pattern {
    char text[NUMBER_SIZE];
};

/* Returns NULL, or what is wrong with `text`. */
const char *number_pattern_parse(struct number_pattern *pattern, const char *text);
bool number_matches(const struct number *number, const struct number_pattern *pattern);

/* All zeroes changes nothing. */
struct number_rewrite {
    unsigned strip;        /* leading characters to remove, or all if there are fewer */
    struct number prefix;  /* then put in front */
    struct number replace; /* the whole new number, in place of the two above */
};

/* False, with the number unchanged, when the result would be too long. */
bool number_rewrite(struct number *number, const struct number_rewrite *rewrite);
