/* What the file may say. Each kind of section is a file with a table of its keys, and a row in
 * section_types. A new key is a field in config.h, a row in its table, and a row in
 * docs/configuration.md. The tables are static; a loader's pointers last until the load ends. */
#pragma once

#include "base/array.h"
#include "config/config.h"
#include "config/document.h"

/* One load of one file. */
struct loader {
    const char *path;
    struct config *config;
    struct arena scratch; /* for what the configuration does not keep */
    struct findings findings;
    struct document document;
    struct section **by_name; /* the sections of known type, by name space and folded name */
    size_t known_count;
    bool has_tls; /* the file has a [tls] section */
};

static inline bool loader_out_of_memory(const struct loader *loader)
{
    return loader->scratch.exhausted || loader->config->memory.exhausted;
}

/* One value, or one item of a list, without quotes and never empty. */
struct value {
    struct loader *loader;
    const struct key *key;
    unsigned line;
    const char *text;
    void *settings; /* of its section, for a value that can fill another field than the key's */
};

/* Fills the key's field, or reports what is wrong and returns false. */
typedef bool value_parser(const struct value *value, void *field);

/* A key whose value is items between commas. Its parser reads one item. */
struct key_list {
    size_t item_size;
    size_t count_offset;
    size_t capacity;        /* of the field's array; 0 when the field points to one of any size */
    const char *empty_word; /* stands for a list of nothing, if that is allowed */
};

struct key {
    const char *name;
    value_parser *parse;
    size_t offset;      /* of the field in the section's settings */
    const char *preset; /* the default, as the file would say it; without one the field is zero */
    uint32_t minimum;   /* these two bound numbers, and durations in milliseconds */
    uint32_t maximum;
    bool required;
    bool secret;              /* no message quotes its value */
    const char *const *words; /* that it takes in place of a name; ends with NULL; may be NULL */
    struct key_list list;
};

/* Several kinds of section can share one. */
struct key_table {
    const struct key *keys;
    size_t count;
};

#define KEY_TABLE(rows)                                                                            \
    {                                                                                              \
        (rows), LENGTH_OF(rows)                                                                    \
    }
#define KEY_TABLES(...) ((const struct key_table *const[]){__VA_ARGS__, NULL})

/* These start a row, or add to it, for a `field` of the struct `type`. */
#define KEY(type, key_name, field, parser)                                                         \
    .name = (key_name), .parse = (parser), .offset = offsetof(type, field)
#define KEY_ARRAY(type, field, count)                                                              \
    .list.item_size = sizeof((type *)0)->field[0], .list.count_offset = offsetof(type, count),     \
    .list.capacity = sizeof((type *)0)->field / sizeof((type *)0)->field[0]
/* The same where the field points to an array of any size. */
#define KEY_LIST(type, item_type, count)                                                           \
    .list.item_size = sizeof(item_type), .list.count_offset = offsetof(type, count)

struct section_type {
    const char *kind;
    bool named; /* any number of [kind NAME], or else at most one [kind] */
    const struct section_type *name_space; /* optional: the type whose names this one shares */
    const struct key_table *const *tables;
    /* Optional. Its one section gives each key that a section of this type leaves out. */
    const struct section_type *defaults;
    bool is_defaults; /* of another type, so it needs no key itself */
    size_t settings_size;

    /* Makes room for `count` settings. NULL when out of memory. */
    void *(*place)(struct loader *loader, size_t count);
    /* Optional. Completes a section whose keys are read, and checks them against each other. */
    void (*finish)(struct loader *loader, const struct section *section);
    /* Optional. Checks the sections against each other, once all of this type are finished. */
    void (*finish_all)(struct loader *loader);
};

extern const struct section_type gateway_section;
extern const struct section_type media_section;
extern const struct section_type tls_section;
extern const struct section_type alarms_section;
extern const struct section_type snmp_section;
extern const struct section_type trace_section;
extern const struct section_type journal_section;
extern const struct section_type peer_section;
extern const struct section_type recording_section;
extern const struct section_type recorder_section;
extern const struct section_type consoles_section;
extern const struct section_type console_section;
extern const struct section_type group_section;
extern const struct section_type route_section;
extern const struct section_type terminal_section;

/* In the order of reading: a type may rely on those before it. Ends with NULL. */
extern const struct section_type *const section_types[];

/* Reads the loader's document into its configuration (sections.c). */
void sections_read(struct loader *loader);
size_t sections_count(const struct loader *loader, const struct section_type *type);
/* The section of a type that takes no name. If the file has none, it has only the defaults. */
const struct section *sections_only(const struct loader *loader, const struct section_type *type);
/* The section that a value names, in the name space of `type`. NULL after an error which says that
 * it is not the name of `wanted`, and suggests the nearest. */
const struct section *sections_resolve(const struct value *value, const struct section_type *type,
                                       const char *wanted);

/* A type's keys, through all its tables (keys.c). */
size_t keys_count(const struct section_type *type);
/* Reads a section's entries, then the defaults, into its settings. */
void keys_read(struct loader *loader, struct section *section);
/* Reports a key that the section lacks. */
void keys_require(struct loader *loader, const struct section *section, const char *key);
/* The line that gives the key, here or among the defaults, or 0. */
unsigned keys_line(const struct section *section, const char *key);
/* The same, but only in the section itself. */
unsigned keys_own_line(const struct section *section, const char *key);
/* Reports that the section has both keys, if it does. */
void keys_exclude(struct loader *loader, const struct section *section, const char *first,
                  const char *second);
/* Whether an error about the key has been reported, so that its field proves nothing. */
bool keys_refused(const struct section *section, const char *key);
/* As keys_line(), but 0 unless the value could be read. */
unsigned keys_sound_line(const struct section *section, const char *key);

/* Reads an entry's text, which it cuts up, into the key's field (value.c). */
bool value_read(struct value value, char *text);
/* Reports `key: "text" cause`, and returns false. */
bool value_refuse(const struct value *value, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
