/* Takes the fields of a result's objects into a table. What is absent, null or empty shows as "-".
 */
#pragma once

#include <jansson.h>

#include "ctl/table.h"

#define NUMBER "%" JSON_INTEGER_FORMAT

bool has_value(const json_t *object, const char *key);
bool is_set(const json_t *object, const char *key);
const char *text_of(const json_t *object, const char *key);
json_int_t number_of(const json_t *object, const char *key);

void add_text(struct table *table, const json_t *object, const char *key);
void add_number(struct table *table, const json_t *object, const char *key);
/* "2/30", or "2" if there is no limit. */
void add_share(struct table *table, const json_t *object, const char *key, const char *limit_key);
void add_duration(struct table *table, json_int_t seconds);
