/* [journal]: how calls outlive a crash. */
#include "config/parse.h"

#define JOURNAL(name, field, parser) KEY(struct journal_config, name, field, parser)

static const struct key keys[] = {
    {JOURNAL("max_age", max_age_ms, parse_duration), .preset = "120s", .minimum = 10 * SECOND_MS,
     .maximum = HOUR_MS},
};

static const struct key_table table = KEY_TABLE(keys);

static void *place(struct loader *loader, size_t count)
{
    (void)count;
    return &loader->config->journal;
}

const struct section_type journal_section = {
    .kind = "journal",
    .tables = KEY_TABLES(&table),
    .settings_size = sizeof(struct journal_config),
    .place = place,
};
