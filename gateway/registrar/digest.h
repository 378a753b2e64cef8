/* Digest authentication with qop=auth (RFC 3261 22.4, RFC 8760). */
#pragma once

#include "sip/syntax.h"

/* In the order of our preference. */
enum digest_algorithm {
    DIGEST_SHA256,
    DIGEST_MD5,
};

enum {
    DIGEST_ALGORITHMS = 2,
};

/* In lower-case hex. Empty if it could not be computed. */
struct digest {
    char text[65];
};

/* An Authorization header. The spans point into it, and are without their quotes. */
struct credentials {
    enum digest_algorithm algorithm;
    struct pl username;
    struct pl realm;
    struct pl nonce;
    struct pl uri;
    struct pl qop;
    struct pl cnonce;
    struct pl nc;
    struct pl response;
    uint32_t nonce_count; /* what `nc` says */
};

enum credentials_form {
    CREDENTIALS_READ,
    CREDENTIALS_FOREIGN, /* of a scheme or an algorithm that we do not have */
    CREDENTIALS_MALFORMED,
};

enum credentials_form credentials_parse(struct pl header, struct credentials *credentials);

/* `secret` is H(username:realm:password). NULL proves nothing, and takes as long. */
bool credentials_prove(const struct credentials *credentials, const char *secret, struct pl method);

/* The hash of the parts, with a colon between each two. */
struct digest digest_of(enum digest_algorithm algorithm, const struct pl *parts, size_t count);

void digest_write_challenge(struct text *headers, enum digest_algorithm algorithm,
                            const char *realm, const char *nonce, bool stale);
