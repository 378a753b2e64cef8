#include "ctl/option_values.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "base/array.h"
#include "base/printable.h"
#include "ops/usage.h"

enum {
    MAX_DIGITS = 9, /* so that no product overflows */
    MAX_COUNT = 999999999,
    LOWEST_PRIORITY = 4,
};

/* Returns what follows the digits, or NULL if there are none or too many. */
static const char *read_digits(const char *text, int64_t *value)
{
    size_t length = strspn(text, "0123456789");

    if (length == 0 || length > MAX_DIGITS)
        return NULL;
    *value = strtoll(text, NULL, 10);
    return text + length;
}

static bool option_between(const struct invocation *invocation, const char *name, int lowest,
                           int highest, int64_t *number)
{
    const char *text = invocation_option(invocation, name);
    const char *rest = text ? read_digits(text, number) : NULL;

    if (!text || (rest && !*rest && *number >= lowest && *number <= highest))
        return true;
    complain("--%s takes a whole number from %d to %d, not '%s'", name, lowest, highest, text);
    return false;
}

bool option_count(const struct invocation *invocation, const char *name, int64_t *count)
{
    return option_between(invocation, name, 1, MAX_COUNT, count);
}

bool option_up_to(const struct invocation *invocation, const char *name, int highest,
                  int64_t *number)
{
    return option_between(invocation, name, 0, highest, number);
}

bool option_priority(const struct invocation *invocation, int64_t *priority)
{
    return option_up_to(invocation, "priority", LOWEST_PRIORITY, priority);
}

static bool read_age(const char *text, int64_t *time_ms)
{
    static const struct {
        const char *name;
        int64_t seconds;
    } units[] = {{"s", 1}, {"m", 60}, {"h", 3600}, {"d", 86400}};
    int64_t amount = 0;
    const char *unit = read_digits(text, &amount);

    for (size_t i = 0; unit && i < LENGTH_OF(units); i++) {
        if (strcmp(unit, units[i].name) == 0) {
            *time_ms = (time(NULL) - amount * units[i].seconds) * 1000;
            return true;
        }
    }
    return false;
}

/* Lays the text over a whole time, which supplies what it leaves out. */
static bool complete_time(const char *text, char whole[UTC_TIME_SIZE])
{
    size_t length = strlen(text);

    length -= length > 0 && text[length - 1] == 'Z';
    memcpy(whole, "0000-00-00T00:00:00.000Z", UTC_TIME_SIZE);
    if (length < strlen("2026-12-20") || length > strlen("2026-12-20T06:10:41.798") ||
        isdigit((unsigned char)whole[length]))
        return false;
    for (size_t i = 0; i < length; i++)
        whole[i] = (char)(text[i] == ' ' ? 'T' : text[i]);
    return true;
}

static bool read_utc_time(const char *text, int64_t *time_ms)
{
    char whole[UTC_TIME_SIZE];
    struct tm utc = {0};
    int64_t milliseconds = 0;
    const char *fraction =
        complete_time(text, whole) ? strptime(whole, "%Y-%m-%dT%H:%M:%S.", &utc) : NULL;
    TEXT_ON_STACK(written_back, UTC_TIME_SIZE);

    if (!fraction || !read_digits(fraction, &milliseconds))
        return false;
    *time_ms = (int64_t)timegm(&utc) * 1000 + milliseconds;
    /* timegm() takes 31 February for a day in March. */
    text_add_utc_time(&written_back, *time_ms);
    return strcmp(written_back.start, whole) == 0;
}

bool option_time(const struct invocation *invocation, const char *name, int64_t *time_ms)
{
    const char *text = invocation_option(invocation, name);

    if (!text || read_age(text, time_ms) || read_utc_time(text, time_ms))
        return true;
    complain("--%s takes a time in UTC such as 2026-12-20 or 2026-12-20T06:10, or an age such as "
             "30m, 12h or 7d, not '%s'",
             name, text);
    return false;
}
