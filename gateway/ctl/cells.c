#include "ctl/cells.h"

bool has_value(const json_t *object, const char *key)
{
    const json_t *value = json_object_get(object, key);

    return value && !json_is_null(value);
}

const char *text_of(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));

    return text && text[0] ? text : "-";
}

json_int_t number_of(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

bool is_set(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

void add_text(struct table *table, const json_t *object, const char *key)
{
    table_add(table, text_of(object, key));
}

void add_number(struct table *table, const json_t *object, const char *key)
{
    if (has_value(object, key))
        table_format(table, NUMBER, number_of(object, key));
    else
        table_add(table, "-");
}

void add_share(struct table *table, const json_t *object, const char *key, const char *limit_key)
{
    if (has_value(object, limit_key))
        table_format(table, NUMBER "/" NUMBER, number_of(object, key),
                     number_of(object, limit_key));
    else
        add_number(table, object, key);
}

void add_duration(struct table *table, json_int_t seconds)
{
    json_int_t days = seconds / 86400;
    int hours = (int)(seconds / 3600 % 24);
    int minutes = (int)(seconds / 60 % 60);

    if (days > 0)
        table_format(table, NUMBER "d %d:%02d:%02d", days, hours, minutes, (int)(seconds % 60));
    else
        table_format(table, "%d:%02d:%02d", hours, minutes, (int)(seconds % 60));
}
