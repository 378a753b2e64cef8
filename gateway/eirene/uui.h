/* User-user information (TS 103 389 6.4.7): a protocol discriminator, then the elements of
 * TS 102 610. It is carried unchanged; decoding is only for people to read. */
#pragma once

#include <stdint.h>

#include "eirene/number.h"

enum {
    UUI_MAX_OCTETS = 33,
};

/* `length` is 0 when there is none. */
struct uui {
    uint8_t length;
    uint8_t octets[UUI_MAX_OCTETS];
};

struct uui_hex {
    char text[2 * UUI_MAX_OCTETS + 1];
};

bool uui_equal(const struct uui *a, const struct uui *b);

/* Returns NULL, or what is wrong with the text, leaving `uui` empty. */
const char *uui_from_hex(struct uui *uui, const char *hex, size_t length);
/* In upper case. */
struct uui_hex uui_to_hex(const struct uui *uui);

/* Finds tag 5. False, with `number` untouched, when it is absent, empty or damaged. */
bool uui_functional_number(const struct uui *uui, struct number *number);
