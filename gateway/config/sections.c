/* Gives each section its type and its place in the configuration, and finds sections by name. */
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "config/parse.h"
#include "config/words.h"

enum {
    MAX_NAME_BYTES = 128,
    MAX_ERRORS_WITH_NAME_SUGGESTIONS = 100,
};

const struct section_type *const section_types[] = {
    &gateway_section,  &media_section,    &tls_section,       &alarms_section,
    &snmp_section,     &trace_section,    &recording_section, &peer_section,
    &recorder_section, &consoles_section, &console_section,   &group_section,
    &route_section,    &journal_section,  &terminal_section,  NULL,
};

/* A misspelt kind is read as the nearest one, so that the one slip makes one error. */
static const struct section_type *identify(struct loader *loader, const struct section *section)
{
    struct suggestion suggestion = {.typed = section->kind};
    const struct section_type *nearest = NULL;

    for (const struct section_type *const *type = section_types; *type; type++) {
        if (strcasecmp(section->kind, (*type)->kind) == 0)
            return *type;
        if (suggestion_consider(&suggestion, (*type)->kind))
            nearest = *type;
    }
    findings_error(&loader->findings, section->line, "unknown section \"%s\"%s", section->kind,
                   suggestion_text(&suggestion, &loader->scratch));
    return nearest;
}

static const struct section_type *name_space_of(const struct section_type *type)
{
    return type->name_space ? type->name_space : type;
}

static bool has_reserved_name(const struct section *section)
{
    static const char *const reserved[] = {ANY_PEER, ALL_CONSOLES, CONFIRMATION_CENTRE};

    for (size_t i = 0; i < LENGTH_OF(reserved); i++) {
        if (strcmp(section->folded_name, reserved[i]) == 0)
            return name_space_of(section->type) == &peer_section;
    }
    return false;
}

static void check_name(struct findings *findings, struct section *section)
{
    const char *kind = section->type->kind;

    if (!section->type->named && section->name[0] != '\0') {
        findings_error(findings, section->line, "[%s] takes no name", kind);
        section->name = section->folded_name = "";
    } else if (section->type->named && section->name[0] == '\0') {
        findings_error(findings, section->line, "[%s] needs a name: [%s NAME]", kind, kind);
    } else if (strlen(section->name) > MAX_NAME_BYTES) {
        findings_error(findings, section->line, "the name is longer than %d bytes", MAX_NAME_BYTES);
    } else if (strpbrk(section->name, ",;[") || strstr(section->name, " #")) {
        findings_error(findings, section->line,
                       "the name \"%s\" has a comma, a bracket or a comment in it", section->name);
    } else if (has_reserved_name(section)) {
        findings_error(findings, section->line,
                       "a %s cannot be named \"%s\": the word has its own meaning in a route", kind,
                       section->folded_name);
    }
}

static int compare_names(const void *left, const void *right)
{
    const struct section *a = *(const struct section *const *)left;
    const struct section *b = *(const struct section *const *)right;
    int order = strcmp(name_space_of(a->type)->kind, name_space_of(b->type)->kind);

    return order ? order : strcmp(a->folded_name, b->folded_name);
}

static int compare_names_then_lines(const void *left, const void *right)
{
    const struct section *a = *(const struct section *const *)left;
    const struct section *b = *(const struct section *const *)right;
    int order = compare_names(left, right);

    if (order)
        return order;
    return a->line < b->line ? -1 : 1;
}

static void index_by_name(struct loader *loader)
{
    for (struct section *section = loader->document.sections; section; section = section->next) {
        section->type = identify(loader, section);
        if (section->type) {
            check_name(&loader->findings, section);
            loader->by_name[loader->known_count++] = section;
        }
    }
    qsort(loader->by_name, loader->known_count, sizeof(struct section *), compare_names_then_lines);
}

static void refuse_duplicate(struct findings *findings, const struct section *section,
                             const struct section *first)
{
    if (section->type == first->type)
        findings_error(findings, section->line,
                       "duplicate section [%s%s%s]; the first is on line %u", section->type->kind,
                       section->name[0] ? " " : "", section->name, first->line);
    else
        findings_error(findings, section->line, "the %s on line %u already has the name \"%s\"",
                       first->type->kind, first->line, section->name);
}

