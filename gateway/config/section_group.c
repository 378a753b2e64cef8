/* [group NAME]: consoles that ring for one number. */
#include "config/directory.h"
#include "config/parse.h"

static bool parse_member(const struct value *value, void *field)
{
    const struct group_config *group = value->settings;
    const struct section *member = sections_resolve(value, &console_section, "a console");

    if (!member)
        return false;
    if (member->type != &console_section)
        return value_refuse(value, "is a %s; the members of a group are consoles",
                            member->type->kind);
    for (size_t i = 0; i < group->member_count; i++) {
        if (group->members[i] == member->settings)
            return value_refuse(value, "is listed twice");
    }
    *(const struct peer_config **)field = member->settings;
    return true;
}

static bool parse_ring(const struct value *value, void *field)
{
    static const struct choice orders[] = {
        {"at_once", RING_AT_ONCE},
        {"in_turn", RING_IN_TURN},
        {NULL, 0},
    };
    const struct choice *choice = parse_choice(value, orders);

    if (choice)
        *(enum ring_order *)field = choice->meaning;
    return choice != NULL;
}

#define GROUP(name, field, parser) KEY(struct group_config, name, field, parser)

static const struct key keys[] = {
    {GROUP("numbers", numbers, parse_number),
     KEY_LIST(struct group_config, struct number, number_count)},
    {GROUP("members", members, parse_member), .required = true,
     KEY_LIST(struct group_config, struct peer_config *, member_count),
     .list.capacity = CONFIG_MAX_MEMBERS},
    {GROUP("ring", ring, parse_ring), .preset = "at_once"},
    {GROUP("ring_time", ring_time_ms, parse_duration), .preset = "30s", .minimum = 100,
     .maximum = DAY_MS},
    {GROUP("fallback", fallback, parse_number)},
};

static const struct key_table table = KEY_TABLE(keys);

static void *place(struct loader *loader, size_t count)
{
    struct config *config = loader->config;

    config->groups = arena_array(&config->memory, count, sizeof *config->groups);
    config->group_count = count;
    return config->groups;
}

static void finish(struct loader *loader, const struct section *section)
{
    struct group_config *group = section->settings;

    group->name = arena_copy(&loader->config->memory, section->name);
    for (size_t i = 0; i < group->number_count; i++) {
        if (number_equal(&group->fallback, &group->numbers[i]))
            findings_error(&loader->findings, keys_line(section, "fallback"),
                           "fallback: \"%s\" is this group's own number", group->fallback.text);
    }
}

const struct section_type group_section = {
    .kind = "group",
    .named = true,
    .name_space = &peer_section,
    .tables = KEY_TABLES(&table),
    .settings_size = sizeof(struct group_config),
    .place = place,
    .finish = finish,
    .finish_all = directory_build,
};
