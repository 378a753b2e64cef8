/* The SRTP key in a session description: the a=crypto attribute of RFC 4568. Plain data. */
#pragma once

#include "media/media.h"
#include "sip/syntax.h"

/* `cipher` is MEDIA_PLAIN when there is none. */
struct crypto {
    enum media_cipher cipher;
    uint32_t tag;
    uint8_t key[MEDIA_KEY_OCTETS];
};

/* False, with `crypto` untouched, for an attribute that asks for anything we do not have. */
bool crypto_read(struct pl value, struct crypto *crypto);
/* Adds a whole line, or nothing. */
void crypto_write(const struct crypto *crypto, struct text *body);
bool crypto_equal(const struct crypto *a, const struct crypto *b);
