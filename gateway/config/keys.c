/* Matches a section's entries with the table of its keys. */
#include <assert.h>
#include <strings.h>

#include "config/schema.h"
#include "config/words.h"

static const struct key *find_key(const struct section_type *type, const char *name)
{
    for (size_t i = 0; i < type->key_count; i++) {
        if (strcasecmp(type->keys[i].name, name) == 0)
            return &type->keys[i];
    }
    return NULL;
}

static struct entry **entry_of(const struct section *section, const char *name)
{
    const struct key *key = find_key(section->type, name);

    assert(key);
    return &section->given[key - section->type->keys];
}

unsigned keys_line(const struct section *section, const char *key)
{
    const struct entry *entry = *entry_of(section, key);

    return entry ? entry->line : 0;
}

bool keys_refused(const struct section *section, const char *key)
{
    const struct entry *entry = *entry_of(section, key);

    return entry && entry->refused;
}

void keys_require(struct loader *loader, const struct section *section, const char *key)
{
    if (!keys_line(section, key))
        findings_error(&loader->findings, section->line, "[%s%s%s] needs the key \"%s\"",
                       section->type->kind, section->name[0] ? " " : "", section->name, key);
}

static bool is_unreleased(const struct section_type *type, const char *name)
{
    for (const char *const *key = type->unreleased_keys; key && *key; key++) {
        if (strcasecmp(*key, name) == 0)
            return true;
    }
    return false;
}

static const struct section_type *type_with_key(const char *name)
{
    const struct section_type *const *type = section_types;

    while (*type && !find_key(*type, name))
        type++;
    return *type;
}

/* A misspelt key stands in for the one that was meant, which is then not also called missing. */
static void refuse_unknown(struct loader *loader, struct section *section, struct entry *entry)
{
    const struct section_type *type = section->type;
    const struct section_type *home = type_with_key(entry->key);
    struct suggestion suggestion = {.typed = entry->key};

    if (is_unreleased(type, entry->key)) {
        findings_error(&loader->findings, entry->line, "the key \"%s\" is not in this release",
                       entry->key);
        return;
    }
    for (size_t i = 0; i < type->key_count; i++)
        suggestion_consider(&suggestion, type->keys[i].name);
    findings_error(&loader->findings, entry->line, "unknown key \"%s\" in [%s]%s%s%s%s", entry->key,
                   type->kind, home ? " (it is a key of [" : "", home ? home->kind : "",
                   home ? "])" : "", suggestion_text(&suggestion, &loader->scratch));
    entry->refused = true;
    if (suggestion.nearest && !keys_line(section, suggestion.nearest))
        *entry_of(section, suggestion.nearest) = entry;
}

static void read_entry(struct loader *loader, struct section *section, const struct key *key,
                       struct entry *entry)
{
    struct entry **given = entry_of(section, key->name);
    struct value value = {.loader = loader, .key = key, .line = entry->line};

    if (*given) {
        findings_error(&loader->findings, entry->line,
                       "duplicate key \"%s\"; the first is on line %u%s", key->name, (*given)->line,
                       key->list.item_size ? ", where commas can separate several values" : "");
        return;
    }
    *given = entry;
    if (!entry->refused)
        entry->refused = !value_read(value, entry->value, section->settings);
}

static void read_preset(struct loader *loader, const struct section *section, const struct key *key)
{
    struct value value = {.loader = loader, .key = key, .line = section->line};
    char *text = arena_copy(&loader->scratch, key->preset);

    if (text)
        value_read(value, text, section->settings);
}

void keys_read(struct loader *loader, struct section *section)
{
    const struct section_type *type = section->type;

    for (struct entry *entry = section->entries; entry; entry = entry->next) {
        const struct key *key = find_key(type, entry->key);

        if (key)
            read_entry(loader, section, key, entry);
    }
    for (struct entry *entry = section->entries; entry; entry = entry->next) {
        if (!entry->refused && !find_key(type, entry->key))
            refuse_unknown(loader, section, entry);
    }
    for (size_t i = 0; i < type->key_count; i++) {
        if (type->keys[i].required)
            keys_require(loader, section, type->keys[i].name);
        else if (type->keys[i].preset && !section->given[i])
            read_preset(loader, section, &type->keys[i]);
    }
}
