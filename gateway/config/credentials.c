#include "config/credentials.h"

#include <ctype.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/md5.h>
#include <openssl/sha.h>
#include <stdlib.h>
#include <string.h>

#include "config/words.h"

/* With letters and digits, these need no escape in a URI's user or in a quoted string. */
#define USERNAME_MARKS "-_.!~*+"

enum {
    MAX_REALM_LENGTH = 128,
};

static bool store(const struct value *value, void *field)
{
    char *copy = arena_copy(&value->loader->config->memory, value->text);

    *(char **)field = copy;
    return copy != NULL;
}

static bool is_username(const char *text)
{
    for (const char *letter = text; *letter; letter++) {
        if (!isalnum((unsigned char)*letter) && !strchr(USERNAME_MARKS, *letter))
            return false;
    }
    return strlen(text) < NUMBER_SIZE;
}

/* A faulty one is not quoted, since it may be "user:password". */
bool parse_username(const struct value *value, void *field)
{
    if (is_username(value->text))
        return store(value, field);
    findings_error(&value->loader->findings, value->line,
                   "username: write up to %d of the letters a-z, digits and " USERNAME_MARKS,
                   NUMBER_SIZE - 1);
    return false;
}

bool parse_realm(const struct value *value, void *field)
{
    for (const char *letter = value->text; *letter; letter++) {
        if (!isprint((unsigned char)*letter) || strchr("\"\\", *letter))
            return value_refuse(value, "is not plain ASCII without \" and \\");
    }
    if (strlen(value->text) > MAX_REALM_LENGTH)
        return value_refuse(value, "is longer than %d characters", MAX_REALM_LENGTH);
    return store(value, field);
}

/* An editor may save accents decomposed; a keyboard types them composed. */
bool parse_password(const struct value *value, void *field)
{
    const char *password = words_compose_accents(&value->loader->scratch, value->text);

    *(const char **)field = password;
    return password != NULL;
}

static bool read_digest(const struct value *value, size_t octets, char **field)
{
    size_t length = strlen(value->text);

    if (length != 2 * octets || strspn(value->text, "0123456789abcdefABCDEF") != length)
        return value_refuse(value,
                            "is not %zu hexadecimal digits, the hash of "
                            "username:realm:password",
                            2 * octets);
    if (!store(value, field))
        return false;
    for (char *digit = *field; *digit; digit++)
        *digit = (char)tolower((unsigned char)*digit);
    return true;
}

bool parse_digest_md5(const struct value *value, void *field)
{
    return read_digest(value, MD5_DIGEST_LENGTH, field);
}

bool parse_digest_sha256(const struct value *value, void *field)
{
    return read_digest(value, SHA256_DIGEST_LENGTH, field);
}

/* NULL also where the system's policy forbids the algorithm, as FIPS does MD5. */
static char *hash_in_hex(struct arena *memory, const EVP_MD *algorithm, const char *input)
{
    uint8_t digest[EVP_MAX_MD_SIZE];
    unsigned length = 0;
    TEXT_ON_STACK(hex, 2 * EVP_MAX_MD_SIZE + 1);

    if (!EVP_Digest(input, strlen(input), digest, &length, algorithm, NULL)) {
        ERR_clear_error();
        return NULL;
    }
    for (unsigned i = 0; i < length; i++)
        text_format(&hex, "%02x", digest[i]);
    return arena_copy(memory, hex.start);
}

static void hash_password(struct loader *loader, const struct section *section,
                          struct console_config *console, const char *password)
{
    struct arena *memory = &loader->config->memory;
    const char *input =
        arena_format(&loader->scratch, "%s:%s:%s", console->username, console->realm, password);

    if (!input)
        return;
    console->digest_md5 = hash_in_hex(memory, EVP_md5(), input);
    console->digest_sha256 = hash_in_hex(memory, EVP_sha256(), input);
    if (!console->digest_sha256)
        findings_error(&loader->findings, keys_line(section, "password"),
                       "password: OpenSSL cannot compute SHA-256");
}

void credentials_finish(struct loader *loader, const struct section *section,
                        struct console_config *console, const char *password)
{
    bool registers = password || console->digest_md5 || console->digest_sha256;

    if (!keys_line(section, "username")) {
        console->username = arena_copy(&loader->config->memory, section->name);
        if (registers && !is_username(section->name))
            findings_error(&loader->findings, section->line,
                           "[console %s] needs the key \"username\", since its name cannot be one",
                           section->name);
    }
    if (password && console->username && console->realm)
        hash_password(loader, section, console, password);
}

static const char *username_of(const struct section *section)
{
    return ((const struct peer_config *)section->settings)->console->username;
}

static unsigned username_line(const struct section *section)
{
    unsigned line = keys_line(section, "username");

    return line ? line : section->line;
}

static int compare_usernames_then_lines(const void *left, const void *right)
{
    const struct section *a = *(const struct section *const *)left;
    const struct section *b = *(const struct section *const *)right;
    int order = strcmp(username_of(a), username_of(b));

    return order ? order : (a->line > b->line) - (a->line < b->line);
}

void credentials_check_all(struct loader *loader)
{
    const struct section **sorted =
        arena_array(&loader->scratch, loader->config->peer_count, sizeof(struct section *));
    size_t count = 0;

    if (!sorted)
        return;
    for (struct section *section = loader->document.sections; section; section = section->next) {
        if (section->type == &console_section && !keys_line(section, "address") &&
            username_of(section))
            sorted[count++] = section;
    }
    qsort(sorted, count, sizeof(struct section *), compare_usernames_then_lines);
    for (size_t first = 0, i = 1; i < count; i++) {
        if (strcmp(username_of(sorted[i]), username_of(sorted[first])) != 0)
            first = i;
        else
            findings_error(&loader->findings, username_line(sorted[i]),
                           "the username \"%s\" is also that of console \"%s\" (line %u)",
                           username_of(sorted[i]), sorted[first]->name,
                           username_line(sorted[first]));
    }
}
