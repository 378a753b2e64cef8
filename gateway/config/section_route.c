/* [route NAME]: which calls go where. */
#include "base/array.h"
#include "config/parse.h"
#include "config/route_index.h"
#include "mlpp/mlpp.h"

enum {
    MAX_Q850_CAUSE = 127,
};

static bool parse_peer(const struct value *value, void *field)
{
    const struct section *peer = sections_resolve(value, &peer_section);

    if (peer)
        *(const struct peer_config **)field = peer->settings;
    return peer != NULL;
}

#define ROUTE(name, field, parser) KEY(struct route_config, name, field, parser)

static const struct key keys[] = {
    {ROUTE("from", from, parse_peer), .preset = ANY_PEER,
     .list = {.item_size = sizeof(struct peer_config *),
              .count_offset = offsetof(struct route_config, from_count),
              .empty_word = ANY_PEER}},
    {ROUTE("number", number, parse_number_pattern), .preset = "*"},
    {ROUTE("to", to, parse_peer), .list = {.item_size = sizeof(struct peer_config *),
                                           .count_offset = offsetof(struct route_config, to_count),
                                           .capacity = CONFIG_MAX_DESTINATIONS}},
    {ROUTE("refuse", refuse, parse_count), .minimum = 1, .maximum = MAX_Q850_CAUSE},
    {ROUTE("priority", priority, parse_count), .preset = "4", .maximum = MLPP_LOWEST_PRIORITY},

    {ROUTE("called_strip", called.strip, parse_count), .maximum = NUMBER_SIZE - 1},
    {ROUTE("called_prefix", called.prefix, parse_number_prefix)},
    {ROUTE("called_replace", called.replace, parse_number_or_user)},
    {ROUTE("calling_strip", calling.strip, parse_count), .maximum = NUMBER_SIZE - 1},
    {ROUTE("calling_prefix", calling.prefix, parse_number_prefix)},
    {ROUTE("calling_replace", calling.replace, parse_number_or_user)},
};

/* Of each pair, one would have no effect beside the other. */
static const char *const exclusive_keys[][2] = {
    {"to", "refuse"},
    {"called_strip", "called_replace"},
    {"called_prefix", "called_replace"},
    {"calling_strip", "calling_replace"},
    {"calling_prefix", "calling_replace"},
};

static void check_exclusive(struct findings *findings, const struct section *section,
                            const char *first, const char *second)
{
    unsigned first_line = keys_line(section, first);
    unsigned second_line = keys_line(section, second);

    if (!first_line || !second_line)
        return;
    if (!keys_refused(section, first) && !keys_refused(section, second))
        findings_error(findings, first_line > second_line ? first_line : second_line,
                       "a route has either \"%s\" or \"%s\", not both", first, second);
}

static void *place(struct config *config, size_t count)
{
    config->routes = arena_array(&config->memory, count, sizeof *config->routes);
    config->route_count = count;
    return config->routes;
}

static void finish(struct loader *loader, const struct section *section)
{
    struct route_config *route = section->settings;

    route->name = arena_copy(&loader->config->memory, section->name);
    if (!keys_line(section, "refuse"))
        keys_require(loader, section, "to");
    for (size_t i = 0; i < LENGTH_OF(exclusive_keys); i++)
        check_exclusive(&loader->findings, section, exclusive_keys[i][0], exclusive_keys[i][1]);
}

static void index_routes(struct loader *loader)
{
    struct config *config = loader->config;

    /* A route with a refused key would seem to match more than it is meant to. */
    if (loader->findings.error_count > 0)
        return;
    config->route_index = route_index_build(config);
    if (!config->route_index)
        return;
    for (struct section *section = loader->document.sections; section; section = section->next) {
        const struct route_config *earlier =
            section->type == &route_section
                ? route_index_find_shadow(config->route_index, section->settings)
                : NULL;

        if (earlier)
            findings_warning(&loader->findings, section->line,
                             "route \"%s\" is never used: earlier routes, such as \"%s\", take "
                             "all its calls",
                             section->name, earlier->name);
    }
}

const struct section_type route_section = {
    .kind = "route",
    .named = true,
    .keys = keys,
    .key_count = LENGTH_OF(keys),
    .unreleased_keys = (const char *const[]){"record", NULL},
    .settings_size = sizeof(struct route_config),
    .place = place,
    .finish = finish,
    .finish_all = index_routes,
};
