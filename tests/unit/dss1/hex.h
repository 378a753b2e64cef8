/* Octets written as hexadecimal text, in which spaces are free. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "base/array.h"

struct bytes {
    size_t length;
    uint8_t octets[600];
};

struct bytes from_hex(const char *hex);
void assert_hex(const uint8_t *octets, size_t length, const char *expected);
/* A copy with no room behind it, so that a sanitizer sees any read too far. The caller frees it. */
uint8_t *exact_copy(const uint8_t *octets, size_t length);
