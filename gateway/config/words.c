#include "config/words.h"

#include <ctype.h>
#include <string.h>
#include <utf8proc.h>

#include "base/array.h"

enum {
    LONGEST_COMPARED = 128,
};

/* Which of these opens and which closes depends on the language, so any may do either. */
static const char *const quotes[] = {"\"", "'", "“", "”", "„", "‘", "’", "‚", "«", "»"};

size_t words_quote_length(const char *text)
{
    for (size_t i = 0; i < LENGTH_OF(quotes); i++) {
        if (strncmp(text, quotes[i], strlen(quotes[i])) == 0)
            return strlen(quotes[i]);
    }
    return 0;
}

static bool cut_closing_quote(char *text)
{
    size_t length = strlen(text);

    for (size_t i = 0; i < LENGTH_OF(quotes); i++) {
        size_t quote_length = strlen(quotes[i]);

        if (length >= quote_length && strcmp(text + length - quote_length, quotes[i]) == 0) {
            text[length - quote_length] = '\0';
            return true;
        }
    }
    return false;
}

bool words_start_with_quote(const char *text)
{
    return words_quote_length(text) > 0;
}

char *words_trim(char *text)
{
    size_t length = strlen(text);

    while (length > 0 && text[length - 1] == ' ')
        text[--length] = '\0';
    return text + strspn(text, " ");
}

char *words_unquote(char *text)
{
    char *inside = text + words_quote_length(text);

    if (inside == text)
        return text;
    return cut_closing_quote(inside) ? words_trim(inside) : NULL;
}

char *words_strip_quotes(char *text)
{
    text = words_trim(text);
    while (words_start_with_quote(text))
        text = words_trim(text + words_quote_length(text));
    while (cut_closing_quote(text))
        text = words_trim(text);
    return text;
}

static char *squeeze_spaces(char *text)
{
    char *end = text;

    if (!text)
        return NULL;
    for (const char *next = text; *next; next++) {
        if (next[0] != ' ' || next[1] != ' ')
            *end++ = *next;
    }
    *end = '\0';
    return text;
}

static char *normalise(struct arena *arena, const char *text, utf8proc_option_t options)
{
    uint8_t *mapped = NULL;

    /* The source is valid UTF-8, so only memory can fail, and that leaves NULL. */
    utf8proc_map((const uint8_t *)text, 0, &mapped, UTF8PROC_NULLTERM | UTF8PROC_STABLE | options);
    return arena_adopt(arena, (char *)mapped);
}

char *words_compose_accents(struct arena *arena, const char *text)
{
    return normalise(arena, text, UTF8PROC_COMPOSE);
}

char *words_compose(struct arena *arena, const char *name)
{
    return squeeze_spaces(words_compose_accents(arena, name));
}

char *words_fold(struct arena *arena, const char *name)
{
    return squeeze_spaces(normalise(arena, name, UTF8PROC_COMPOSE | UTF8PROC_CASEFOLD));
}

static size_t least(size_t a, size_t b)
{
    return a < b ? a : b;
}

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* The letters to add, drop, change or swap with their neighbour. Keeps the last three rows of the
 * usual table. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
    size_t rows[3][LONGEST_COMPARED + 1] = {0};

    for (size_t j = 0; j <= b_length; j++)
        rows[0][j] = j;
    for (size_t i = 1; i <= a_length; i++) {
        size_t *row = rows[i % 3];
        const size_t *above = rows[(i + 2) % 3];
        const size_t *two_above = rows[(i + 1) % 3];

        row[0] = i;
        for (size_t j = 1; j <= b_length; j++) {
            size_t changed = above[j - 1] + (same_letter(a[i - 1], b[j - 1]) ? 0 : 1);

            row[j] = least(changed, least(above[j], row[j - 1]) + 1);
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1]))
                row[j] = least(row[j], two_above[j - 2] + 1);
        }
    }
    return rows[a_length % 3][b_length];
}

bool suggestion_consider(struct suggestion *suggestion, const char *known)
{
    size_t typed_length = strnlen(suggestion->typed, LONGEST_COMPARED);
    size_t known_length = strnlen(known, LONGEST_COMPARED);
    size_t longer = typed_length > known_length ? typed_length : known_length;
    size_t distance = edit_distance(suggestion->typed, typed_length, known, known_length);

    if (distance > longer / 2 || (suggestion->nearest && distance >= suggestion->distance))
        return false;
    suggestion->nearest = known;
    suggestion->distance = distance;
    return true;
}

const char *suggestion_text(const struct suggestion *suggestion, struct arena *arena)
{
    const char *text = NULL;

    if (suggestion->nearest)
        text = arena_format(arena, "; did you mean \"%s\"?", suggestion->nearest);
    return text ? text : "";
}
