/* [route NAME]: which calls go where. */
#include <strings.h>

#include "config/parse.h"
#include "config/route_index.h"
#include "mlpp/mlpp.h"

enum {
    MAX_Q850_CAUSE = 127,
};

/* In both lists, an item that is not one peer leaves NULL, which finish() takes out. */
static bool parse_source(const struct value *value, void *field)
{
    struct route_config *route = value->settings;

    if (strcasecmp(value->text, ALL_CONSOLES) == 0) {
        route->from_consoles = true;
        return true;
    }

    const struct section *source = sections_resolve(value, &peer_section, "a peer or console");

    if (!source)
        return false;
    if (source->type == &group_section)
        return value_refuse(value, "is a group, which makes no calls; name its consoles");
    if (source->type == &recorder_section)
        return value_refuse(value, "is a recorder, which makes no calls");
    *(const struct peer_config **)field = source->settings;
    return true;
}

/* It is there once a route names it, as the last of the peers. */
static const struct peer_config *confirmation_centre(struct config *config)
{
    size_t count = config->peer_count;

    if (count == 0 || config->peers[count - 1].profile != PROFILE_CONFIRMATION)
        config->peers[config->peer_count++] = (struct peer_config){
            .name = arena_copy(&config->memory, CONFIRMATION_CENTRE),
            .index = count,
            .profile = PROFILE_CONFIRMATION,
            .max_calls = CONFIG_UNLIMITED,
        };
    return &config->peers[config->peer_count - 1];
}

static bool parse_destination(const struct value *value, void *field)
{
    struct route_config *route = value->settings;
    struct config *config = value->loader->config;
    const struct peer_config **peer = field;

    if (strcasecmp(value->text, ALL_CONSOLES) == 0) {
        route->to_directory = true;
        return true;
    }
    if (strcasecmp(value->text, CONFIRMATION_CENTRE) == 0) {
        *peer = confirmation_centre(config);
        return true;
    }

    const struct section *named =
        sections_resolve(value, &peer_section, "a peer, console or group");

    if (named && named->type == &recorder_section)
        return value_refuse(value, "is a recorder, which takes no calls; name it in \"record\"");
    if (named && named->type == &group_section)
        route->to_group = named->settings;
    else if (named)
        *peer = named->settings;
    return named != NULL;
}

static bool parse_recorder(const struct value *value, void *field)
{
    const struct section *named = sections_resolve(value, &recorder_section, "a recorder");

    if (!named)
        return false;
    if (named->type != &recorder_section)
        return value_refuse(value, "is a %s, not a recorder", named->type->kind);
    *(const struct peer_config **)field = named->settings;
    return true;
}

static bool parse_record_to(const struct value *value, void *field)
{
    return parse_either(value, "first", "all", field);
}

#define ROUTE(name, field, parser) KEY(struct route_config, name, field, parser)

static const struct key keys[] = {
    {ROUTE("from", from, parse_source), .preset = ANY_PEER,
     .words = (const char *const[]){ALL_CONSOLES, NULL},
     KEY_LIST(struct route_config, struct peer_config *, from_count), .list.empty_word = ANY_PEER},
    {ROUTE("number", number, parse_number_pattern), .preset = "*"},
    {ROUTE("service_codes", service_codes, parse_switch), .preset = "off"},
    {ROUTE("to", to, parse_destination),
     .words = (const char *const[]){ALL_CONSOLES, CONFIRMATION_CENTRE, NULL},
     KEY_LIST(struct route_config, struct peer_config *, to_count),
     .list.capacity = CONFIG_MAX_DESTINATIONS},
    {ROUTE("refuse", refuse, parse_count), .minimum = 1, .maximum = MAX_Q850_CAUSE},
    {ROUTE("priority", priority, parse_count), .preset = "4", .maximum = MLPP_LOWEST_PRIORITY},
    {ROUTE("record", record, parse_recorder),
     KEY_LIST(struct route_config, struct peer_config *, record_count),
     .list.capacity = CONFIG_MAX_RECORDERS},
    {ROUTE("record_to", record_to_all, parse_record_to), .preset = "first"},

    {ROUTE("called_strip", called.strip, parse_count), .maximum = NUMBER_SIZE - 1},
    {ROUTE("called_prefix", called.prefix, parse_number_prefix)},
    {ROUTE("called_replace", called.replace, parse_number_or_user)},
    {ROUTE("calling_strip", calling.strip, parse_count), .maximum = NUMBER_SIZE - 1},
    {ROUTE("calling_prefix", calling.prefix, parse_number_prefix)},
    {ROUTE("calling_replace", calling.replace, parse_number_or_user)},
};

