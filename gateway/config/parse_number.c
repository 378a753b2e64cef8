/* What can be dialled: numbers, patterns of numbers, and DTMF sequences. */
#include <ctype.h>
#include <string.h>

#include "config/parse.h"

static bool store(const struct value *value, struct number *number)
{
    return text_copy(number->text, sizeof number->text, value->text) ||
           value_refuse(value, "is longer than %d characters", NUMBER_SIZE - 1);
}

static bool is_user_name(const char *text)
{
    for (const char *letter = text; *letter; letter++) {
        if (!isalnum((unsigned char)*letter) && !strchr("-_.", *letter))
            return false;
    }
    return isalpha((unsigned char)text[0]);
}

bool parse_number(const struct value *value, void *field)
{
    if (!store(value, field))
        return false;
    return number_kind(field) != NUMBER_OTHER ||
           value_refuse(value, "is not a number: digits, with or without a leading +");
}

bool parse_number_prefix(const struct value *value, void *field)
{
    return strcmp(value->text, "+") == 0 ? store(value, field) : parse_number(value, field);
}

bool parse_number_or_user(const struct value *value, void *field)
{
    if (!store(value, field))
        return false;
    return number_kind(field) != NUMBER_OTHER || is_user_name(value->text) ||
           value_refuse(value, "is neither a number nor a SIP user name such as desk-1");
}

bool parse_number_pattern(const struct value *value, void *field)
{
    const char *fault = number_pattern_parse(field, value->text);

    return !fault || value_refuse(value, "is not a number pattern: %s", fault);
}

bool parse_group_sequence(const struct value *value, void *field)
{
    const char *fault = group_sequence_parse(field, value->text, strlen(value->text));

    return !fault || value_refuse(value, "is not a DTMF sequence: %s", fault);
}
