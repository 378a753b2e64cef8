/* docs/configuration.md says what the tables of keys say. */
#include <stdlib.h>

#include "config/schema.h"
#include "files.h"

static char manual[1 << 16];

/* A copy of what lies between `opening` and the next `closing`, or the end. */
static char *part_of_manual(const char *from, const char *opening, const char *closing)
{
    const char *start = strstr(from, opening);

    assert_non_null(start);
    start += strlen(opening);

    const char *end = strstr(start, closing);

    return end ? strndup(start, (size_t)(end - start)) : strdup(start);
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

/* A table that several sections share is described with the first of them. */
static bool is_shared_with_earlier(const struct key_table *table, const struct section_type *type)
{
    for (const struct section_type *const *earlier = section_types; *earlier != type; earlier++) {
        for (const struct key_table *const *other = (*earlier)->tables; *other; other++) {
            if (*other == table)
                return true;
        }
    }
    return false;
}

static void assert_describes(const char *chapter, const struct section_type *type)
{
    size_t rows = 0;

    for (const struct key_table *const *table = type->tables; *table; table++) {
        if (is_shared_with_earlier(*table, type))
            continue;
        for (size_t i = 0; i < (*table)->count; i++, rows++)
            assert_has_row(chapter, &(*table)->keys[i]);
    }
    assert_int_equal(occurrences(chapter, "\n| `"), rows);
}

static void the_manual_has_exactly_the_keys_and_defaults_of_each_section(void **state)
{
    size_t count = 0;

    (void)state;
    for (; section_types[count]; count++) {
        const struct section_type *type = section_types[count];
        TEXT_ON_STACK(heading, BUFSIZ);

        text_format(&heading, "\n## `[%s%s]`", type->kind, type->named ? " NAME" : "");

        char *chapter = part_of_manual(manual, heading.start, "\n## ");

        assert_describes(chapter, type);
        free(chapter);
    }
    assert_int_equal(occurrences(manual, "\n## `["), count);
}

static void each_whole_example_loads_without_a_word(void **state)
{
    size_t count = 0;

    (void)state;
    for (const char *rest = manual; (rest = strstr(rest, "```ini\n")); rest++, count++) {
        char *example = part_of_manual(rest, "```ini\n", "```");

        assert_int_equal(load_good(example)->route_count, 2);
        assert_string_equal(report(), "");
        free(example);
    }
    assert_int_equal(count, 3);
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
        cmocka_unit_test(each_whole_example_loads_without_a_word),
    };

    if (argc != 2 || !read_manual(argv[1])) {
        fputs("usage: test_manual docs/configuration.md\n", stderr);
        return EXIT_FAILURE;
    }
    return cmocka_run_group_tests(tests, files_open, files_close);
}
