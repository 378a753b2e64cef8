/* Pages are written for every call, so without a tree and without allocating. They are read only at
 * the start, by jansson. Each byte of a string is one character, as in Latin-1. */
#include "journal/page.h"

#include <jansson.h>
#include <stdlib.h>
#include <string.h>

#include "base/host.h"
#include "base/scan.h"

enum {
    FORMAT = 1,
    MAX_DEPTH = 12,
    /* Far faster than a dialog makes requests or offers. */
    COUNTER_BURST = 100,
    COUNTER_STEP_MS = 10,
    HIGHEST_COUNTER = INT32_MAX - 1000000,
};

#define LATEST_TIME (INT64_C(1) << 53)

struct page {
    struct text *text; /* NULL while it is being read */
    bool is_damaged;
    uint64_t now;
    struct page_age age;
    json_t *loans;

    struct level {
        json_t *value;
        size_t count; /* of what has been written in it, or of the items that have been read */
        bool is_list;
    } levels[MAX_DEPTH];
    size_t depth;
};

bool page_is_being_read(const struct page *page)
{
    return !page->text;
}

bool page_is_damaged(const struct page *page)
{
    return page->is_damaged;
}

void page_damage(struct page *page)
{
    page->is_damaged = true;
}

struct page_age page_age(const struct page *page)
{
    return page->age;
}

/* `key` is NULL in a list. */
static void write_key(struct page *page, const char *key)
{
    if (page->levels[page->depth].count++ > 0)
        text_add(page->text, ",");
    if (!key)
        return;
    text_add(page->text, "\"");
    text_add(page->text, key);
    text_add(page->text, "\":");
}

/* NULL if it is absent or of another type. */
static json_t *read_value(struct page *page, const char *key, json_type type)
{
    struct level *level = &page->levels[page->depth];
    json_t *value =
        key ? json_object_get(level->value, key) : json_array_get(level->value, level->count++);

    if (value && json_typeof(value) != type) {
        page_damage(page);
        return NULL;
    }
    return value;
}

static bool enter(struct page *page, const char *key, bool is_list)
{
    struct level level = {.is_list = is_list};

    if (page->text) {
        write_key(page, key);
        text_add(page->text, is_list ? "[" : "{");
    } else {
        level.value = read_value(page, key, is_list ? JSON_ARRAY : JSON_OBJECT);
        if (!level.value)
            return false;
    }
    page->levels[++page->depth] = level;
    return true;
}

bool page_enter(struct page *page, const char *key)
{
    return enter(page, key, false);
}

bool page_enter_list(struct page *page, const char *key)
{
    return enter(page, key, true);
}

bool page_enter_item(struct page *page)
{
    return enter(page, NULL, false);
}

void page_leave(struct page *page)
{
    if (page->text)
        text_add(page->text, page->levels[page->depth].is_list ? "]" : "}");
    page->depth--;
}

int64_t page_integer(struct page *page, const char *key, int64_t value, int64_t least, int64_t most)
{
    if (page->text && value != 0) {
        write_key(page, key);
        text_add_integer(page->text, value);
    }
    if (page->text)
        return value;
    value = json_integer_value(read_value(page, key, JSON_INTEGER));
    if (value >= least && value <= most)
        return value;
    page_damage(page);
    return 0;
}

void page_counter(struct page *page, const char *key, uint32_t *counter)
{
    uint64_t value = (uint64_t)page_integer(page, key, *counter, 0, UINT32_MAX);

    if (page->text)
        return;
    value += COUNTER_BURST + page->age.ms / COUNTER_STEP_MS;
    *counter = (uint32_t)(value < HIGHEST_COUNTER ? value : HIGHEST_COUNTER);
}

/* It is kept as one more than its distance from the page's own time, so that 0 stays "never". */
void page_moment(struct page *page, const char *key, uint64_t *moment)
{
    int64_t distance = *moment ? (int64_t)(page->now - *moment) + 1 : 0;

    distance = page_integer(page, key, *moment && distance < 1 ? 1 : distance, 0, LATEST_TIME);
    if (!page->text)
        *moment = distance ? page->now - page->age.ms - (uint64_t)(distance - 1) : 0;
}

static scan_block needs_escape(scan_block block, uint8_t unused)
{
    (void)unused;
    return (block < ' ') | (block > '~') | (block == '"') | (block == '\\');
}

static void write_string(struct text *text, const char *bytes, size_t length)
{
    text_add(text, "\"");
    for (size_t done = 0; done < length;) {
        size_t plain = scan(bytes + done, length - done, needs_escape, 0);

        text_add_bytes(text, bytes + done, plain);
        done += plain;
        if (done == length)
            break;

        uint8_t byte = (uint8_t)bytes[done++];

        if (byte == '\r' || byte == '\n')
            text_add(text, byte == '\r' ? "\\r" : "\\n");
        else
            text_format(text, "\\u%04x", byte);
    }
    text_add(text, "\"");
}