static const struct key_table table = KEY_TABLE(keys);

/* Of each pair, one would have no effect beside the other. */
static const char *const exclusive_keys[][2] = {
    {"to", "refuse"},
    {"record", "refuse"},
    {"called_strip", "called_replace"},
    {"called_prefix", "called_replace"},
    {"calling_strip", "calling_replace"},
    {"calling_prefix", "calling_replace"},
};

static size_t drop_nulls(const struct peer_config **peers, size_t count)
{
    size_t kept = 0;

    for (size_t i = 0; i < count; i++) {
        if (peers[i])
            peers[kept++] = peers[i];
    }
    return kept;
}

static void check_destinations(struct loader *loader, const struct section *section)
{
    const struct route_config *route = section->settings;

    for (size_t i = 0; i < route->to_count && route->to_count > 1; i++) {
        if (!route->to[i] || route->to[i]->profile == PROFILE_CONFIRMATION) {
            findings_error(&loader->findings, keys_line(section, "to"),
                           "to: only peers and consoles can be listed; a group, \"" ALL_CONSOLES
                           "\" or \"" CONFIRMATION_CENTRE "\" stands alone");
            return;
        }
    }
}

static void check_service_codes(struct loader *loader, const struct section *section)
{
    static const char *const excluded[] = {"number", "called_strip", "called_prefix",
                                           "called_replace"};
    const struct route_config *route = section->settings;

    if (!route->service_codes)
        return;
    for (size_t i = 0; i < LENGTH_OF(excluded); i++)
        keys_exclude(loader, section, "service_codes", excluded[i]);
    if (keys_sound_line(section, "to") &&
        (route->to_count != 1 || !route->to[0] || route->to[0]->profile != PROFILE_SATELLITE))
        findings_error(&loader->findings, keys_line(section, "to"),
                       "to: service codes go to one peer with \"profile = satellite\"");
}

static void check_recording(struct loader *loader, const struct section *section)
{
    const struct route_config *route = section->settings;

    if (route->record_count > 0 && !keys_line(sections_only(loader, &gateway_section), "http"))
        findings_error(&loader->findings, keys_line(section, "record"),
                       "record needs \"http\" in [gateway]: recorders fetch the metadata there");
    if (keys_sound_line(section, "record_to") && !keys_line(section, "record"))
        findings_warning(&loader->findings, keys_line(section, "record_to"),
                         "record_to has no effect without \"record\"");
}

static void *place(struct loader *loader, size_t count)
{
    struct config *config = loader->config;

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
        keys_exclude(loader, section, exclusive_keys[i][0], exclusive_keys[i][1]);
    check_destinations(loader, section);
    check_service_codes(loader, section);
    check_recording(loader, section);
    if (route->record_count > loader->config->recording.most_recorders)
        loader->config->recording.most_recorders = route->record_count;
    route->from_count = drop_nulls(route->from, route->from_count);
    route->to_count = drop_nulls(route->to, route->to_count);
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
    .tables = KEY_TABLES(&table),
    .settings_size = sizeof(struct route_config),
    .place = place,
    .finish = finish,
    .finish_all = index_routes,
};
