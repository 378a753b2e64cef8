/* docs/configuration.md says what the tables of keys say. */
#include <stdlib.h>

#include "config/schema.h"
#include "files.h"

static char manual[1 << 16];

/* A copy of what lies between `opening` and the next `closing`. */
static char *part_of_manual(const char *opening, const char *closing)
{
    const char *start = strstr(manual, opening);

    assert_non_null(start);
    start += strlen(opening);

    const char *end = strstr(start, closing);

    assert_non_null(end);
    return strndup(start, (size_t)(end - start));
}

static size_t occurrences(const char *text, const char *part)
{
    size_t count = 0;

    for (; (text = strstr(text, part)); text++)
        count++;
    return count;
}

static void assert_has_row(const char *chapter, const struct key *key)
{
    TEXT_ON_STACK(row, BUFSIZ);

    text_format(&row, "\n| `%s` |", key->name);
    if (key->required)
        text_add(&row, " required |");
    else if (key->preset)
        text_format(&row, " `%s` |", key->preset);
    if (!strstr(chapter, row.start))
        fail_msg("the manual lacks the row%s", row.start);
}

static void the_manual_has_exactly_the_keys_and_defaults_of_each_section(void **state)
{
    size_t count = 0;

    (void)state;
    for (; section_types[count]; count++) {
        const struct section_type *type = section_types[count];
        TEXT_ON_STACK(heading, BUFSIZ);

        text_format(&heading, "\n## `[%s%s]`", type->kind, type->named ? " NAME" : "");

        char *chapter = part_of_manual(heading.start, "\n## ");

        for (size_t i = 0; i < keys_count(type); i++)
            assert_has_row(chapter, keys_at(type, i));
        assert_int_equal(occurrences(chapter, "\n| `"), keys_count(type));
        free(chapter);
    }
    assert_int_equal(occurrences(manual, "\n## `["), count);
}

static void the_opening_example_loads_without_a_word(void **state)
{
    char *example = part_of_manual("```ini\n", "```");

    (void)state;
    assert_int_equal(load_good(example)->route_count, 2);
    assert_string_equal(report(), "");
    free(example);
}

static bool read_manual(const char *path)
{
    FILE *file = fopen(path, "r");

    if (!file)
        return false;
    bool whole = fread(manual, 1, sizeof manual - 1, file) > 0 && feof(file);

    fclose(file);
    return whole;
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_manual_has_exactly_the_keys_and_defaults_of_each_section),
        cmocka_unit_test(the_opening_example_loads_without_a_word),
    };

    if (argc != 2 || !read_manual(argv[1])) {
        fputs("usage: test_manual docs/configuration.md\n", stderr);
        return EXIT_FAILURE;
    }
    return cmocka_run_group_tests(tests, files_open, files_close);
}