/* From jansson's UTF-8. NULL without memory, or for a character that is no byte. */
static json_t *narrowed(const json_t *string)
{
    const uint8_t *wide = (const uint8_t *)json_string_value(string);
    size_t wide_length = json_string_length(string);
    char *bytes = malloc(wide_length + 1);
    size_t length = 0;
    size_t i = 0;

    for (; bytes && i < wide_length && wide[i] <= 0xc3; length++) {
        bytes[length] = (char)(wide[i] < 0x80 ? wide[i] : wide[i] << 6 | (wide[i + 1] & 0x3f));
        i += wide[i] < 0x80 ? 1 : 2;
    }

    json_t *narrow = bytes && i == wide_length ? json_stringn_nocheck(bytes, length) : NULL;

    free(bytes);
    return narrow;
}

void page_bytes(struct page *page, const char *key, const char **bytes, size_t *length)
{
    if (page->text && *length > 0) {
        write_key(page, key);
        write_string(page->text, *bytes, *length);
    }
    if (page->text)
        return;

    const json_t *string = read_value(page, key, JSON_STRING);
    json_t *narrow = string ? narrowed(string) : NULL;
    bool is_lent = narrow && json_array_append_new(page->loans, narrow) == 0;

    if (string && !is_lent)
        page_damage(page);
    *bytes = is_lent ? json_string_value(narrow) : "";
    *length = is_lent ? json_string_length(narrow) : 0;
}

void page_string(struct page *page, const char *key, const char **string)
{
    size_t length = page->text && *string ? strlen(*string) : 0;

    page_bytes(page, key, string, &length);
    for (size_t i = 0; !page->text && i < length; i++) {
        if ((uint8_t)(*string)[i] < ' ' && (*string)[i] != '\t') {
            page_damage(page);
            *string = "";
            return;
        }
    }
}

void page_text(struct page *page, const char *key, char *text, size_t size)
{
    const char *string = text;

    page_string(page, key, &string);
    if (!page->text && !text_copy(text, size, string))
        page_damage(page);
}

static void write_octets(struct page *page, const char *key, const uint8_t *octets, size_t count)
{
    static const char digits[] = "0123456789abcdef";
    unsigned any = 0;

    for (size_t i = 0; i < count; i++)
        any |= octets[i];
    if (!any)
        return;
    write_key(page, key);
    text_add(page->text, "\"");
    for (size_t i = 0; i < count; i++)
        text_add_bytes(page->text, (char[]){digits[octets[i] >> 4], digits[octets[i] & 15]}, 2);
    text_add(page->text, "\"");
}

void page_octets(struct page *page, const char *key, uint8_t *octets, size_t count)
{
    const char *hex = NULL;

    if (page->text) {
        write_octets(page, key, octets, count);
        return;
    }
    page_string(page, key, &hex);
    memset(octets, 0, count);
    if (hex[0] && (strlen(hex) != 2 * count || strspn(hex, "0123456789abcdef") != 2 * count)) {
        page_damage(page);
        return;
    }
    for (size_t i = 0; hex[0] && i < count; i++)
        octets[i] = (uint8_t)strtoul((char[]){hex[2 * i], hex[2 * i + 1], '\0'}, NULL, 16);
}

void page_address(struct page *page, const char *key, struct address *address)
{
    if (!page->text)
        *address = (struct address){0};
    if ((page->text && !address->ip && !address->port) || !page_enter(page, key))
        return;
    PAGE_FIELD(page, "ip", address->ip, UINT32_MAX);
    PAGE_FIELD(page, "port", address->port, UINT16_MAX);
    PAGE_FIELD(page, "transport", address->transport, TRANSPORT_TLS);
    page_leave(page);
}

/* Returns the format. */
static int64_t describe_heading(struct page *page)
{
    const char *clock = host_clock_name();
    int64_t wall_clock = host_wall_clock();
    int64_t format = page_integer(page, "format", FORMAT, 0, INT32_MAX);
    int64_t written = page_integer(page, "now", (int64_t)page->now, 0, LATEST_TIME);
    int64_t written_at = page_integer(page, "written_at", wall_clock, -LATEST_TIME, LATEST_TIME);

    page_string(page, "clock", &clock);
    page->age.is_exact =
        clock[0] && strcmp(clock, host_clock_name()) == 0 && (uint64_t)written <= page->now;
    if (page->age.is_exact)
        page->age.ms = page->now - (uint64_t)written;
    else if (written_at < wall_clock)
        page->age.ms = (uint64_t)(wall_clock - written_at);
    return format;
}

bool page_write(struct text *text, page_handler *describe, void *owner)
{
    struct page page = {.text = text, .now = host_now()};

    text_add(text, "{");
    describe_heading(&page);
    describe(owner, &page);
    text_add(text, "}");
    return !text->overflowed;
}

struct page *page_read(const char *text, size_t length)
{
    struct page *page = calloc(1, sizeof *page);

    if (!page)
        return NULL;
    page->now = host_now();
    page->loans = json_array();
    page->levels[0].value = json_loadb(text, length, JSON_ALLOW_NUL, NULL);
    if (page->loans && describe_heading(page) == FORMAT && !page->is_damaged)
        return page;
    page_free(page);
    return NULL;
}

void page_free(struct page *page)
{
    if (!page)
        return;
    json_decref(page->levels[0].value);
    json_decref(page->loans);
    free(page);
}
