#include "sip/sdes.h"

#include <ctype.h>
#include <string.h>

#include "base/array.h"

enum {
    KEY_CHARACTERS = MEDIA_KEY_OCTETS / 3 * 4,
};

static const char *const suites[] = {
    [MEDIA_AES_CM_128_HMAC_SHA1_80] = "AES_CM_128_HMAC_SHA1_80",
    [MEDIA_AES_CM_128_HMAC_SHA1_32] = "AES_CM_128_HMAC_SHA1_32",
};

static struct pl take_word(struct pl *rest)
{
    *rest = span_trim(*rest);
    return span_take(rest, ' ');
}

/* One key, without an MKI. A lifetime is passed over: no call comes near the shortest in use. */
static bool read_key(struct pl parameters, uint8_t *key)
{
    if (pl_strchr(&parameters, ';') || !span_is(span_take(&parameters, ':'), "inline"))
        return false;

    struct pl encoded = span_take(&parameters, '|');
    size_t length = MEDIA_KEY_OCTETS;

    for (size_t i = 0; i < encoded.l; i++) {
        if (!isalnum((unsigned char)encoded.p[i]) && encoded.p[i] != '+' && encoded.p[i] != '/')
            return false;
    }
    return encoded.l == KEY_CHARACTERS && !pl_strchr(&parameters, ':') &&
           base64_decode(encoded.p, encoded.l, key, &length) == 0;
}

/* RFC 4568 6.3.7: only a session parameter that starts with "-" may be ignored. WSH is a hint. */
static bool can_ignore(struct pl parameters)
{
    for (struct pl word = take_word(&parameters); word.l > 0; word = take_word(&parameters)) {
        if (word.p[0] != '-' && !span_is(span_take(&word, '='), "WSH"))
            return false;
    }
    return true;
}

bool crypto_read(struct pl value, struct crypto *crypto)
{
    struct crypto read = {MEDIA_PLAIN};
    bool has_tag = span_to_number(take_word(&value), &read.tag);
    struct pl suite = take_word(&value);

    for (size_t cipher = MEDIA_PLAIN + 1; cipher < LENGTH_OF(suites); cipher++) {
        if (span_is(suite, suites[cipher]))
            read.cipher = (enum media_cipher)cipher;
    }
    if (!has_tag || read.cipher == MEDIA_PLAIN || !read_key(take_word(&value), read.key) ||
        !can_ignore(value))
        return false;
    *crypto = read;
    return true;
}

void crypto_write(const struct crypto *crypto, struct text *body)
{
    char encoded[KEY_CHARACTERS];
    size_t length = sizeof encoded;

    if (crypto->cipher != MEDIA_PLAIN &&
        base64_encode(crypto->key, sizeof crypto->key, encoded, &length) == 0)
        text_format(body, "a=crypto:%u %s inline:%.*s\r\n", crypto->tag, suites[crypto->cipher],
                    (int)length, encoded);
}

bool crypto_equal(const struct crypto *a, const struct crypto *b)
{
    return a->cipher == b->cipher && a->tag == b->tag && memcmp(a->key, b->key, sizeof a->key) == 0;
}
