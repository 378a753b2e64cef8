#include "eirene/uui.h"

#include <string.h>

#include <ctype.h>

enum {
    USER_SPECIFIC_PROTOCOL = 0x00, /* under any other discriminator the content has no elements */
    TAG_CONFIRMATION = 2,          /* of a high priority call (CHPC) */
    TAG_FUNCTIONAL_NUMBER = 5,
    CONFIRMATION_REPORT_LENGTH = 13,
    ELEMENT_HEADER_OCTETS = 2,
    BCD_FILLER = 0xf,
};

_Static_assert(2 * UUI_MAX_OCTETS - 2 * (1 + ELEMENT_HEADER_OCTETS) < NUMBER_SIZE,
               "the longest functional number fits in a struct number");

static unsigned hex_value(char digit)
{
    return (unsigned)(digit <= '9' ? digit - '0' : toupper((unsigned char)digit) - 'A' + 10);
}

const char *uui_from_hex(struct uui *uui, const char *hex, size_t length)
{
    *uui = (struct uui){0};

    for (size_t i = 0; i < length; i++) {
        if (!isxdigit((unsigned char)hex[i]))
            return "it is not hexadecimal";
    }
    if (length % 2 != 0)
        return "it has an odd number of hexadecimal digits";
    if (length / 2 > UUI_MAX_OCTETS)
        return "it is longer than 33 octets";

    for (size_t i = 0; i < length; i += 2)
        uui->octets[uui->length++] = (uint8_t)(hex_value(hex[i]) << 4 | hex_value(hex[i + 1]));
    return NULL;
}

struct uui_hex uui_to_hex(const struct uui *uui)
{
    static const char digits[] = "0123456789ABCDEF";
    struct uui_hex hex = {""};

    for (size_t i = 0; i < uui->length; i++) {
        hex.text[2 * i] = digits[uui->octets[i] >> 4];
        hex.text[2 * i + 1] = digits[uui->octets[i] & 0xf];
    }
    return hex;
}

/* The low half of each octet comes first, and filler may only follow the last digit. */
static bool decode_bcd(const uint8_t *octets, size_t length, struct number *number)
{
    struct number decoded = {""};
    size_t digit_count = 0;

    for (size_t i = 0; i < 2 * length; i++) {
        unsigned half = i % 2 == 0 ? octets[i / 2] & 0xf : octets[i / 2] >> 4;

        if (half == BCD_FILLER)
            continue;
        if (half > 9 || digit_count != i)
            return false;
        decoded.text[digit_count++] = (char)('0' + half);
    }
    if (digit_count == 0)
        return false;
    *number = decoded;
    return true;
}

/* The centre's answer to a confirmation shares the report's tag, but has its cause where a length
 * would be, and nothing after it. */
static size_t value_length(const uint8_t *element)
{
    bool is_answer = element[0] == TAG_CONFIRMATION && element[1] != CONFIRMATION_REPORT_LENGTH;

    return is_answer ? 0 : element[1];
}

bool uui_functional_number(const struct uui *uui, struct number *number)
{
    if (uui->length == 0 || uui->octets[0] != USER_SPECIFIC_PROTOCOL)
        return false;

    for (size_t at = 1; at + ELEMENT_HEADER_OCTETS <= uui->length;) {
        const uint8_t *element = uui->octets + at;
        size_t length = value_length(element);

        at += ELEMENT_HEADER_OCTETS + length;
        if (element[0] == TAG_FUNCTIONAL_NUMBER)
            return at <= uui->length && decode_bcd(element + ELEMENT_HEADER_OCTETS, length, number);
    }
    return false;
}

bool uui_equal(const struct uui *a, const struct uui *b)
{
    return a->length == b->length && memcmp(a->octets, b->octets, a->length) == 0;
}
