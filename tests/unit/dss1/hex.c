#include "hex.h"

struct bytes from_hex(const char *hex)
{
    struct bytes bytes = {0};

    for (hex += strspn(hex, " "); *hex; hex += 2 + strspn(hex + 2, " ")) {
        assert_true(strspn(hex, "0123456789ABCDEF") >= 2 && bytes.length < sizeof bytes.octets);
        bytes.octets[bytes.length++] = strtoul((char[]){hex[0], hex[1], '\0'}, NULL, 16);
    }
    return bytes;
}

void assert_hex(const uint8_t *octets, size_t length, const char *expected)
{
    struct bytes bytes = from_hex(expected);

    if (length == bytes.length && memcmp(octets, bytes.octets, length) == 0)
        return;
    for (size_t i = 0; i < length; i++)
        print_error("%02X ", octets[i]);
    fail_msg("is not %s", expected);
}

uint8_t *exact_copy(const uint8_t *octets, size_t length)
{
    uint8_t *copy = malloc(length ? length : 1);

    assert_non_null(copy);
    return memcpy(copy, octets, length);
}
