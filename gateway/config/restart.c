#include "config/restart.h"

#include <string.h>
#include <strings.h>

#include "base/array.h"

struct restart_key {
    struct restart_key *next;
    unsigned line;
    const char *name; /* with its section */
    const char *value;
};

/* What is not listed here needs a restart, so a new key errs on the safe side. */
static bool can_be_reloaded(const struct section *section, const char *key)
{
    static const char *const whole_sections[] = {"route", "group", "console", "consoles"};
    static const char *const single_keys[][2] = {
        {"gateway", "max_calls"},    {"gateway", "maintenance"},   {"gateway", "log_level"},
        {"gateway", "retention"},    {"gateway", "group_numbers"}, {"media", "dscp"},
        {"media", "emergency_dscp"}, {"gateway", "shed_after"},
    };
    const char *kind = section->type->kind;

    for (size_t i = 0; i < LENGTH_OF(whole_sections); i++) {
        if (strcmp(kind, whole_sections[i]) == 0)
            return true;
    }
    for (size_t i = 0; i < LENGTH_OF(single_keys); i++) {
        if (strcmp(kind, single_keys[i][0]) == 0 && strcasecmp(key, single_keys[i][1]) == 0)
            return true;
    }
    return section->type == &peer_section &&
           ((const struct peer_config *)section->settings)->profile != PROFILE_DSS1;
}

void restart_keys_note(struct loader *loader)
{
    struct arena *memory = &loader->config->memory;
    struct restart_key **end = &loader->config->restart_keys;

    for (const struct section *section = loader->document.sections; section;
         section = section->next) {
        for (const struct entry *entry = section->entries; entry; entry = entry->next) {
            struct restart_key *key =
                can_be_reloaded(section, entry->key) ? NULL : arena_array(memory, 1, sizeof *key);

            if (!key)
                continue;
            key->line = entry->line;
            key->name = arena_format(memory, "[%s%s%s] %s", section->kind,
                                     section->name[0] ? " " : "", section->name, entry->key);
            key->value = arena_copy(memory, entry->value);
            *end = key;
            end = &key->next;
        }
    }
}

static const struct restart_key *find(const struct config *config, const char *name)
{
    const struct restart_key *key = config->restart_keys;

    while (key && !config_same_name(key->name, name))
        key = key->next;
    return key;
}

bool config_needs_restart(const struct config *running, const struct config *next, const char *path,
                          FILE *report)
{
    bool needed = false;

    for (const struct restart_key *key = next->restart_keys; key; key = key->next) {
        const struct restart_key *before = find(running, key->name);

        if (!before || strcmp(before->value, key->value) != 0) {
            fprintf(report, "%s:%u: changing %s needs a restart\n", path, key->line, key->name);
            needed = true;
        }
    }
    for (const struct restart_key *key = running->restart_keys; key; key = key->next) {
        if (!find(next, key->name)) {
            fprintf(report, "%s: removing %s needs a restart\n", path, key->name);
            needed = true;
        }
    }
    return needed;
}
