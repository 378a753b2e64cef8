/* [trace]: the buffer of signalling messages, and their export. */
#include <strings.h>

#include "config/parse.h"

enum {
    MAX_BUFFER_BYTES = 256 << 20, /* the signalling thread searches all of it for one call */
};

static bool parse_buffer(const struct value *value, void *field)
{
    uint64_t *bytes = field;

    *bytes = 0;
    if (strcasecmp(value->text, "off") == 0)
        return true;
    if (!parse_size(value, bytes))
        return false;
    return (*bytes >= CONFIG_MIN_TRACE_BYTES && *bytes <= MAX_BUFFER_BYTES) ||
           value_refuse(value, "is not off, or from 64KiB to 256MiB");
}

static bool parse_collector(const struct value *value, void *field)
{
    struct address *collector = field;

    return parse_listener(value, collector) &&
           (collector->port || value_refuse(value, "needs a port, as in 192.0.2.9:9060"));
}

#define TRACE(name, field, parser) KEY(struct trace_config, name, field, parser)

static const struct key keys[] = {
    {TRACE("buffer", buffer_bytes, parse_buffer), .preset = "16MiB"},
    {TRACE("hep_collector", hep_collector, parse_collector)},
    {TRACE("hep_source", hep_source, parse_listener)},
    {TRACE("hep_capture_id", hep_capture_id, parse_count), .preset = "1", .maximum = INT32_MAX},
};

static const struct key_table table = KEY_TABLE(keys);

static void *place(struct loader *loader, size_t count)
{
    (void)count;
    return &loader->config->trace;
}

const struct section_type trace_section = {
    .kind = "trace",
    .tables = KEY_TABLES(&table),
    .settings_size = sizeof(struct trace_config),
    .place = place,
};
