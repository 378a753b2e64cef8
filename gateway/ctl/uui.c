#include "ctl/uui.h"

#include <ctype.h>
#include <string.h>

#include "base/array.h"
#include "base/text.h"
#include "ctl/cells.h"
#include "eirene/uui_explain.h"
#include "ops/json.h"
#include "ops/usage.h"

enum {
    PASTED_SIZE = 1024,
    FIELD_COLUMN = 2,
};

/* Joins the arguments, without what only sets octets or words apart. */
static void join_arguments(const struct invocation *invocation, struct text *joined)
{
    for (size_t i = 0; i < invocation->argument_count; i++) {
        for (const char *next = invocation->arguments[i]; *next; next++) {
            if (!isspace((unsigned char)*next) && *next != ':' && *next != '"')
                text_add_bytes(joined, next, 1);
        }
    }
}

static const char *after_any(const char *prefix, const char *text)
{
    return strncasecmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) : text;
}

/* Returns NULL, or what is wrong. */
static const char *read_pasted(const struct invocation *invocation, struct uui *uui)
{
    TEXT_ON_STACK(pasted, PASTED_SIZE);

    join_arguments(invocation, &pasted);

    const char *hex = after_any("0x", after_any("User-to-User", pasted.start));
    size_t length = strcspn(hex, ";");

    if (pasted.overflowed)
        return "it is far too long";
    if (strcasestr(hex, ";encoding=") && !strcasestr(hex, ";encoding=hex"))
        return "its encoding is not hex";
    return length == 0 ? "it is empty" : uui_from_hex(uui, hex, length);
}

static json_t *view_fields(const struct uui_element *element)
{
    json_t *fields = json_object();

    for (size_t i = 0; i < element->field_count; i++) {
        const struct uui_field *field = &element->fields[i];

        object_put(&fields, field->name,
                   field->is_number ? json_loads(field->value, JSON_DECODE_ANY, NULL)
                                    : view_text(field->value));
    }
    return fields;
}

static json_t *view_elements(const struct uui_explanation *explanation)
{
    json_t *elements = json_array();

    for (size_t i = 0; i < explanation->element_count; i++) {
        const struct uui_element *element = &explanation->elements[i];
        const struct field fields[] = {
            {"tag", json_integer(element->tag)},
            {"name", view_text(element->name)},
            {"fault", view_text(element->fault)},
            {"fields", view_fields(element)},
        };

        array_append(&elements, object_of(fields, LENGTH_OF(fields)));
    }
    return elements;
}

int fetch_uui(const struct invocation *invocation, json_t **result)
{
    struct uui uui = {0};
    struct uui_explanation explanation;
    const char *fault = read_pasted(invocation, &uui);

    if (fault) {
        complain("cannot read that as user-user information: %s", fault);
        return usage_hint();
    }
    fault = uui_explain(&uui, &explanation);

    const struct field fields[] = {
        {"hex", view_text(uui_to_hex(&uui).text)},
        {"valid", json_boolean(!fault)},
        {"fault", view_text(fault)},
        {"elements", view_elements(&explanation)},
    };

    *result = object_of(fields, LENGTH_OF(fields));
    return status_of_result(*result);
}

static void add_element(struct table *table, const json_t *element)
{
    json_t *fields = json_object_get(element, "fields");

    add_number(table, element, "tag");
    table_format(table, "%s%s", text_of(element, "name"),
                 has_value(element, "fault") ? " (damaged)" : "");
    for (void *i = json_object_iter(fields); i; i = json_object_iter_next(fields, i)) {
        const json_t *value = json_object_iter_value(i);

        table_skip_to(table, FIELD_COLUMN);
        table_add(table, json_object_iter_key(i));
        if (json_is_number(value))
            table_format(table, "%.15g", json_number_value(value));
        else
            add_text(table, fields, json_object_iter_key(i));
    }
    table_skip_to(table, 0);
}

bool show_uui(json_t *result)
{
    static const struct column columns[] = {{"TAG", ALIGN_RIGHT},
                                            {"ELEMENT", ALIGN_LEFT},
                                            {"FIELD", ALIGN_LEFT},
                                            {"VALUE", ALIGN_LEFT}};
    const json_t *elements = json_object_get(result, "elements");

    if (json_array_size(elements) == 0) {
        puts("No elements.");
    } else {
        struct table table = table_with(columns, LENGTH_OF(columns));

        for (size_t i = 0; i < json_array_size(elements); i++)
            add_element(&table, json_array_get(elements, i));
        if (!table_finish(&table))
            return false;
    }
    if (has_value(result, "fault"))
        printf("Fault: %s.\n", text_of(result, "fault"));
    return true;
}
