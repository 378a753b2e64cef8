#include "eirene/uui.h"

#include <ctype.h>
#include <string.h>

#include "eirene/uui_elements.h"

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

bool uui_functional_number(const struct uui *uui, struct number *number)
{
    struct uui_walk walk = {.uui = uui};
    struct uui_raw_element element;
    struct number digits;

    while (uui_next_element(&walk, &element)) {
        if (element.tag != UUI_TAG_FUNCTIONAL_NUMBER)
            continue;
        if (element.form != UUI_FORM_WHOLE ||
            !uui_decode_digits(element.value, element.length, &digits) || digits.text[0] == '\0')
            return false;
        *number = digits;
        return true;
    }
    return false;
}

bool uui_equal(const struct uui *a, const struct uui *b)
{
    return a->length == b->length && memcmp(a->octets, b->octets, a->length) == 0;
}
