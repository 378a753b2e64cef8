#include "trace/mask.h"

#include <ctype.h>
#include <stdbool.h>
#include <string.h>
#include <strings.h>

#include "base/array.h"
#include "trace/sieve.h"

#define BLANK " \t\r\n"

/* Each of these masks what starts at `at`, and returns where the search goes on. */
typedef char *masker(char *at, char *end);

static bool is_among(char byte, const char *set)
{
    while (*set && *set != byte)
        set++;
    return *set != '\0';
}

static char *find_any(char *at, const char *end, const char *set)
{
    while (at < end && !is_among(*at, set))
        at++;
    return at;
}

static char *skip_any(char *at, const char *end, const char *set)
{
    while (at < end && is_among(*at, set))
        at++;
    return at;
}

static bool starts_with(const char *at, const char *end, const char *word)
{
    return (size_t)(end - at) >= strlen(word) && strncasecmp(at, word, strlen(word)) == 0;
}

static bool ends_with(const char *start, const char *at, const char *word)
{
    size_t length = strlen(word);

    return (size_t)(at - start) >= length && strncasecmp(at - length, word, length) == 0;
}

static char *blot(char *at, char *until)
{
    for (; at < until; at++) {
        if (!is_among(*at, BLANK))
            *at = 'X';
    }
    return until;
}

static char *end_of_header(char *at, const char *end)
{
    at = find_any(at, end, "\n");
    while (end - at > 1 && is_among(at[1], " \t"))
        at = find_any(at + 1, end, "\n");
    return at;
}

static bool is_digest_grammar(const char *word, const char *end)
{
    static const char *const words[] = {
        "Digest", "Basic", "Bearer",  "username",  "realm",     "nonce",
        "uri",    "qop",   "nc",      "response",  "cnonce",    "opaque",
        "auth",   "MD5",   "SHA-256", "algorithm", "nextnonce", "rspauth",
    };

    for (size_t i = 0; i < LENGTH_OF(words); i++) {
        if ((size_t)(end - word) == strlen(words[i]) && starts_with(word, end, words[i]))
            return true;
    }
    return false;
}

static char *mask_quoted(char *at, const char *end)
{
    char *closing = at;

    while (closing < end && *closing != '"')
        closing += *closing == '\\' && end - closing > 1 ? 2 : 1;
    blot(at, closing);
    return closing < end ? closing + 1 : closing;
}

/* All goes but the punctuation and the words of the grammar (RFC 3261 25.1). */
static char *mask_credentials(char *at, char *end)
{
    end = end_of_header(at, end);
    while ((at = skip_any(at, end, BLANK ",=")) < end) {
        char *after = find_any(at, end, BLANK ",=\"");

        if (*at == '"')
            at = mask_quoted(at + 1, end);
        else
            at = is_digest_grammar(at, after) ? after : blot(at, after);
    }
    return end;
}

/* RFC 4568 6.1: the lifetime and the MKI stay. */
static char *mask_key(char *at, char *end)
{
    at = skip_any(at, end, " \t");
    return blot(at, find_any(at, end, BLANK "|;<"));
}

static char *mask_line(char *at, char *end)
{
    return blot(at, find_any(at, end, "\n"));
}

/* RFC 4566 5.12 and RFC 4567 3.1: the method comes first, and stays. */
static char *mask_after_method(char *at, char *end)
{
    at = find_any(at, end, ": \n");
    return at < end && *at != '\n' ? mask_line(at + 1, end) : at;
}

static char *mask_parameter(char *at, char *end)
{
    if (at < end && *at == '"')
        return mask_quoted(at + 1, find_any(at, end, "\n"));
    return blot(at, find_any(at, end, BLANK "&;>\""));
}

static const char *const encoding_headers[] = {"content-encoding", "transfer-encoding", "\ne"};

/* Whether a header's value, and the words that end before `at`, hide what a body holds. */
static bool is_opaque_encoding(const char *start, const char *name_end, char *at, const char *end)
{
    static const char *const plain[] = {"identity", "binary", "8bit", "7bit"};
    bool is_encoding = false;

    for (size_t i = 0; i < LENGTH_OF(encoding_headers); i++)
        is_encoding |= ends_with(start, name_end, encoding_headers[i]);
    if (!is_encoding)
        return false;
    at = skip_any(at, end, BLANK);
    for (size_t i = 0; i < LENGTH_OF(plain); i++) {
        if (starts_with(at, end, plain[i]))
            return false;
    }
    return true;
}

