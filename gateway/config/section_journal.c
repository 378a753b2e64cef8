/* [journal]: how calls outlive a crash, or their machine. */
#include "config/parse.h"

enum {
    REDIS_PORT = 6379,
};

static bool parse_redis(const struct value *value, void *field)
{
    struct address *server = field;

    if (!parse_listener(value, server))
        return false;
    if (!server->port)
        server->port = REDIS_PORT;
    return true;
}

/* Redis compares bytes, so it is kept as it was written. */
static bool parse_redis_password(const struct value *value, void *field)
{
    char *password = arena_copy(&value->loader->config->memory, value->text);

    *(char **)field = password;
    return password != NULL;
}

static bool parse_virtual_address(const struct value *value, void *field)
{
    struct address *address = field;

    return parse_listener(value, address) &&
           (!address->port || value_refuse(value, "has a port; give only the IP"));
}

#define JOURNAL(name, field, parser) KEY(struct journal_config, name, field, parser)

static const struct key keys[] = {
    {JOURNAL("max_age", max_age_ms, parse_duration), .preset = "120s", .minimum = 10 * SECOND_MS,
     .maximum = HOUR_MS},
    {JOURNAL("redis", redis, parse_redis)},
    {JOURNAL("password", password, parse_redis_password), .secret = true},
    {JOURNAL("virtual_address", virtual_address, parse_virtual_address)},
};

static const struct key_table table = KEY_TABLE(keys);

static void *place(struct loader *loader, size_t count)
{
    (void)count;
    return &loader->config->journal;
}

static void finish(struct loader *loader, const struct section *section)
{
    static const char *const of_a_pair[] = {"redis", "password", "virtual_address"};
    bool has_any = false;

    for (size_t i = 0; i < LENGTH_OF(of_a_pair); i++)
        has_any = has_any || keys_line(section, of_a_pair[i]);
    for (size_t i = 0; i < LENGTH_OF(of_a_pair) && has_any; i++) {
        if (!keys_line(section, of_a_pair[i]))
            keys_require(loader, section, of_a_pair[i]);
    }
}

const struct section_type journal_section = {
    .kind = "journal",
    .tables = KEY_TABLES(&table),
    .settings_size = sizeof(struct journal_config),
    .place = place,
    .finish = finish,
};
