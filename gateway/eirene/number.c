#include "eirene/number.h"

#include <ctype.h>
#include <string.h>

#include "base/array.h"
#include "base/text.h"

static bool is_digits(const char *text)
{
    return text[0] != '\0' && text[strspn(text, "0123456789")] == '\0';
}

enum number_kind number_kind(const struct number *number)
{
    if (is_digits(number->text))
        return NUMBER_EIRENE;
    if (number->text[0] == '+' && is_digits(number->text + 1))
        return NUMBER_E164;
    return NUMBER_OTHER;
}

bool number_equal(const struct number *a, const struct number *b)
{
    return strcmp(a->text, b->text) == 0;
}

bool number_is_service_code(const struct number *dialled, struct number *argument)
{
    static const struct {
        char code[SERVICE_CODE_LENGTH + 1];
        bool takes_number;
    } codes[] = {{"*90", true},  {"*91", false}, {"*65", false},
                 {"*85", false}, {"*67", true},  {"*82", true}};

    for (size_t i = 0; i < LENGTH_OF(codes); i++) {
        if (strncmp(dialled->text, codes[i].code, SERVICE_CODE_LENGTH) != 0)
            continue;
        text_copy(argument->text, sizeof argument->text, dialled->text + SERVICE_CODE_LENGTH);
        return codes[i].takes_number ? number_kind(argument) != NUMBER_OTHER : !argument->text[0];
    }
    return false;
}

const char *number_pattern_parse(struct number_pattern *pattern, const char *text)
{
    struct number_pattern parsed = {""};
    size_t length = strlen(text);

    if (length == 0)
        return "the pattern is empty; * matches every number";
    if (length >= sizeof parsed.text)
        return "the pattern is longer than 63 characters";

    for (size_t i = 0; i < length; i++) {
        char symbol = (char)toupper((unsigned char)text[i]);

        if (!strchr("0123456789X+*", symbol))
            return "a pattern is made of digits, X for one digit, and * for the rest";
        if (symbol == '+' && i != 0)
            return "+ can only come first";
        if (symbol == '*' && i != length - 1)
            return "* can only come last; X stands for one digit";
        parsed.text[i] = symbol;
    }
    *pattern = parsed;
    return NULL;
}

bool number_matches(const struct number *number, const struct number_pattern *pattern)
{
    const char *actual = number->text;
    const char *wanted = pattern->text;

    for (; *wanted != '\0' && *wanted != '*'; wanted++, actual++) {
        if (*wanted == 'X' ? !isdigit((unsigned char)*actual) : *actual != *wanted)
            return false;
    }
    return *wanted == '*' || *actual == '\0';
}

bool number_rewrite(struct number *number, const struct number_rewrite *rewrite)
{
    struct number result = {""};
    struct text text = text_in(result.text, sizeof result.text);

    if (rewrite->replace.text[0] != '\0') {
        text_add(&text, rewrite->replace.text);
    } else {
        text_add(&text, rewrite->prefix.text);
        text_add(&text, number->text + strnlen(number->text, rewrite->strip));
    }
    if (text.overflowed)
        return false;
    *number = result;
    return true;
}
