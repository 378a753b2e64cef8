#include "config/secret.h"

#include <ctype.h>
#include <string.h>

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

bool secret_cut_off(char *text)
{
    char *colon = strchr(text, ':');
    const char *equals = strrchr(text, '=');
    const char *last_colon = strrchr(text, ':');
    const char *end = !equals || (last_colon && last_colon > equals) ? last_colon : equals;

    for (char *word = text; end && word < end; word++) {
        if (tolower((unsigned char)*word) == PASSWORD[0] && secret_resembles_key(word)) {
            *word = '\0';
            return true;
        }
    }
    if (!colon || !strchr(colon, '@'))
        return false;
    *colon = '\0';
    return true;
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
    if (inside == text) {
        const char *comma = strrchr(text, ',');

        return strchr(text, ';') || (comma && comma[1] == '\0')
                   ? "has a semicolon, or a comma at its end; if that is part of it, use quotes"
                   : NULL;
    }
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
