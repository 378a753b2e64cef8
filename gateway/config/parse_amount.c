/* Counts, durations and sizes. */
#include <string.h>
#include <strings.h>

#include "base/array.h"
#include "config/parse.h"

#define DIGITS "0123456789"

enum {
    MAX_CALL_LIMIT = 1000000,
    MAX_DECIMALS = 3,
    SMALLEST_SIZE = 1000,
};

struct unit {
    const char *name;
    uint32_t ms;
};

/* Largest first. Of a unit's names, we write the first. */
static const struct unit units[] = {
    {"h", HOUR_MS}, {"min", MINUTE_MS}, {"s", SECOND_MS}, {"sec", SECOND_MS}, {"ms", 1},
};

bool parse_digits(const char *text, size_t length, uint32_t *number)
{
    uint64_t total = 0;

    if (length == 0 || strspn(text, DIGITS) < length)
        return false;
    for (size_t i = 0; i < length && total < UINT32_MAX; i++)
        total = total * 10 + (uint64_t)(text[i] - '0');
    *number = total < UINT32_MAX ? (uint32_t)total : UINT32_MAX;
    return true;
}

static bool read_count(const char *text, uint32_t minimum, uint32_t maximum, unsigned *count)
{
    uint32_t number;

    if (!parse_digits(text, strlen(text), &number) || number < minimum || number > maximum)
        return false;
    *count = number;
    return true;
}

bool parse_count(const struct value *value, void *field)
{
    const struct key *key = value->key;

    return read_count(value->text, key->minimum, key->maximum, field) ||
           value_refuse(value, "is not a whole number from %u to %u", key->minimum, key->maximum);
}

/* 0 is refused: elsewhere it often means no limit, and here it would block every call. */
bool parse_call_limit(const struct value *value, void *field)
{
    if (strcasecmp(value->text, "unlimited") == 0) {
        *(unsigned *)field = CONFIG_UNLIMITED;
        return true;
    }
    return read_count(value->text, 1, MAX_CALL_LIMIT, field) ||
           value_refuse(value, "is not a whole number from 1 to %d, or unlimited", MAX_CALL_LIMIT);
}

static const struct unit *find_unit(const char *name)
{
    for (size_t i = 0; i < LENGTH_OF(units); i++) {
        if (strcasecmp(units[i].name, name) == 0)
            return &units[i];
    }
    return NULL;
}

static const struct unit *largest_unit_in(uint32_t ms)
{
    const struct unit *unit = units;

    while (ms % unit->ms != 0)
        unit++;
    return unit;
}

/* Reads a number such as 2 or 1.5 in thousandths. Returns what follows it, or NULL. */
static const char *read_thousandths(const char *text, uint64_t *thousandths)
{
    size_t length = strspn(text, DIGITS);
    uint32_t whole;
    uint32_t fraction = 0;

    if (!parse_digits(text, length, &whole))
        return NULL;
    text += length;
    if (*text == '.') {
        length = strspn(++text, DIGITS);
        if (length > MAX_DECIMALS || !parse_digits(text, length, &fraction))
            return NULL;
        text += length;
        for (; length < MAX_DECIMALS; length++)
            fraction *= 10;
    }
    *thousandths = (uint64_t)whole * 1000 + fraction;
    return text + strspn(text, " ");
}

static bool refuse_range(const struct value *value, const char *or_off)
{
    const struct key *key = value->key;
    const struct unit *low = largest_unit_in(key->minimum);
    const struct unit *high = largest_unit_in(key->maximum);

    return value_refuse(value, "is out of range; write %u%s to %u%s%s", key->minimum / low->ms,
                        low->name, key->maximum / high->ms, high->name, or_off);
}

static bool read_duration(const struct value *value, const char *or_off, uint32_t *ms)
{
    uint64_t thousandths = 0;
    const char *unit_name = read_thousandths(value->text, &thousandths);
    const struct unit *unit = unit_name ? find_unit(unit_name) : NULL;

    if (unit_name && thousandths == 0)
        return refuse_range(value, or_off);
    if (unit_name && unit_name[0] == '\0')
        return value_refuse(value, "needs a unit, as in %ss or %sms", value->text, value->text);
    if (!unit)
        return value_refuse(value, "is not a duration such as 500ms, 30s, 5min or 1h%s", or_off);

    uint64_t microseconds = thousandths * unit->ms;

    if (microseconds % 1000 != 0)
        return value_refuse(value, "is not a whole number of milliseconds");
    if (microseconds / 1000 < value->key->minimum || microseconds / 1000 > value->key->maximum)
        return refuse_range(value, or_off);
    *ms = (uint32_t)(microseconds / 1000);
    return true;
}

bool parse_duration(const struct value *value, void *field)
{
    return read_duration(value, "", field);
}

bool parse_duration_or_off(const struct value *value, void *field)
{
    if (strcasecmp(value->text, "off") != 0)
        return read_duration(value, ", or off", field);
    *(uint32_t *)field = 0;
    return true;
}

bool parse_whole_seconds(const struct value *value, void *field)
{
    if (!parse_duration(value, field))
        return false;
    return *(uint32_t *)field % SECOND_MS == 0 ||
           value_refuse(value, "is not a whole number of seconds");
}

bool parse_size(const struct value *value, void *field)
{
    static const struct {
        const char *name;
        uint64_t bytes;
    } sizes[] = {
        {"kB", 1000},     {"MB", 1000000},  {"GB", 1000000000}, {"TB", 1000000000000},
        {"KiB", 1 << 10}, {"MiB", 1 << 20}, {"GiB", 1 << 30},   {"TiB", UINT64_C(1) << 40},
    };
    uint64_t thousandths = 0;
    const char *unit_name = read_thousandths(value->text, &thousandths);

    for (size_t i = 0; unit_name && i < LENGTH_OF(sizes); i++) {
        uint64_t product;

        if (strcasecmp(sizes[i].name, unit_name) != 0)
            continue;
        if (thousandths / 1000 >= UINT32_MAX ||
            __builtin_mul_overflow(thousandths, sizes[i].bytes, &product))
            return value_refuse(value, "is too large");
        if (product / 1000 < SMALLEST_SIZE)
            return value_refuse(value, "is less than 1kB");
        *(uint64_t *)field = product / 1000;
        return true;
    }
    return value_refuse(value, "is not a size such as 500MB, 1.5GB or 2GiB");
}
