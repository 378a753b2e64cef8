#include "ops/json.h"

#include <stdlib.h>
#include <string.h>

#include "base/printable.h"

void object_put(json_t **object, const char *name, json_t *value)
{
    if (json_object_set_new_nocheck(*object, name, value) != 0) {
        json_decref(*object);
        *object = NULL;
    }
}

void array_append(json_t **array, json_t *value)
{
    if (json_array_append_new(*array, value) != 0) {
        json_decref(*array);
        *array = NULL;
    }
}

json_t *object_of(const struct field *fields, size_t field_count)
{
    json_t *object = json_object();

    for (size_t i = 0; i < field_count; i++)
        object_put(&object, fields[i].name, fields[i].value);
    return object;
}

json_t *view_text(const char *string)
{
    json_t *value = string ? json_string(string) : json_null();

    if (value || !string)
        return value;

    size_t size = strlen(string) * strlen("\\xff") + 1;
    char *buffer = malloc(size);

    if (buffer) {
        struct text escaped = text_in(buffer, size);

        text_add_printable(&escaped, string, strlen(string));
        value = json_string(buffer);
    }
    free(buffer);
    return value;
}

json_t *text_if_known(const char *string)
{
    return view_text(string && string[0] ? string : NULL);
}

json_t *utc_time(int64_t since_1970_ms)
{
    TEXT_ON_STACK(text, UTC_TIME_SIZE);

    text_add_utc_time(&text, since_1970_ms);
    return json_string(text.start);
}
