#include "ctl/spool.h"

#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "config/config.h"
#include "ctl/cells.h"
#include "ops/json.h"
#include "ops/usage.h"
#include "recorder/spool_folder.h"

/* For free(). NULL after telling why. */
static char *find_folder(const struct invocation *invocation)
{
    char *socket_path = config_find_control_socket(invocation->config_path, stderr);
    char *folder = NULL;

    if (socket_path && asprintf(&folder, "%s/" CONFIG_SPOOL_FOLDER, dirname(socket_path)) < 0) {
        folder = NULL;
        out_of_memory();
    }
    free(socket_path);
    return folder;
}

static json_t *view_entry(const char *folder, const struct spool_entry *entry)
{
    char *path;

    if (asprintf(&path, "%s/%s.wav", folder, entry->name) < 0)
        return NULL;

    const struct field fields[] = {
        {"name", view_text(entry->name)},
        {"path", view_text(path)},
        {"call", view_text(entry->call)},
        {"started", utc_time(entry->started_at)},
        {"duration_seconds", json_real((double)entry->duration_ms / 1000)},
        {"bytes", json_integer((json_int_t)entry->bytes)},
        {"open", json_boolean(entry->open)},
    };

    free(path);
    return object_of(fields, LENGTH_OF(fields));
}

static int list(const char *folder, json_t **result)
{
    struct spool_entry *entries = NULL;
    size_t entry_count = 0;
    int error = spool_list(folder, &entries, &entry_count);

    if (error) {
        complain("cannot read %s: %s", folder, strerror(error));
        return EXIT_FAILURE;
    }
    *result = json_array();
    for (size_t i = 0; i < entry_count; i++)
        array_append(result, view_entry(folder, &entries[i]));
    free(entries);
    return status_of_result(*result);
}

int fetch_spool(const struct invocation *invocation, json_t **result)
{
    char *folder = find_folder(invocation);
    int status = folder ? list(folder, result) : EXIT_FAILURE;

    free(folder);
    return status;
}

bool show_spool(json_t *result)
{
    static const struct column columns[] = {
        {"NAME", ALIGN_LEFT},  {"TIME", ALIGN_RIGHT}, {"BYTES", ALIGN_RIGHT},
        {"STATE", ALIGN_LEFT}, {"PATH", ALIGN_LEFT},
    };

    if (json_array_size(result) == 0) {
        puts("The spool is empty.");
        return true;
    }

    struct table table = table_with(columns, LENGTH_OF(columns));

    for (size_t i = 0; i < json_array_size(result); i++) {
        const json_t *file = json_array_get(result, i);

        add_text(&table, file, "name");
        add_duration(&table,
                     (json_int_t)json_number_value(json_object_get(file, "duration_seconds")));
        add_number(&table, file, "bytes");
        table_add(&table, is_set(file, "open") ? "open" : "closed");
        add_text(&table, file, "path");
    }
    return table_finish(&table);
}

static const char *obstacle_of(int error)
{
    if (error == EINVAL || error == ENOENT)
        return "the spool has no file of that name";
    return error == EBUSY ? "it is still being written" : strerror(error);
}

/* One that cannot be removed does not keep the others. */
int remove_from_spool(const struct invocation *invocation, json_t **result)
{
    char *folder = find_folder(invocation);
    bool complete = true;

    if (!folder)
        return EXIT_FAILURE;

    json_t *removed = json_array();

    for (size_t i = 0; i < invocation->argument_count; i++) {
        const char *name = invocation->arguments[i];
        int error = spool_remove(folder, name);

        if (error)
            complain("cannot remove '%s': %s", name, obstacle_of(error));
        else
            array_append(&removed, view_text(name));
        complete &= !error;
    }
    free(folder);

    const struct field fields[] = {{"removed", removed}, {"complete", json_boolean(complete)}};

    *result = object_of(fields, LENGTH_OF(fields));
    return status_of_result(*result);
}

bool show_removal(json_t *result)
{
    const json_t *removed = json_object_get(result, "removed");

    /* The spool gives only names that are safe to print. */
    for (size_t i = 0; i < json_array_size(removed); i++)
        printf("Removed %s.\n", json_string_value(json_array_get(removed, i)));
    return true;
}
