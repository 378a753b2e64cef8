/* Builds the JSON that the operator sees. Each value is a new reference, or NULL without memory,
 * and a NULL makes the whole that it goes into NULL: a result is never a part of the truth. */
#pragma once

#include <jansson.h>
#include <stdint.h>

struct field {
    const char *name;
    json_t *value;
};

/* These three take over the values. */
json_t *object_of(const struct field *fields, size_t field_count);
void object_put(json_t **object, const char *name, json_t *value);
void array_append(json_t **array, json_t *value);

/* NULL becomes null. JSON cannot hold invalid UTF-8, so such text is escaped as in the log. */
json_t *view_text(const char *string);
/* Empty text becomes null too. */
json_t *text_if_known(const char *string);
json_t *utc_time(int64_t since_1970_ms);
