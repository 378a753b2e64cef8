#include "registrar/nonce.h"

#include <inttypes.h>
#include <stdio.h>

#include <openssl/crypto.h>
#include <openssl/hmac.h>

#include "base/host.h"

/* A nonce is its time and its serial, and then their signature, all in hex. */
enum {
    FIELD_DIGITS = 16,
    STAMP_DIGITS = 2 * FIELD_DIGITS,
    SIGNATURE_SIZE = 16,
    NONCE_DIGITS = STAMP_DIGITS + 2 * SIGNATURE_SIZE,
};

_Static_assert(sizeof(struct nonce) == NONCE_DIGITS + 1, "a nonce fills its text");

void nonce_issuer_init(struct nonce_issuer *issuer)
{
    host_random(issuer->key, sizeof issuer->key);
    issuer->last_serial = 0;
}

static struct nonce sign(const struct nonce_issuer *issuer, uint64_t issued, uint64_t serial,
                         uint32_t ip)
{
    const uint64_t facts[] = {issued, serial, ip};
    uint8_t signature[EVP_MAX_MD_SIZE];
    struct nonce nonce = {""};

    if (HMAC(EVP_sha256(), issuer->key, sizeof issuer->key, (const uint8_t *)facts, sizeof facts,
             signature, NULL)) {
        snprintf(nonce.text, sizeof nonce.text, "%016" PRIx64 "%016" PRIx64, issued, serial);
        re_snprintf(nonce.text + STAMP_DIGITS, sizeof nonce.text - STAMP_DIGITS, "%w", signature,
                    (size_t)SIGNATURE_SIZE);
    }
    return nonce;
}

struct nonce nonce_issue(struct nonce_issuer *issuer, uint32_t ip)
{
    return sign(issuer, host_now(), ++issuer->last_serial, ip);
}

uint64_t nonce_check(const struct nonce_issuer *issuer, struct pl nonce, uint32_t ip)
{
    if (nonce.l != NONCE_DIGITS)
        return 0;

    uint64_t issued = pl_x64(&(struct pl){nonce.p, FIELD_DIGITS});
    uint64_t serial = pl_x64(&(struct pl){nonce.p + FIELD_DIGITS, FIELD_DIGITS});
    struct nonce genuine = sign(issuer, issued, serial, ip);
    bool is_ours = genuine.text[0] && CRYPTO_memcmp(genuine.text, nonce.p, NONCE_DIGITS) == 0;

    return is_ours && host_now() - issued < NONCE_LIFE_MS ? serial : 0;
}

bool nonce_use_follows(struct nonce_use use, struct nonce_use last)
{
    return use.serial == last.serial ? use.count > last.count : use.serial > last.serial;
}
