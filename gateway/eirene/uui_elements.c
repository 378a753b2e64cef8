#include "eirene/uui_elements.h"

enum {
    ELEMENT_HEADER_OCTETS = 2,
    BCD_FILLER = 0xf,
};

_Static_assert(2 * UUI_MAX_OCTETS - 2 * (1 + ELEMENT_HEADER_OCTETS) < NUMBER_SIZE,
               "the digits of the longest element fit in a struct number");

const char *uui_check_discriminator(const struct uui *uui)
{
    if (uui->length == 0)
        return "there is no user-user information";
    if (uui->octets[0] != UUI_USER_SPECIFIC_PROTOCOL)
        return "it does not start with the protocol discriminator 00";
    return NULL;
}

bool uui_next_element(struct uui_walk *walk, struct uui_raw_element *element)
{
    if (uui_check_discriminator(walk->uui) || 1 + walk->consumed >= walk->uui->length)
        return false;

    const uint8_t *start = walk->uui->octets + 1 + walk->consumed;
    size_t left = walk->uui->length - 1 - walk->consumed;

    if (left < ELEMENT_HEADER_OCTETS) {
        *element = (struct uui_raw_element){start[0], UUI_FORM_CUT_SHORT, start + 1, 0};
    } else if (start[0] == UUI_TAG_RECEIVER_REPORT && start[1] != UUI_REPORT_OCTETS) {
        *element = (struct uui_raw_element){start[0], UUI_FORM_ANSWER, start + 1, 1};
    } else {
        size_t room = left - ELEMENT_HEADER_OCTETS;
        bool whole = start[1] <= room;

        *element = (struct uui_raw_element){start[0], whole ? UUI_FORM_WHOLE : UUI_FORM_CUT_SHORT,
                                            start + ELEMENT_HEADER_OCTETS, whole ? start[1] : room};
    }
    walk->consumed += (size_t)(element->value - start) + element->length;
    return true;
}

/* The low half of each octet comes first, and filler may only follow the last digit. */
bool uui_decode_digits(const uint8_t *octets, size_t length, struct number *number)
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
    *number = decoded;
    return true;
}
