#include "registrar/digest.h"

#include <ctype.h>
#include <string.h>

#include <openssl/crypto.h>
#include <openssl/evp.h>

#include "base/array.h"

enum {
    NONCE_COUNT_DIGITS = 8,
};

static const struct {
    const char *name;
    const EVP_MD *(*hash)(void);
} algorithms[DIGEST_ALGORITHMS] = {
    [DIGEST_SHA256] = {"SHA-256", EVP_sha256},
    [DIGEST_MD5] = {"MD5", EVP_md5},
};

/* A NULL pointer if the list has no such parameter. */
static struct pl parameter_in(struct pl list, const char *name)
{
    while (list.l > 0) {
        struct pl parameter = span_take(&list, ',');

        if (span_is(span_take(&parameter, '='), name))
            return span_unquote(span_trim(parameter));
    }
    return (struct pl){0};
}

static bool read_algorithm(struct pl name, enum digest_algorithm *algorithm)
{
    for (size_t i = 0; i < DIGEST_ALGORITHMS; i++) {
        *algorithm = (enum digest_algorithm)i;
        if (span_is(name.p ? name : span_of("MD5"), algorithms[i].name))
            return true;
    }
    return false;
}

static bool is_nonce_count(struct pl text)
{
    for (size_t i = 0; i < text.l; i++) {
        if (!isxdigit((unsigned char)text.p[i]))
            return false;
    }
    return text.l == NONCE_COUNT_DIGITS;
}

/* libre's decoder drops the algorithm, so it cannot serve. */
enum credentials_form credentials_parse(struct pl header, struct credentials *credentials)
{
    struct pl scheme = {header.p, 0};

    while (scheme.l < header.l && !isblank((unsigned char)header.p[scheme.l]))
        scheme.l++;
    pl_advance(&header, (ssize_t)scheme.l);
    *credentials = (struct credentials){
        .username = parameter_in(header, "username"),
        .realm = parameter_in(header, "realm"),
        .nonce = parameter_in(header, "nonce"),
        .uri = parameter_in(header, "uri"),
        .qop = parameter_in(header, "qop"),
        .cnonce = parameter_in(header, "cnonce"),
        .nc = parameter_in(header, "nc"),
        .response = parameter_in(header, "response"),
    };
    /* Some telephones announce their name with empty credentials before any challenge. */
    if (!span_is(scheme, "Digest") || credentials->nonce.l == 0 ||
        !read_algorithm(parameter_in(header, "algorithm"), &credentials->algorithm))
        return CREDENTIALS_FOREIGN;
    if (!credentials->username.l || !credentials->realm.l || !credentials->uri.l ||
        !credentials->response.l || !credentials->cnonce.l || !span_is(credentials->qop, "auth") ||
        !is_nonce_count(credentials->nc))
        return CREDENTIALS_MALFORMED;
    credentials->nonce_count = pl_x32(&credentials->nc);
    return CREDENTIALS_READ;
}

struct digest digest_of(enum digest_algorithm algorithm, const struct pl *parts, size_t count)
{
    struct digest digest = {""};
    uint8_t hash[EVP_MAX_MD_SIZE];
    unsigned length = 0;
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    bool good = context && EVP_DigestInit_ex(context, algorithms[algorithm].hash(), NULL);

    for (size_t i = 0; good && i < count; i++)
        good = (i == 0 || EVP_DigestUpdate(context, ":", 1)) &&
               EVP_DigestUpdate(context, parts[i].p, parts[i].l);
    if (good && EVP_DigestFinal_ex(context, hash, &length))
        re_snprintf(digest.text, sizeof digest.text, "%w", hash, (size_t)length);
    EVP_MD_CTX_free(context);
    return digest;
}

bool credentials_prove(const struct credentials *credentials, const char *secret, struct pl method)
{
    const struct pl request_parts[] = {method, credentials->uri};
    struct digest request =
        digest_of(credentials->algorithm, request_parts, LENGTH_OF(request_parts));
    const struct pl parts[] = {
        span_of(secret ? secret : request.text),
        credentials->nonce,
        credentials->nc,
        credentials->cnonce,
        credentials->qop,
        span_of(request.text),
    };
    struct digest expected = digest_of(credentials->algorithm, parts, LENGTH_OF(parts));
    size_t length = strlen(expected.text);

    return credentials->response.l == length &&
           CRYPTO_memcmp(credentials->response.p, expected.text, length) == 0 && secret &&
           request.text[0] && length > 0;
}

void digest_write_challenge(struct text *headers, enum digest_algorithm algorithm,
                            const char *realm, const char *nonce, bool stale)
{
    text_add(headers, "WWW-Authenticate: Digest realm=");
    text_add_quoted(headers, realm);
    text_format(headers, ", nonce=\"%s\", algorithm=%s, qop=\"auth\"%s\r\n", nonce,
                algorithms[algorithm].name, stale ? ", stale=true" : "");
}
