/* Matches a section's entries with the table of its keys. */
#include <assert.h>
#include <string.h>
#include <strings.h>

#include "config/schema.h"
#include "config/secret.h"
#include "config/words.h"

enum {
    LONGEST_SLIP = 2, /* letters by which a key may be off, and still be nothing but a key */
};

size_t keys_count(const struct section_type *type)
{
    size_t count = 0;

    for (const struct key_table *const *table = type->tables; *table; table++)
        count += (*table)->count;
    return count;
}

static const struct key *keys_at(const struct section_type *type, size_t index)
{
    for (const struct key_table *const *table = type->tables; *table; table++) {
        if (index < (*table)->count)
            return &(*table)->keys[index];
        index -= (*table)->count;
    }
    return NULL;
}

/* keys_count() when there is no such key. */
static size_t index_of(const struct section_type *type, const char *name)
{
    const struct key *key;
    size_t index = 0;

    while ((key = keys_at(type, index)) && strcasecmp(key->name, name) != 0)
        index++;
    return index;
}

static const struct key *find_key(const struct section_type *type, const char *name)
{
    return keys_at(type, index_of(type, name));
}

static struct entry **entry_of(const struct section *section, const char *name)
{
    size_t index = index_of(section->type, name);

    assert(index < keys_count(section->type));
    return &section->given[index];
}

static bool is_inheritable(const struct section *section, const char *name)
{
    return section->defaults && find_key(section->defaults->type, name);
}

static const struct entry *entry_in_force(const struct section *section, const char *name)
{
    const struct entry *own = *entry_of(section, name);

    return !own && is_inheritable(section, name) ? *entry_of(section->defaults, name) : own;
}

unsigned keys_own_line(const struct section *section, const char *key)
{
    const struct entry *entry = *entry_of(section, key);

    return entry ? entry->line : 0;
}

unsigned keys_line(const struct section *section, const char *key)
{
    const struct entry *entry = entry_in_force(section, key);

    return entry ? entry->line : 0;
}

bool keys_refused(const struct section *section, const char *key)
{
    const struct entry *entry = entry_in_force(section, key);

    return entry && entry->refused;
}

unsigned keys_sound_line(const struct section *section, const char *key)
{
    return keys_refused(section, key) ? 0 : keys_line(section, key);
}

void keys_require(struct loader *loader, const struct section *section, const char *key)
{
    if (!keys_line(section, key))
        findings_error(&loader->findings, section->line, "[%s%s%s] needs the key \"%s\"",
                       section->type->kind, section->name[0] ? " " : "", section->name, key);
}

void keys_exclude(struct loader *loader, const struct section *section, const char *first,
                  const char *second)
{
    unsigned first_line = keys_line(section, first);
    unsigned second_line = keys_line(section, second);

    if (!first_line || !second_line)
        return;
    if (!keys_refused(section, first) && !keys_refused(section, second))
        findings_error(&loader->findings, first_line > second_line ? first_line : second_line,
                       "a %s has either \"%s\" or \"%s\", not both", section->type->kind, first,
                       second);
}

static const struct section_type *type_with_key(const char *name)
{
    const struct section_type *const *type = section_types;

    while (*type && ((*type)->is_defaults || !find_key(*type, name)))
        type++;
    return *type;
}

/* Without its `=`, a password runs into its key: so a secret's key may lack letters, but no more.
 */
static bool is_safe_to_quote(const struct entry *entry, const struct suggestion *suggestion)
{
    if (!entry->unquotable || type_with_key(entry->key))
        return true;
    if (!suggestion->nearest || suggestion->distance > LONGEST_SLIP)
        return false;
    return !secret_resembles_key(entry->key) ||
           (!strchr(entry->key, ' ') && strlen(entry->key) <= strlen(suggestion->nearest));
}

/* A misspelt key stands in for the one that was meant, which is then not also called missing. */
static void refuse_unknown(struct loader *loader, struct section *section, struct entry *entry)
{
    const struct section_type *type = section->type;
    bool of_sibling = type->name_space && find_key(type->name_space, entry->key);
    const struct section_type *home = of_sibling ? type->name_space : type_with_key(entry->key);
    struct suggestion suggestion = {.typed = entry->key};

    for (size_t i = 0; keys_at(type, i); i++)
        suggestion_consider(&suggestion, keys_at(type, i)->name);

    bool quoted = is_safe_to_quote(entry, &suggestion);

    findings_error(&loader->findings, entry->line, "unknown key %s%s%sin [%s]%s%s%s%s",
                   quoted ? "\"" : "", quoted ? entry->key : "", quoted ? "\" " : "", type->kind,
                   home ? " (it is a key of [" : "", home ? home->kind : "", home ? "])" : "",
                   suggestion_text(&suggestion, &loader->scratch));
    entry->refused = true;
    if (suggestion.nearest && !keys_own_line(section, suggestion.nearest))
        *entry_of(section, suggestion.nearest) = entry;
}

static void read_entry(struct loader *loader, struct section *section, const struct key *key,
                       struct entry *entry)
{
    struct entry **given = entry_of(section, key->name);
    struct value value = {
        .loader = loader, .key = key, .line = entry->line, .settings = section->settings};

    if (*given) {
        findings_error(&loader->findings, entry->line,
                       "duplicate key \"%s\"; the first is on line %u%s", key->name, (*given)->line,
                       key->list.item_size ? ", where commas can separate several values" : "");
        return;
    }
    *given = entry;
    if (!entry->refused)
        entry->refused = !value_read(value, entry->value);
}

static void read_preset(struct loader *loader, const struct section *section, const struct key *key)
{
    struct value value = {
        .loader = loader, .key = key, .line = section->line, .settings = section->settings};
    char *text = arena_copy(&loader->scratch, key->preset);

    if (text)
        value_read(value, text);
}

void keys_read(struct loader *loader, struct section *section)
{
    const struct section_type *type = section->type;

    if (section->defaults)
        memcpy(section->settings, section->defaults->settings, type->settings_size);
    for (struct entry *entry = section->entries; entry; entry = entry->next) {
        const struct key *key = find_key(type, entry->key);

        if (key)
            read_entry(loader, section, key, entry);
    }
    for (struct entry *entry = section->entries; entry; entry = entry->next) {
        if (!entry->refused && !find_key(type, entry->key))
            refuse_unknown(loader, section, entry);
    }
    for (size_t i = 0; keys_at(type, i); i++) {
        const struct key *key = keys_at(type, i);

        if (key->required && !type->is_defaults)
            keys_require(loader, section, key->name);
        else if (key->preset && !section->given[i] && !is_inheritable(section, key->name))
            read_preset(loader, section, key);
    }
}
