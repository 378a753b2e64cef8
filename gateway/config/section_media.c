/* [media]: the relay's ports, threads and packet marking. */
#include "config/parse.h"

enum {
    MAX_THREADS = 64,
};

/* The range is two fields, so this parser's field is the whole of the settings. */
static bool parse_ports(const struct value *value, void *field)
{
    struct media_config *media = field;

    return parse_port_range(value, &media->first_port, &media->last_port);
}

#define MEDIA(name, field, parser) KEY(struct media_config, name, field, parser)

static const struct key keys[] = {
    {.name = "ports", .parse = parse_ports, .preset = "20000-29999"},
    {MEDIA("threads", threads, parse_count), .preset = "1", .minimum = 1, .maximum = MAX_THREADS},
    {MEDIA("dscp", dscp, parse_dscp), .preset = "EF"},
    {MEDIA("emergency_dscp", emergency_dscp, parse_dscp), .preset = "Voice-Admit"},
};

static const struct key_table table = KEY_TABLE(keys);

static void *place(struct loader *loader, size_t count)
{
    (void)count;
    return &loader->config->media;
}

const struct section_type media_section = {
    .kind = "media",
    .tables = KEY_TABLES(&table),
    .settings_size = sizeof(struct media_config),
    .place = place,
};