/* Only the first of a name stays in the index, and only it has a type afterwards. */
static void drop_duplicates(struct loader *loader)
{
    size_t kept = 0;

    for (size_t i = 0; i < loader->known_count; i++) {
        struct section *section = loader->by_name[i];

        if (kept == 0 || compare_names(&loader->by_name[kept - 1], &section) != 0) {
            loader->by_name[kept++] = section;
            continue;
        }
        refuse_duplicate(&loader->findings, section, loader->by_name[kept - 1]);
        section->type = NULL;
    }
    loader->known_count = kept;
}

static void read_section(struct loader *loader, struct section *section, void *settings)
{
    const struct section_type *type = section->type;

    section->settings = settings;
    section->given = arena_array(&loader->scratch, keys_count(type), sizeof(struct entry *));
    if (!section->given)
        return;
    keys_read(loader, section);
    if (type->finish && !loader_out_of_memory(loader))
        type->finish(loader, section);
}

size_t sections_count(const struct loader *loader, const struct section_type *type)
{
    size_t count = 0;

    for (size_t i = 0; i < loader->known_count; i++)
        count += loader->by_name[i]->type == type ? 1 : 0;
    return count;
}

const struct section *sections_only(const struct loader *loader, const struct section_type *type)
{
    const struct section *section = loader->document.sections;

    while (section && section->type != type)
        section = section->next;
    return section;
}

static void add_implied(struct loader *loader, const struct section_type *type)
{
    struct section *section = arena_array(&loader->scratch, 1, sizeof *section);

    if (!section)
        return;
    *section =
        (struct section){.next = loader->document.sections, .line = 1, .name = "", .type = type};
    loader->document.sections = section;
}

static void read_type(struct loader *loader, const struct section_type *type)
{
    size_t count = sections_count(loader, type);
    const struct section *defaults = type->defaults ? sections_only(loader, type->defaults) : NULL;
    char *settings = type->place(loader, count);

    if (!settings)
        return;
    if (count == 0 && !type->named)
        add_implied(loader, type);
    for (struct section *section = loader->document.sections; section; section = section->next) {
        if (section->type == type) {
            section->defaults = defaults;
            read_section(loader, section, settings);
            settings += type->settings_size;
        }
    }
    if (type->finish_all && !loader_out_of_memory(loader))
        type->finish_all(loader);
}

void sections_read(struct loader *loader)
{
    loader->by_name =
        arena_array(&loader->scratch, loader->document.section_count, sizeof(struct section *));
    if (loader_out_of_memory(loader))
        return;
    index_by_name(loader);
    drop_duplicates(loader);
    for (size_t i = 0; section_types[i] && !loader_out_of_memory(loader); i++)
        read_type(loader, section_types[i]);
}

/* Each suggestion looks at every name. Unbounded, a large file with a wrong name in every route
 * would take quadratic time to refuse. */
static const char *suggest_name(const struct value *value, const struct section_type *type)
{
    struct loader *loader = value->loader;
    struct suggestion suggestion = {.typed = value->text};

    if (loader->findings.error_count >= MAX_ERRORS_WITH_NAME_SUGGESTIONS)
        return "";
    for (size_t i = 0; i < loader->known_count; i++) {
        if (name_space_of(loader->by_name[i]->type) == name_space_of(type))
            suggestion_consider(&suggestion, loader->by_name[i]->name);
    }
    for (const char *const *word = value->key->words; word && *word; word++)
        suggestion_consider(&suggestion, *word);
    return suggestion_text(&suggestion, &loader->scratch);
}

const struct section *sections_resolve(const struct value *value, const struct section_type *type,
                                       const char *wanted)
{
    struct loader *loader = value->loader;
    struct section named = {.type = type, .folded_name = words_fold(&loader->scratch, value->text)};
    const struct section *key = &named;

    if (!named.folded_name)
        return NULL;
    struct section **found = bsearch(&key, loader->by_name, loader->known_count,
                                     sizeof(struct section *), compare_names);

    if (found)
        return *found;
    value_refuse(value, "is not the name of %s%s", wanted, suggest_name(value, type));
    return NULL;
}
