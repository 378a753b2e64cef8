#include "trace/mask.h"

#include <ctype.h>
#include <limits.h>
#include <stdbool.h>
#include <string.h>
#include <strings.h>

#include "base/array.h"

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

static inline bool ends_with(const char *start, const char *at, const char *word, size_t length)
{
    /* Every word ends in a letter, and one bit is all that tells its two cases apart. */
    return (size_t)(at - start) >= length && (at[-1] | ('a' - 'A')) == word[length - 1] &&
           strncasecmp(at - length, word, length) == 0;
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

/* Whether a header's value, and the words that end before `at`, hide what a body holds. */
static bool is_opaque_encoding(const char *start, const char *name_end, char *at, const char *end)
{
    static const char *const names[] = {"content-encoding", "transfer-encoding", "\ne"};
    static const char *const plain[] = {"identity", "binary", "8bit", "7bit"};
    bool is_encoding = false;

    for (size_t i = 0; i < LENGTH_OF(names); i++)
        is_encoding |= ends_with(start, name_end, names[i], strlen(names[i]));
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

/* RFC 3261 19.1.1: "sip:user:password@", but not "sip:host:5060;x=y@". */
static void mask_password(const char *start, char *at_sign)
{
    char *at = at_sign;
    unsigned colons = 0;

    while (at > start && (isalnum((unsigned char)at[-1]) || !is_among(at[-1], BLANK "<>\"@")))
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

static masker *masker_after(const char *start, const char *name_end, char separator)
{
#define RULE(name, separator, mask)                                                                \
    {                                                                                              \
        name, sizeof(name) - 1, separator, mask                                                    \
    }
    static const struct {
        const char *name;
        size_t length;
        char separator;
        masker *mask;
    } rules[] = {
        RULE("authorization", ':', mask_credentials),
        RULE("authentication-info", ':', mask_credentials),
        RULE("inline", ':', mask_key),
        RULE("key-mgmt", ':', mask_after_method),
        RULE("ice-pwd", ':', mask_line),
        RULE("\nk", '=', mask_after_method),
        RULE("password", '=', mask_parameter),
        /* Headers inside a URI. */
        RULE("authorization", '=', mask_parameter),
        RULE("body", '=', mask_parameter),
    };
#undef RULE

    for (size_t i = 0; i < LENGTH_OF(rules); i++) {
        if (rules[i].separator == separator &&
            ends_with(start, name_end, rules[i].name, rules[i].length))
            return rules[i].mask;
    }
    return NULL;
}

void mask_secrets(char *message, size_t length)
{
    char *end = message + length;
    bool body_is_opaque = false;

    for (char *at = message; at < end;) {
        static const bool matters[UCHAR_MAX + 1] = {
            ['@'] = true, [':'] = true, ['='] = true, ['\n'] = true};
        char byte = *at++;

        if (!matters[(unsigned char)byte])
            continue;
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
