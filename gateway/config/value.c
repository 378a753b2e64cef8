/* Takes quotes and commas off an entry's text, and hands each value to its key's parser. */
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "config/schema.h"
#include "config/secret.h"
#include "config/words.h"

bool value_refuse(const struct value *value, const char *format, ...)
{
    struct loader *loader = value->loader;
    va_list arguments;

    va_start(arguments, format);
    const char *cause = arena_vformat(&loader->scratch, format, arguments);
    va_end(arguments);

    if (cause && value->key->secret)
        findings_error(&loader->findings, value->line, "%s: the value %s", value->key->name, cause);
    else if (cause)
        findings_error(&loader->findings, value->line, "%s: \"%s\" %s", value->key->name,
                       value->text, cause);
    return false;
}

static bool refuse_empty(const struct value *value)
{
    findings_error(&value->loader->findings, value->line, "%s has no value%s", value->key->name,
                   value->key->required ? "" : "; give one or remove the line");
    return false;
}

static bool read_single(struct value value, char *text, void *field)
{
    value.text = words_unquote(text);
    if (!value.text) {
        value.text = text;
        return value_refuse(&value, "lacks its closing quote (a ; after a space starts a comment)");
    }
    return value.text[0] ? value.key->parse(&value, field) : refuse_empty(&value);
}

/* Returns how many items there are; empty ones, as after a last comma, do not count. */
static size_t split_items(char *text, const char **items)
{
    size_t count = 0;

    while (text) {
        const char *item = words_strip_quotes(strsep(&text, ","));

        if (item[0] != '\0')
            items[count++] = item;
    }
    return count;
}

static bool repeats_earlier_item(const char **items, size_t index)
{
    for (size_t i = 0; i < index; i++) {
        if (strcasecmp(items[i], items[index]) == 0)
            return true;
    }
    return false;
}

static bool read_items(struct value value, const char **items, size_t count)
{
    const struct key *key = value.key;
    char *settings = value.settings;
    size_t *stored = (size_t *)(settings + key->list.count_offset);
    char *array = settings + key->offset;

    if (key->list.capacity == 0) {
        array = arena_array(&value.loader->config->memory, count, key->list.item_size);
        if (!array)
            return false;
        memcpy(settings + key->offset, &array, sizeof array);
    }
    *stored = 0; /* in place of any that it inherited */
    for (size_t i = 0; i < count; i++) {
        value.text = items[i];
        if (repeats_earlier_item(items, i))
            value_refuse(&value, "is listed twice");
        else if (key->parse(&value, array + *stored * key->list.item_size))
            ++*stored;
    }
    return *stored == count;
}

static bool read_list(struct value value, char *text)
{
    const struct key_list *list = &value.key->list;
    const char **items = arena_array(&value.loader->scratch, strlen(text) / 2 + 1, sizeof *items);

    if (!items)
        return false;
    size_t count = split_items(text, items);

    if (count == 0)
        return refuse_empty(&value);
    if (count == 1 && list->empty_word && strcasecmp(items[0], list->empty_word) == 0)
        return true;
    if (list->capacity > 0 && count > list->capacity) {
        findings_error(&value.loader->findings, value.line, "%s has %zu values; the most is %zu",
                       value.key->name, count, list->capacity);
        return false;
    }
    return read_items(value, items, count);
}

/* Nothing is tidied away that could be part of it: a wrong secret would show only as a console that
 * cannot register. */
static bool read_secret(struct value value, char *text)
{
    const char *fault = secret_unquote(text, &value.text);

    if (fault)
        return value_refuse(&value, "%s", fault);
    if (value.text[0] == '\0')
        return refuse_empty(&value);
    return value.key->parse(&value, (char *)value.settings + value.key->offset);
}

bool value_read(struct value value, char *text)
{
    if (value.key->secret)
        return read_secret(value, text);
    for (size_t length = strlen(text); length > 0 && strchr(",; ", text[length - 1]); length--)
        text[length - 1] = '\0';

    /* In "a; b", b could be a comment or a second value. */
    if (strchr(text, ';') && !words_start_with_quote(text)) {
        value.text = text;
        return value_refuse(&value, "has a semicolon; put a space before a comment's ;%s",
                            value.key->list.item_size ? " and commas between values" : "");
    }
    if (value.key->list.item_size)
        return read_list(value, text);
    return read_single(value, text, (char *)value.settings + value.key->offset);
}
