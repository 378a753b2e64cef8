#include "config/secret.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "config/words.h"

#define PASSWORD "password"

enum {
    LONGEST_SLIP = 2,
};

bool secret_resembles_key(const char *text)
{
    char start[sizeof PASSWORD];
    struct suggestion suggestion = {.typed = start};

    text_copy(start, sizeof start, text);
    return suggestion_consider(&suggestion, PASSWORD) && suggestion.distance <= LONGEST_SLIP;
}

/* Host names and section names may resemble the word too, but no `=` follows those. */
static bool starts_assignment(const char *text)
{
    const char *end = text;

    if (tolower((unsigned char)*text) != PASSWORD[0] || !secret_resembles_key(text))
        return false;
    while (isalnum((unsigned char)*end) || *end == '_')
        end++;
    end += strspn(end, " ");
    return *end == '=' || (*end == ':' && strncasecmp(text, PASSWORD, strlen(PASSWORD)) == 0);
}

/* RFC 3261 19.1.1: sip:user:password@host. */
static char *find_in_uri(char *text)
{
    char *colon = strchr(text, ':');

    if (colon && strncasecmp(text, "sip", strlen("sip")) == 0 && colon <= text + strlen("sips"))
        colon = strchr(colon + 1, ':');
    return colon && text[0] != '/' && strchr(colon, '@') ? colon : NULL;
}

bool secret_cut_off(char *text)
{
    char *start = text;

    while (*start && !starts_assignment(start))
        start++;
    if (!*start)
        start = find_in_uri(text);
    if (start)
        *start = '\0';
    return start != NULL;
}

/* Only a mark between spaces is surely a comment; "abc #1" could be the password. */
static const char *read_bare(char *text)
{
    for (char *mark = text; (mark = strpbrk(mark, ";#")); mark++) {
        bool after_space = mark == text || mark[-1] == ' ';

        if (after_space && (mark[1] == ' ' || mark[1] == '\0')) {
            *mark = '\0';
            break;
        }
        if (after_space || *mark == ';')
            return "has a ; or # that may start a comment; put quotes round the value";
    }

    const char *comma = strrchr(words_trim(text), ',');

    return comma && comma[1] == '\0' ? "ends with a comma; if that is part of it, use quotes"
                                     : NULL;
}

/* A plain quote is closed by its like, and a typographic one by any typographic one. */
static bool closes(const char *opening, const char *candidate)
{
    size_t length = words_quote_length(candidate);
    size_t spaces = strspn(candidate + length, " ");
    char next = candidate[length + spaces];

    if (words_quote_length(opening) == 1 ? *candidate != *opening : length <= 1)
        return false;
    return next == '\0' || (spaces > 0 && (next == ';' || next == '#'));
}

const char *secret_unquote(char *text, const char **secret)
{
    char *inside = text + words_quote_length(text);
    char *closing = NULL;

    *secret = inside;
    if (inside == text)
        return read_bare(text);
    for (char *letter = inside; *letter; letter++) {
        if (!closes(text, letter))
            continue;
        if (closing)
            return "could end at either of two quotes; put the other kind, ' or \", round it";
        closing = letter;
    }
    if (!closing)
        return "lacks its closing quote, or has more than a comment after it";
    *closing = '\0';
    return NULL;
}
