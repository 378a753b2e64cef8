/* Files and folders. */
#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>

#include "config/parse.h"

/* Links are followed, so railgate and railgatectl agree however each was given the file. */
static char *beside_the_file(const struct value *value)
{
    char file[PATH_MAX];

    if (!realpath(value->loader->path, file)) {
        value_refuse(value, "is relative, and the file's own folder cannot be found: %s",
                     strerror(errno));
        return NULL;
    }
    const char *folder = dirname(file);

    return arena_format(&value->loader->config->memory, "%s/%s",
                        strcmp(folder, "/") == 0 ? "" : folder, value->text);
}

bool parse_path(const struct value *value, void *field)
{
    if (value->text[0] == '~')
        return value_refuse(value, "starts with ~, which only a shell expands; write the path out");
    if (value->text[0] == '#')
        return value_refuse(value, "looks like a comment; the path is missing");

    char *path = value->text[0] == '/' ? arena_copy(&value->loader->config->memory, value->text)
                                       : beside_the_file(value);

    if (!path)
        return false;
    for (size_t length = strlen(path); length > 1 && path[length - 1] == '/'; length--)
        path[length - 1] = '\0';
    *(char **)field = path;
    return true;
}
