/* [terminal NAME]: the satellite terminal in front of the peer of that name. */
#include <string.h>

#include "config/parse.h"

enum {
    LONGEST_APN = 100, /* 3GPP TS 23.003 9.1 */
    HIGHEST_CID = 255,
};

static bool parse_command_port(const struct value *value, void *field)
{
    struct address *address = field;

    return parse_listener(value, address) &&
           (address->port || value_refuse(value, "needs a port, as in 192.0.2.1:1829"));
}

static bool parse_speed(const struct value *value, void *field)
{
    static const struct choice speeds[] = {
        {"9600", 9600},     {"19200", 19200},   {"38400", 38400}, {"57600", 57600},
        {"115200", 115200}, {"230400", 230400}, {NULL, 0},
    };
    const struct choice *choice = parse_choice(value, speeds);

    if (choice)
        *(unsigned *)field = choice->meaning;
    return choice != NULL;
}

/* It goes between quotes in a command, so nothing else may be in it. */
static bool parse_apn(const struct value *value, void *field)
{
    static const char allowed[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-.";
    size_t length = strlen(value->text);

    if (length > LONGEST_APN || strspn(value->text, allowed) != length)
        return value_refuse(value, "is not a name of up to %d letters, digits, hyphens and dots",
                            LONGEST_APN);
    *(char **)field = arena_copy(&value->loader->config->memory, value->text);
    return *(char **)field != NULL;
}

#define TERMINAL(name, field, parser) KEY(struct terminal_config, name, field, parser)

static const struct key keys[] = {
    {TERMINAL("address", address, parse_command_port)},
    {TERMINAL("device", device, parse_path)},
    {TERMINAL("speed", speed, parse_speed), .preset = "115200"},
    {TERMINAL("apn", apn, parse_apn), .required = true},
    {TERMINAL("primary_cid", primary_cid, parse_count), .preset = "1", .minimum = 1,
     .maximum = HIGHEST_CID},
    {TERMINAL("secondary_cid", secondary_cid, parse_count), .preset = "2", .minimum = 1,
     .maximum = HIGHEST_CID},
    {TERMINAL("timeout", timeout_ms, parse_duration), .preset = "30s", .minimum = 100,
     .maximum = 10 * MINUTE_MS},
    {TERMINAL("retry", retry_ms, parse_duration), .preset = "5s", .minimum = 10,
     .maximum = HOUR_MS},
    {TERMINAL("poll", poll_ms, parse_duration), .preset = "30s", .minimum = 100,
     .maximum = HOUR_MS},
};

static const struct key_table table = KEY_TABLE(keys);

static void *place(struct loader *loader, size_t count)
{
    return arena_array(&loader->config->memory, count, sizeof(struct terminal_config));
}

static bool share_a_line(const struct terminal_config *a, const struct terminal_config *b)
{
    return a->device && b->device && strcmp(a->device, b->device) == 0;
}

static void give_to_peer(struct loader *loader, const struct section *section)
{
    struct config *config = loader->config;
    struct peer_config *owner = NULL;

    for (size_t i = 0; i < config->peer_count; i++) {
        struct peer_config *peer = &config->peers[i];

        if (peer->terminal && share_a_line(peer->terminal, section->settings))
            findings_error(&loader->findings, keys_line(section, "device"),
                           "device: terminal %s has it too", peer->name);
        if (peer->profile == PROFILE_SATELLITE && peer->name &&
            config_same_name(peer->name, section->name))
            owner = peer;
    }
    if (owner)
        owner->terminal = section->settings;
    else
        findings_error(&loader->findings, section->line,
                       "a terminal has the name of its peer, and there is no [peer %s] with "
                       "profile = satellite",
                       section->name);
}

static void finish(struct loader *loader, const struct section *section)
{
    struct terminal_config *terminal = section->settings;

    terminal->name = arena_copy(&loader->config->memory, section->name);
    terminal->first_port = loader->config->media.first_port;
    terminal->last_port = loader->config->media.last_port;
    keys_exclude(loader, section, "address", "device");
    keys_exclude(loader, section, "address", "speed");
    if (!keys_line(section, "address") && !keys_line(section, "device"))
        findings_error(&loader->findings, section->line, "a terminal needs address or device");
    if (terminal->primary_cid && terminal->primary_cid == terminal->secondary_cid)
        findings_error(&loader->findings, section->line,
                       "primary_cid and secondary_cid must differ");
    if (!loader_out_of_memory(loader))
        give_to_peer(loader, section);
}

const struct section_type terminal_section = {
    .kind = "terminal",
    .named = true,
    .tables = KEY_TABLES(&table),
    .settings_size = sizeof(struct terminal_config),
    .place = place,
    .finish = finish,
};
