/* [media]: the relay's ports, threads and packet marking. */
#include <string.h>

#include "config/parse.h"

enum {
    PORTS_OF_A_CALL = 4, /* RTP and RTCP, for two legs */
    MAX_THREADS = 64,
};

/* Returns what follows the port and any spaces, or NULL. */
static const char *read_port(const char *text, uint32_t *port)
{
    text += strspn(text, " ");

    size_t length = strspn(text, "0123456789");

    if (!parse_digits(text, length, port) || *port < 1 || *port > UINT16_MAX)
        return NULL;
    return text + length + strspn(text + length, " ");
}

/* Word processors turn the hyphen of a range into a dash. */
static const char *skip_dash(const char *text)
{
    static const char *const dashes[] = {"-", "\u2010", "\u2011", "\u2013", "\u2014", "\u2212"};

    for (size_t i = 0; i < LENGTH_OF(dashes); i++) {
        if (strncmp(text, dashes[i], strlen(dashes[i])) == 0)
            return text + strlen(dashes[i]);
    }
    return NULL;
}

/* The range is two fields, so this parser's field is the whole of the settings. */
static bool parse_ports(const struct value *value, void *field)
{
    struct media_config *media = field;
    uint32_t first = 0;
    uint32_t last = 0;
    const char *rest = read_port(value->text, &first);

    rest = rest ? skip_dash(rest) : NULL;
    rest = rest ? read_port(rest, &last) : NULL;
    if (!rest || rest[0] != '\0' || first > last)
        return value_refuse(value, "is not a rising range of ports up to %d, such as 20000-29999",
                            UINT16_MAX);
    if (first + first % 2 + PORTS_OF_A_CALL > last + 1)
        return value_refuse(value, "is too small: one call takes %d ports, from an even one",
                            PORTS_OF_A_CALL);
    media->first_port = (uint16_t)first;
    media->last_port = (uint16_t)last;
    return true;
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
