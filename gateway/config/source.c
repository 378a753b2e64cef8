#include "config/source.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

#include "base/array.h"

enum {
    MAX_FILE_MIB = 16,
    MAX_FILE_BYTES = MAX_FILE_MIB << 20,
    REPLACEMENT_CHARACTER = 0xfffd,
    BYTE_ORDER_MARK = 0xfeff,
    DOS_END_OF_FILE = 0x1a,
    HIGH_SURROGATES = 0xd800,
    LOW_SURROGATES = 0xdc00,
    SURROGATE_BITS = 10,
    FIRST_SUPPLEMENTARY = 0x10000,
    NO_CHARACTER = -1,
};

struct encoding {
    size_t unit_size;
    bool big_endian;
};

struct cursor {
    const uint8_t *next;
    size_t left;
    struct encoding encoding;
};

/* Returns 0 or an errno value. The caller frees *bytes either way. */
static int read_stream(FILE *file, uint8_t **bytes, size_t *length)
{
    for (size_t capacity = BUFSIZ; !feof(file); capacity *= 2) {
        uint8_t *larger = realloc(*bytes, capacity);

        if (!larger)
            return ENOMEM;
        *bytes = larger;
        *length += fread(larger + *length, 1, capacity - *length, file);
        if (ferror(file))
            return errno;
        if (*length > MAX_FILE_BYTES)
            return EFBIG;
    }
    return 0;
}

static int read_file(const char *path, uint8_t **bytes, size_t *length)
{
    FILE *file = fopen(path, "rbe");

    if (!file)
        return errno;
    int error = read_stream(file, bytes, length);

    fclose(file);
    return error;
}

static void skip(struct cursor *cursor, size_t length)
{
    length = length < cursor->left ? length : cursor->left;
    cursor->next += length;
    cursor->left -= length;
}

static uint32_t peek_unit(const struct cursor *cursor)
{
    size_t size = cursor->encoding.unit_size;
    uint32_t unit = 0;

    if (cursor->left < size)
        return REPLACEMENT_CHARACTER;
    for (size_t i = 0; i < size; i++)
        unit = unit << 8 | cursor->next[cursor->encoding.big_endian ? i : size - 1 - i];
    return unit;
}

static uint32_t take_unit(struct cursor *cursor)
{
    uint32_t unit = peek_unit(cursor);

    skip(cursor, cursor->encoding.unit_size);
    return unit;
}

static bool is_surrogate(uint32_t unit, uint32_t half)
{
    return unit >> SURROGATE_BITS == half >> SURROGATE_BITS;
}

static int32_t take_wide_character(struct cursor *cursor)
{
    uint32_t code = take_unit(cursor);

    if (is_surrogate(code, HIGH_SURROGATES) && is_surrogate(peek_unit(cursor), LOW_SURROGATES))
        code = FIRST_SUPPLEMENTARY + ((code - HIGH_SURROGATES) << SURROGATE_BITS) +
               (take_unit(cursor) - LOW_SURROGATES);
    return utf8proc_codepoint_valid((int32_t)code) ? (int32_t)code : REPLACEMENT_CHARACTER;
}

static int32_t take_character(struct cursor *cursor)
{
    int32_t character;

    if (cursor->encoding.unit_size > 1)
        return take_wide_character(cursor);
    utf8proc_ssize_t length =
        utf8proc_iterate(cursor->next, (utf8proc_ssize_t)cursor->left, &character);

    skip(cursor, length > 0 ? (size_t)length : 1);
    return length > 0 ? character : REPLACEMENT_CHARACTER;
}

/* How many bytes read as ASCII text. A byte-order mark vouches for all of them. */
static size_t plausible_bytes(struct cursor cursor)
{
    size_t count = 0;

    if (peek_unit(&cursor) == BYTE_ORDER_MARK)
        return cursor.left;
    while (cursor.left > 0) {
        uint32_t unit = take_unit(&cursor);

        if (unit <= INT8_MAX && (isprint((int)unit) || isspace((int)unit)))
            count += cursor.encoding.unit_size;
    }
    return count;
}

/* Keys are ASCII, so a wide encoding shows in much of the file, and by chance in next to none.
 * UTF-32 comes first because its byte-order mark starts with UTF-16's. */
static struct encoding detect_encoding(const uint8_t *bytes, size_t length)
{
    static const struct encoding wide[] = {{4, false}, {4, true}, {2, false}, {2, true}};
    struct encoding best = {.unit_size = 1};
    size_t best_count = length / 8;

    for (size_t i = 0; i < LENGTH_OF(wide); i++) {
        size_t count = plausible_bytes((struct cursor){bytes, length, wide[i]});

        if (count > best_count) {
            best = wide[i];
            best_count = count;
        }
    }
    return best;
}

static int32_t tidy(int32_t character, int32_t previous)
{
    if (character == '\n')
        return previous == '\r' ? NO_CHARACTER : '\n';
    if (character == '\r')
        return '\n';
    if (character == '\t' || character == '\f' || character == DOS_END_OF_FILE)
        return ' ';

    switch (utf8proc_category(character)) {
    case UTF8PROC_CATEGORY_ZS:
        return ' ';
    case UTF8PROC_CATEGORY_CF:
        return NO_CHARACTER;
    case UTF8PROC_CATEGORY_CC:
    case UTF8PROC_CATEGORY_ZL:
    case UTF8PROC_CATEGORY_ZP:
        return REPLACEMENT_CHARACTER;
    default:
        return character;
    }
}

static char *decode(struct arena *arena, const uint8_t *bytes, size_t length)
{
    struct cursor cursor = {bytes, length, detect_encoding(bytes, length)};
    /* At worst, every byte is replaced. */
    uint8_t *text = arena_array(arena, length + 1, strlen(SOURCE_UNREADABLE));
    uint8_t *end = text;
    int32_t previous = NO_CHARACTER;

    while (text && cursor.left > 0) {
        int32_t character = take_character(&cursor);
        int32_t tidied = tidy(character, previous);

        if (tidied != NO_CHARACTER)
            end += utf8proc_encode_char(tidied, end);
        previous = character;
    }
    return (char *)text;
}

char *source_read(const char *path, struct findings *findings)
{
    uint8_t *bytes = NULL;
    size_t length = 0;
    char *text = NULL;
    int error = read_file(path, &bytes, &length);

    if (error == EFBIG)
        findings_error(findings, WHOLE_FILE, "the file is larger than %d MiB", MAX_FILE_MIB);
    else if (error)
        findings_error(findings, WHOLE_FILE, "cannot read the file: %s", strerror(error));
    else
        text = decode(findings->arena, bytes, length);
    free(bytes);
    return text;
}
