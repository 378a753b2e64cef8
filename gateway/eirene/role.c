/* An international functional number is a 3-digit international code, a call type, the user's
 * number and a function code (EIRENE SRS 9.5). */
#include "eirene/role.h"

#include <string.h>

#include "base/array.h"

enum {
    CALL_TYPE_DIGITS = 1,
};

struct function {
    const char *code; /* NULL ends a table */
    const char *name;
};

struct layout {
    char call_type;
    const char *noun;
    size_t shortest; /* these two count the digits of the user's number */
    size_t longest;
    size_t function_digits;
    const struct function *functions;
};

static const struct function on_board[] = {
    {"01", "driver"},   {"02", "driver 2"}, {"03", "driver 3"},       {"04", "driver 4"},
    {"05", "driver 5"}, {"07", "intercom"}, {"08", "public address"}, {"10", "chief conductor"},
    {"20", "catering"}, {NULL, NULL},
};

static const struct function of_controllers[] = {
    {"01", "primary"},
    {"02", "secondary"},
    {"03", "power supply"},
    {NULL, NULL},
};

static const struct function unnamed[] = {{NULL, NULL}};

static const struct layout layouts[] = {
    {'2', "Train", 5, 8, 2, on_board},
    {'3', "Engine", 8, 8, 2, on_board},
    {'4', "Coach", 9, 9, 2, on_board},
    {'6', "Team", 5, 5, 4, unnamed},
    {'7', "Controller", 5, 5, 2, of_controllers},
};

static const struct layout *layout_of(const char *national)
{
    size_t length = strlen(national);

    for (size_t i = 0; i < LENGTH_OF(layouts); i++) {
        const struct layout *layout = &layouts[i];
        size_t fixed = CALL_TYPE_DIGITS + layout->function_digits;

        if (national[0] == layout->call_type && length >= fixed + layout->shortest &&
            length <= fixed + layout->longest)
            return layout;
    }
    return NULL;
}

static void add_function(const struct layout *layout, const char *code, struct text *text)
{
    const struct function *function = layout->functions;

    while (function->code && strcmp(function->code, code) != 0)
        function++;
    if (function->code)
        text_format(text, " %s", function->name);
    else
        text_format(text, " function %s", code);
}

void role_describe(const struct number *functional_number, struct text *text)
{
    const char *digits = functional_number->text;
    const char *national = digits + strnlen(digits, INTERNATIONAL_CODE_DIGITS);
    const struct layout *layout = layout_of(national);

    /* Some equipment leaves the international code out. Where the digits also read that way, as
     * 37075000501 does, a wrong role would be worse for the dispatcher than none. */
    if (number_kind(functional_number) != NUMBER_EIRENE || !layout || layout_of(digits)) {
        text_add(text, digits);
        return;
    }

    const char *user = national + CALL_TYPE_DIGITS;
    size_t user_digits = strlen(user) - layout->function_digits;

    text_format(text, "%s %.*s", layout->noun, (int)user_digits, user);
    add_function(layout, user + user_digits, text);
}
