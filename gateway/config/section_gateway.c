/* [gateway]: what concerns the daemon as a whole. */
#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "config/parse.h"

/* Links are followed, so railgate and railgatectl agree however each was given the file. */
static char *beside_the_file(const struct value *value)
{
    char file[PATH_MAX];

    if (!realpath(value->loader->path, file)) {
        value_refuse(value, "is relative, and the file's own folder cannot be found: %s",
                     strerror(errno));
        return NULL;
    }
    const char *folder = dirname(file);

    return arena_format(&value->loader->config->memory, "%s/%s",
                        strcmp(folder, "/") == 0 ? "" : folder, value->text);
}

static bool parse_folder(const struct value *value, void *field)
{
    if (value->text[0] == '~')
        return value_refuse(value, "starts with ~, which only a shell expands; write the path out");
    if (value->text[0] == '#')
        return value_refuse(value, "looks like a comment; the folder is missing");

    char *folder = value->text[0] == '/' ? arena_copy(&value->loader->config->memory, value->text)
                                         : beside_the_file(value);

    if (!folder)
        return false;
    for (size_t length = strlen(folder); length > 1 && folder[length - 1] == '/'; length--)
        folder[length - 1] = '\0';
    *(char **)field = folder;
    return true;
}

static bool parse_log_level(const struct value *value, void *field)
{
    static const struct choice levels[] = {
        {"error", LOG_LEVEL_ERROR},
        {"warning", LOG_LEVEL_WARNING},
        {"info", LOG_LEVEL_INFO},
        {"debug", LOG_LEVEL_DEBUG},
        {NULL, 0},
    };
    const struct choice *choice = parse_choice(value, levels);

    if (choice)
        *(enum log_level *)field = choice->meaning;
    return choice != NULL;
}

#define GATEWAY(name, field, parser) KEY(struct gateway_config, name, field, parser)

static const struct key keys[] = {
    {GATEWAY("state_dir", state_dir, parse_folder), .required = true},
    {GATEWAY("max_calls", max_calls, parse_call_limit), .preset = "unlimited"},
    {GATEWAY("maintenance", maintenance, parse_switch), .preset = "off"},
    {GATEWAY("dscp", dscp, parse_dscp), .preset = "AF41"},
    {GATEWAY("log_level", log_level, parse_log_level), .preset = "info"},
    {GATEWAY("dns_servers", dns_servers, parse_dns_server),
     KEY_ARRAY(struct gateway_config, dns_servers, dns_server_count)},
    {GATEWAY("group_numbers", group_numbers, parse_number_pattern),
     KEY_ARRAY(struct gateway_config, group_numbers, group_number_count), .list.empty_word = "none",
     .preset = "50XXXXXXXX, 51XXXXXXXX, XXX50XXXXXXXX, XXX51XXXXXXXX"},
};

static void *place(struct config *config, size_t count)
{
    (void)count;
    return &config->gateway;
}

static void finish(struct loader *loader, const struct section *section)
{
    struct gateway_config *gateway = section->settings;

    if (gateway->state_dir)
        gateway->control_socket =
            arena_format(&loader->config->memory, "%s/control.sock", gateway->state_dir);
}

const struct section_type gateway_section = {
    .kind = "gateway",
    .keys = keys,
    .key_count = LENGTH_OF(keys),
    .unreleased_keys = (const char *const[]){"http", NULL},
    .settings_size = sizeof(struct gateway_config),
    .place = place,
    .finish = finish,
};
