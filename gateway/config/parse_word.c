/* Values that are one of a few words. */
#include <string.h>
#include <strings.h>

#include "config/parse.h"
#include "config/words.h"

enum {
    MAX_DSCP = 63,
    CHOICES_TEXT_SIZE = 256,
};

static const struct choice switches[] = {
    {"on", true},   {"off", false},   {"yes", true}, {"no", false},
    {"true", true}, {"false", false}, {NULL, 0},
};

/* RFC 2474 (CS), RFC 2597 (AF), RFC 3246 (EF) and RFC 5865 (Voice-Admit). */
static const struct choice code_points[] = {
    {"CS0", 0},   {"CS1", 8},   {"CS2", 16},  {"CS3", 24},         {"CS4", 32},  {"CS5", 40},
    {"CS6", 48},  {"CS7", 56},  {"AF11", 10}, {"AF12", 12},        {"AF13", 14}, {"AF21", 18},
    {"AF22", 20}, {"AF23", 22}, {"AF31", 26}, {"AF32", 28},        {"AF33", 30}, {"AF41", 34},
    {"AF42", 36}, {"AF43", 38}, {"EF", 46},   {"Voice-Admit", 44}, {NULL, 0},
};

const struct choice *parse_choice(const struct value *value, const struct choice *choices)
{
    struct suggestion suggestion = {.typed = value->text};
    TEXT_ON_STACK(listed, CHOICES_TEXT_SIZE);

    for (const struct choice *choice = choices; choice->word; choice++) {
        if (strcasecmp(choice->word, value->text) == 0)
            return choice;
    }
    for (const struct choice *choice = choices; choice->word; choice++) {
        suggestion_consider(&suggestion, choice->word);
        if (choice != choices)
            text_add(&listed, choice[1].word ? ", " : " or ");
        text_add(&listed, choice->word);
    }
    value_refuse(value, "is not %s%s", listed.start,
                 suggestion_text(&suggestion, &value->loader->scratch));
    return NULL;
}

bool parse_switch(const struct value *value, void *field)
{
    const struct choice *choice = parse_choice(value, switches);

    if (choice)
        *(bool *)field = choice->meaning;
    return choice != NULL;
}

bool parse_dscp(const struct value *value, void *field)
{
    uint32_t number;

    if (parse_digits(value->text, strlen(value->text), &number)) {
        *(uint8_t *)field = (uint8_t)number;
        return number <= MAX_DSCP ||
               value_refuse(value, "is not a name such as EF, or a number from 0 to %d", MAX_DSCP);
    }

    const struct choice *choice = parse_choice(value, code_points);

    if (choice)
        *(uint8_t *)field = (uint8_t)choice->meaning;
    return choice != NULL;
}

bool parse_either(const struct value *value, const char *first, const char *second, bool *is_second)
{
    const struct choice choices[] = {{first, false}, {second, true}, {NULL, 0}};
    const struct choice *choice = parse_choice(value, choices);

    if (choice)
        *is_second = choice->meaning;
    return choice != NULL;
}