/* Up to the next boundary of a multipart body, if there is one. */
static char *mask_body(char *at, char *end)
{
    char *boundary = memmem(at, (size_t)(end - at), "\r\n--", strlen("\r\n--"));

    return blot(at, boundary ? boundary : end);
}

static char *after_scheme(char *at, const char *end)
{
    static const char *const schemes[] = {"sip:", "sips:", "://"};

    for (; at < end; at++) {
        for (size_t i = 0; i < LENGTH_OF(schemes); i++) {
            if (starts_with(at, end, schemes[i]))
                return at + strlen(schemes[i]);
        }
    }
    return at;
}

static bool delimits_user(char byte)
{
    static const bool delimiters[UINT8_MAX + 1] = {
        [' '] = true, ['\t'] = true, ['\r'] = true, ['\n'] = true,
        ['<'] = true, ['>'] = true,  ['"'] = true,  ['@'] = true};

    return delimiters[(uint8_t)byte];
}

/* RFC 3261 19.1.1: "sip:user:password@", but not "sip:host:5060;x=y@". */
static void mask_password(const char *start, char *at_sign)
{
    char *at = at_sign;
    unsigned colons = 0;

    while (at > start && !delimits_user(at[-1]))
        colons += *--at == ':';
    if (colons < 2) /* the scheme has one */
        return;
    while ((at = find_any(after_scheme(at, at_sign), at_sign, ":")) < at_sign) {
        char *after_port = skip_any(++at, at_sign, "0123456789");

        if (after_port == at || !is_among(*after_port, ";?/")) {
            blot(at, at_sign);
            return;
        }
    }
}

static const struct {
    const char *name;
    char separator;
    masker *mask;
} rules[] = {
    {"authorization", ':', mask_credentials},
    {"authentication-info", ':', mask_credentials},
    {"inline", ':', mask_key},
    {"key-mgmt", ':', mask_after_method},
    {"ice-pwd", ':', mask_line},
    {"\nk", '=', mask_after_method},
    {"password", '=', mask_parameter},
    /* Headers inside a URI. */
    {"authorization", '=', mask_parameter},
    {"body", '=', mask_parameter},
};

static masker *masker_after(const char *start, const char *name_end, char separator)
{
    for (size_t i = 0; i < LENGTH_OF(rules); i++) {
        if (rules[i].separator == separator && ends_with(start, name_end, rules[i].name))
            return rules[i].mask;
    }
    return NULL;
}

static const struct sieve *sieve_of_names(void)
{
    _Static_assert(LENGTH_OF(rules) + LENGTH_OF(encoding_headers) <= SIEVE_MOST_WORDS, "no room");
    static struct sieve sieve;

    if (sieve.word_count > 0)
        return &sieve;
    for (size_t i = 0; i < LENGTH_OF(rules); i++)
        sieve_add(&sieve, rules[i].name);
    for (size_t i = 0; i < LENGTH_OF(encoding_headers); i++)
        sieve_add(&sieve, encoding_headers[i]);
    return &sieve;
}

void mask_secrets(char *message, size_t length)
{
    const struct sieve *sieve = sieve_of_names();
    char *end = message + length;
    char *at = message;
    bool body_is_opaque = false;

    /* The sieve would pass over the empty line that begins a body. */
    while ((at = body_is_opaque ? at : sieve_next(sieve, message, at, end)) < end) {
        char byte = *at++;

        if (byte == '@') {
            mask_password(message, at - 1);
        } else if (byte == ':' || byte == '=') {
            const char *name_end = at - 1;

            while (name_end > message && isspace((unsigned char)name_end[-1]))
                name_end--;

            masker *mask = masker_after(message, name_end, byte);

            body_is_opaque |= byte == ':' && is_opaque_encoding(message, name_end, at, end);
            at = mask ? mask(at, end) : at;
        } else if (body_is_opaque && byte == '\n' &&
                   (starts_with(at, end, "\r\n") || starts_with(at, end, "\n"))) {
            at = mask_body(at, end);
            body_is_opaque = false;
        }
    }
}
