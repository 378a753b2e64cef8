/* [gateway]: what concerns the daemon as a whole. */
#include <string.h>
#include <strings.h>

#include "config/parse.h"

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

static bool parse_log_format(const struct value *value, void *field)
{
    return parse_either(value, "text", "json", field);
}

static bool parse_log_destination(const struct value *value, void *field)
{
    return parse_either(value, "stderr", "journald", field);
}

static bool parse_retention(const struct value *value, void *field)
{
    const char *text = value->text;
    size_t length = strspn(text, "0123456789");
    const char *unit = text + length + strspn(text + length, " ");
    uint32_t days = 0;

    if (strcasecmp(text, "forever") != 0 &&
        (!parse_digits(text, length, &days) || strcasecmp(unit, "d") != 0 || days == 0 ||
         days > value->key->maximum))
        return value_refuse(value, "is not a number of days from 1d to %ud, or forever",
                            value->key->maximum);
    *(unsigned *)field = days;
    return true;
}

#define GATEWAY(name, field, parser) KEY(struct gateway_config, name, field, parser)

static const struct key keys[] = {
    {GATEWAY("state_dir", state_dir, parse_path), .required = true},
    {GATEWAY("retention", retention_days, parse_retention), .preset = "forever", .maximum = 36500},
    {GATEWAY("max_calls", max_calls, parse_call_limit), .preset = "unlimited"},
    {GATEWAY("maintenance", maintenance, parse_switch), .preset = "off"},
    {GATEWAY("shed_after", shed_after_ms, parse_duration_or_off), .preset = "100ms", .minimum = 1,
     .maximum = MINUTE_MS},
    {GATEWAY("dscp", dscp, parse_dscp), .preset = "AF41"},
    {GATEWAY("log_level", log_level, parse_log_level), .preset = "info"},
    {GATEWAY("log_format", log_output.json, parse_log_format), .preset = "text"},
    {GATEWAY("log_to", log_output.journald, parse_log_destination), .preset = "stderr"},
    {GATEWAY("dns_servers", dns_servers, parse_dns_server),
     KEY_ARRAY(struct gateway_config, dns_servers, dns_server_count)},
    {GATEWAY("group_numbers", group_numbers, parse_number_pattern),
     KEY_ARRAY(struct gateway_config, group_numbers, group_number_count), .list.empty_word = "none",
     .preset = "50XXXXXXXX, 51XXXXXXXX, XXX50XXXXXXXX, XXX51XXXXXXXX"},
    {GATEWAY("http", http, parse_http_listener)},
    {GATEWAY("http_clients", http_clients, parse_network),
     KEY_LIST(struct gateway_config, struct network, http_client_count)},
};

static const struct key_table table = KEY_TABLE(keys);

static void *place(struct loader *loader, size_t count)
{
    (void)count;
    return &loader->config->gateway;
}

static void finish(struct loader *loader, const struct section *section)
{
    struct gateway_config *gateway = section->settings;

    if (gateway->state_dir)
        gateway->control_socket =
            arena_format(&loader->config->memory, "%s/control.sock", gateway->state_dir);
    if (gateway->http_client_count > 0 && !keys_line(section, "http"))
        findings_warning(&loader->findings, keys_line(section, "http_clients"),
                         "http_clients has no effect without \"http\"");
}

const struct section_type gateway_section = {
    .kind = "gateway",
    .tables = KEY_TABLES(&table),
    .settings_size = sizeof(struct gateway_config),
    .place = place,
    .finish = finish,
};
