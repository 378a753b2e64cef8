/* A load goes: bytes to text (source.c), text to sections (document.c), sections to settings
 * (sections.c, by the tables in section_*.c). Each step reports what it can and carries on. */
#include "config/config.h"

#include <ctype.h>
#include <openssl/sha.h>
#include <re.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "config/restart.h"
#include "config/source.h"
#include "config/tls_files.h"
#include "config/words.h"

static void destroy_config(void *data)
{
    struct config *config = data;

    arena_free(&config->memory);
}

static void refuse_for_memory(const char *path, FILE *report)
{
    findings_write_one(path, WHOLE_FILE, "out of memory", report);
}

/* Reads as much as it can. On true, the caller ends the load with close_loader(). */
static bool open_loader(struct loader *loader, const char *path, FILE *report)
{
    *loader = (struct loader){.path = path, .findings.arena = &loader->scratch};
    loader->config = mem_zalloc(sizeof *loader->config, destroy_config);
    if (!loader->config) {
        refuse_for_memory(path, report);
        return false;
    }

    char *text = source_read(path, &loader->findings);

    if (text) {
        if (!SHA256((const uint8_t *)text, strlen(text), loader->config->text_digest))
            findings_error(&loader->findings, WHOLE_FILE, "OpenSSL cannot compute SHA-256");
        loader->document = document_parse(text, &loader->findings);
        sections_read(loader);
    }
    return true;
}

static void write_report(const struct loader *loader, FILE *report)
{
    if (!loader_out_of_memory(loader))
        findings_write(&loader->findings, loader->path, report);
    /* Writing takes memory too. */
    if (loader_out_of_memory(loader))
        refuse_for_memory(loader->path, report);
}

static void close_loader(struct loader *loader)
{
    arena_free(&loader->scratch);
    mem_deref(loader->config);
}

struct config *config_load(const char *path, FILE *report)
{
    struct loader loader;
    struct config *config = NULL;

    if (!open_loader(&loader, path, report))
        return NULL;
    if (loader.has_tls && !loader_out_of_memory(&loader))
        tls_files_check(&loader);
    if (loader.findings.error_count == 0 && !loader_out_of_memory(&loader))
        restart_keys_note(&loader);
    write_report(&loader, report);
    if (loader.findings.error_count == 0 && !loader_out_of_memory(&loader))
        config = mem_ref(loader.config);
    close_loader(&loader);
    return config;
}

char *config_find_control_socket(const char *path, FILE *report)
{
    struct loader loader;
    char *control_socket = NULL;

    if (!open_loader(&loader, path, report))
        return NULL;
    if (loader.config->gateway.control_socket) {
        control_socket = strdup(loader.config->gateway.control_socket);
        if (!control_socket)
            refuse_for_memory(path, report);
    } else {
        write_report(&loader, report);
    }
    close_loader(&loader);
    return control_socket;
}

struct journal_place config_journal_place(const struct config *config)
{
    struct journal_place place = {.redis = config->journal.redis,
                                  .virtual_ip = config->journal.virtual_address.ip};

    if (config->gateway.state_dir)
        text_copy(place.state_dir, sizeof place.state_dir, config->gateway.state_dir);
    return place;
}

/* NULL if there is none. */
static const char *key_that_differs(const struct journal_place *a, const struct journal_place *b)
{
    if (strcmp(a->state_dir, b->state_dir) != 0)
        return "[gateway] state_dir";
    if (a->redis.ip != b->redis.ip || a->redis.port != b->redis.port)
        return "[journal] redis";
    return a->virtual_ip != b->virtual_ip ? "[journal] virtual_address" : NULL;
}

bool config_moves_journal(const struct journal_place *place, const char *path, FILE *report)
{
    struct loader loader;

    if (!open_loader(&loader, path, report))
        return true;

    struct journal_place next = config_journal_place(loader.config);
    const char *key = key_that_differs(place, &next);

    if (key)
        fprintf(
            report,
            "%s: changing %s needs a stop and a start, since it says where the calls are kept\n",
            path, key);
    close_loader(&loader);
    return key != NULL;
}

static bool is_ascii(const char *text)
{
    while (*text && isascii((unsigned char)*text))
        text++;
    return *text == '\0';
}

bool config_same_name(const char *a, const char *b)
{
    if (strcasecmp(a, b) == 0)
        return true;
    if (is_ascii(a) && is_ascii(b))
        return false;

    struct arena scratch = {0};
    const char *folded_a = words_fold(&scratch, a);
    const char *folded_b = words_fold(&scratch, b);
    bool same = folded_a && folded_b && strcmp(folded_a, folded_b) == 0;

    arena_free(&scratch);
    return same;
}

const struct peer_config *config_peer_named(const struct config *config, const char *name)
{
    for (size_t i = 0; i < config->peer_count; i++) {
        if (config_same_name(config->peers[i].name, name))
            return &config->peers[i];
    }
    return NULL;
}

const struct route_config *config_route_named(const struct config *config, const char *name)
{
    for (size_t i = 0; name[0] && i < config->route_count; i++) {
        if (config_same_name(config->routes[i].name, name))
            return &config->routes[i];
    }
    return NULL;
}
