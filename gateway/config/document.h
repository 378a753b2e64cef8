/* The INI syntax: a file as sections of `key = value` entries, with their lines. What they mean is
 * the schema's business. The findings' arena owns everything. */
#pragma once

#include "config/findings.h"

struct section_type;

struct entry {
    struct entry *next;
    unsigned line;
    const char *key;
    char *value;     /* with any quotes; only a password still has its comment */
    bool unquotable; /* a slip may have put part of a password in the key, so do not quote it */
    bool refused;    /* an error about it has been reported */
};

struct section {
    struct section *next;
    unsigned line;
    const char *kind;        /* "peer" in [peer nss] */
    const char *name;        /* "nss"; empty when there is none */
    const char *folded_name; /* by words_fold() */
    struct entry *entries;

    /* Filled in against the schema. */
    const struct section_type *type; /* NULL when the kind is unknown */
    const struct section *defaults;  /* NULL unless its type inherits keys */
    struct entry **given;            /* for each of the type's keys, its entry or NULL */
    void *settings;                  /* the struct in the configuration that it fills */
};

struct document {
    struct section *sections;
    size_t section_count;
};

/* Cuts up `text`, which comes from source_read(). A faulty line is reported and passed over. */
struct document document_parse(char *text, struct findings *findings);
