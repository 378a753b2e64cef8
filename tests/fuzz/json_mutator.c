/* Most changes to the octets of JSON only break its syntax, so most of ours change one value. */
#include <jansson.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "fuzz.h"

/* NOLINTBEGIN(readability-identifier-naming) */
size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed);
/* NOLINTEND(readability-identifier-naming) */

struct place {
    json_t *parent;
    const char *key; /* NULL in a list */
    size_t index;
    json_t *value;
};

struct draw {
    unsigned dice;
    size_t seen;
    struct place chosen;
};

static size_t below(struct draw *draw, size_t limit)
{
    return (size_t)rand_r(&draw->dice) % limit;
}

/* Each place has the same chance. NOLINTNEXTLINE(misc-no-recursion): jansson bounds the depth. */
static void choose_within(struct draw *draw, struct place place)
{
    struct place inner = {.parent = place.value};

    if (place.parent && below(draw, ++draw->seen) == 0)
        draw->chosen = place;
    json_object_foreach (place.value, inner.key, inner.value) {
        choose_within(draw, inner);
    }
    json_array_foreach(place.value, inner.index, inner.value)
    {
        choose_within(draw, inner);
    }
}

static struct place choose(struct draw *draw, json_t *root)
{
    draw->seen = 0;
    choose_within(draw, (struct place){.value = root});
    return draw->chosen;
}

static json_t *changed_string(const json_t *string)
{
    char text[4096];
    size_t length = json_string_length(string) < sizeof text ? json_string_length(string) : 0;

    memcpy(text, json_string_value(string), length);
    return json_stringn(text, LLVMFuzzerMutate((uint8_t *)text, length, sizeof text));
}

static json_t *some_integer(struct draw *draw)
{
    static const json_int_t edges[] = {0,         127,        255,           65535,
                                       INT32_MAX, UINT32_MAX, INT64_MAX / 2, INT64_MAX - 1};

    return json_integer(below(draw, 2) ? (json_int_t)below(draw, 10)
                                       : edges[below(draw, LENGTH_OF(edges))] - 1 +
                                             (json_int_t)below(draw, 3));
}

/* NULL to take the value out. */
static json_t *replacement(struct draw *draw, json_t *root, const json_t *value)
{
    size_t way = below(draw, 8);

    if (way == 0)
        return NULL;
    if (way == 1 || json_is_object(value) || json_is_array(value))
        return json_deep_copy(choose(draw, root).value);
    return json_is_string(value) ? changed_string(value) : some_integer(draw);
}

static void change(struct draw *draw, json_t *root)
{
    struct place place = choose(draw, root);
    json_t *value = place.value ? replacement(draw, root, place.value) : NULL;

    if (place.key && value)
        json_object_set_new(place.parent, place.key, value);
    else if (place.key)
        json_object_del(place.parent, place.key);
    else if (!value)
        json_array_remove(place.parent, place.index);
    else if (below(draw, 4) > 0)
        json_array_set_new(place.parent, place.index, value);
    else
        json_array_append_new(place.parent, value);
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    struct draw draw = {seed};
    json_t *root = below(&draw, 8) ? json_loadb((char *)data, size, JSON_ALLOW_NUL, NULL) : NULL;

    if (!root)
        return LLVMFuzzerMutate(data, size, max_size);
    change(&draw, root);

    size_t length = json_dumpb(root, (char *)data, max_size, JSON_COMPACT);

    json_decref(root);
    return length < max_size ? length : max_size;
}
