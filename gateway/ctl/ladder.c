#include "ctl/ladder.h"

#include <stdio.h>
#include <string.h>
#include <sys/param.h>
#include <utf8proc.h>

#include "base/printable.h"
#include "ctl/cells.h"

enum {
    PAGE_WIDTH = 100,
    TIME_WIDTH = 10,
    LANES_WIDTH = 60,
    WIDEST_GAP = 20,
    MAX_LANES = 7, /* the last is shared by all peers that find no other */
    CALLER_LANE = 0,
    OWN_LANE = 1,
    ARROW_MARGIN = 6, /* "|- " and " ->" */
    NOTE_SIZE = 512,
};

struct ladder {
    const struct traced *messages;
    size_t count;
    const struct traced *firsts[MAX_LANES]; /* the message that opened each lane, if any */
    size_t lane_count;
    bool last_is_shared;
    size_t gap;
};

static bool have_same(const struct traced *a, const struct traced *b, const char *key)
{
    return strcmp(text_of(a->fields, key), text_of(b->fields, key)) == 0;
}

static bool is_incoming(const struct traced *message)
{
    return strcmp(text_of(message->fields, "leg"), "incoming") == 0;
}

/* The number of lanes if it has none. A peer that is called back gets one on each side. */
static size_t find_lane(const struct ladder *ladder, const struct traced *message)
{
    const struct traced *caller = ladder->firsts[CALLER_LANE];
    size_t lane = OWN_LANE + 1;

    if (is_incoming(message) && (!caller || have_same(caller, message, "peer")))
        return CALLER_LANE;
    while (lane < ladder->lane_count && !have_same(ladder->firsts[lane], message, "peer"))
        lane++;
    return lane;
}

static size_t lane_of(const struct ladder *ladder, const struct traced *message)
{
    size_t lane = find_lane(ladder, message);

    return MIN(lane, MAX_LANES - 1);
}

static bool is_shared(const struct ladder *ladder, size_t lane)
{
    return ladder->last_is_shared && lane == MAX_LANES - 1;
}

static void lay_out(struct ladder *ladder)
{
    ladder->lane_count = OWN_LANE + 1;
    for (size_t i = 0; i < ladder->count; i++) {
        size_t lane = find_lane(ladder, &ladder->messages[i]);

        if (lane == MAX_LANES) {
            ladder->last_is_shared = true;
        } else if (!ladder->firsts[lane]) {
            ladder->firsts[lane] = &ladder->messages[i];
            ladder->lane_count = MAX(ladder->lane_count, lane + 1);
        }
    }
    ladder->gap = MIN(WIDEST_GAP, LANES_WIDTH / (ladder->lane_count - 1));
}

/* Prints as much as fits in `room` columns, and returns how many that took. */
static size_t print_within(const char *outside_text, size_t room)
{
    TEXT_ON_STACK(text, NOTE_SIZE);
    size_t width = 0;

    text_add_printable(&text, outside_text, strlen(outside_text));
    for (const char *at = text.start; *at;) {
        utf8proc_int32_t character = 0;
        utf8proc_ssize_t size = utf8proc_iterate((const uint8_t *)at, -1, &character);
        size_t columns = (size_t)utf8proc_charwidth(character);

        if (size <= 0 || width + columns > room)
            break;
        printf("%.*s", (int)size, at);
        width += columns;
        at += size;
    }
    return width;
}

static const char *lane_title(const struct ladder *ladder, size_t lane, const char *key)
{
    bool is_name = strcmp(key, "peer") == 0;

    if (lane == OWN_LANE)
        return is_name ? "railgate" : "";
    if (is_shared(ladder, lane))
        return is_name ? "(others)" : "";
    return ladder->firsts[lane] ? text_of(ladder->firsts[lane]->fields, key) : "";
}

static void print_titles(const struct ladder *ladder, const char *corner, const char *key)
{
    size_t padding = 1;

    printf("%*s", TIME_WIDTH - 1, corner);
    for (size_t lane = 0; lane < ladder->lane_count; lane++) {
        const char *title = lane_title(ladder, lane, key);
        size_t room = lane + 1 < ladder->lane_count ? ladder->gap - 1 : WIDEST_GAP + 1;

        /* Half an address would mislead. */
        if (title[0] && (strcmp(key, "peer") == 0 || strlen(title) <= room)) {
            printf("%*s", (int)padding, "");
            padding = room + 1 - print_within(title, room);
        } else {
            padding += ladder->gap;
        }
    }
    putchar('\n');
}

/* Returns the width. */
static size_t draw_lanes(const struct ladder *ladder, char *line)
{
    size_t width = (ladder->lane_count - 1) * ladder->gap + 1;

    for (size_t i = 0; i < width; i++)
        line[i] = i % ladder->gap == 0 ? '|' : ' ';
    line[width] = '\0';
    return width;
}

/* Returns whether the name found room on it. */
static bool draw_arrow(const struct ladder *ladder, const struct traced *message, char *line)
{
    size_t lane = lane_of(ladder, message);
    size_t left = MIN(lane, OWN_LANE) * ladder->gap;
    size_t right = MAX(lane, OWN_LANE) * ladder->gap;
    size_t length = strlen(message->essentials.name);
    bool fits = length + ARROW_MARGIN <= right - left;

    memset(line + left + 1, '-', right - left - 1);
    if (message->is_sent == (lane > OWN_LANE))
        line[right - 1] = '>';
    else
        line[left + 1] = '<';
    if (fits) {
        char *label = line + left + (right - left + 1 - length) / 2;

        label[-1] = label[length] = ' ';
        memcpy(label, message->essentials.name, length);
    }
    return fits;
}

/* Q.931 has no repeats to tell by their octets: two holds of one call are alike. */
static bool is_repeat(const struct traced *a, const struct traced *b)
{
    return a->is_sip && a->is_sent == b->is_sent && address_equal(a->remote, b->remote) &&
           a->length == b->length && memcmp(a->octets, b->octets, a->length) == 0;
}

/* 0 for any but the first. */
static size_t count_copies(const struct ladder *ladder, const struct traced *message)
{
    size_t copies = 1;

    for (const struct traced *other = ladder->messages; other < ladder->messages + ladder->count;
         other++) {
        if (other != message && is_repeat(other, message)) {
            if (other < message)
                return 0;
            copies++;
        }
    }
    return copies;
}

static bool changes_address(const struct ladder *ladder, const struct traced *message)
{
    for (const struct traced *earlier = message; earlier-- > ladder->messages;) {
        if (have_same(earlier, message, "peer") &&
            lane_of(ladder, earlier) == lane_of(ladder, message))
            return !address_equal(earlier->remote, message->remote);
    }
    return false;
}

static void add_note(struct text *notes, const char *label, const char *note)
{
    if (!note[0])
        return;
    text_format(notes, "%s%s", notes->length ? ", " : "", label);
    text_add_printable(notes, note, strlen(note));
}

/* What does not fit goes on beside empty lanes. */
static void print_notes(const struct ladder *ladder, char *notes)
{
    char lanes[PAGE_WIDTH];
    size_t room = PAGE_WIDTH - TIME_WIDTH - draw_lanes(ladder, lanes) - 1;

    while (strlen(notes) > room) {
        char *space = memrchr(notes, ' ', room + 1);
        size_t length = space ? (size_t)(space - notes) : room;

        while (length > 1 && (notes[length] & 0xC0) == 0x80) /* inside a character */
            length--;
        printf(" %.*s\n%*s%s", (int)length, notes, TIME_WIDTH, "", lanes);
        notes += length + (space != NULL);
    }
    printf("%s%s\n", notes[0] ? " " : "", notes);
}

static void print_row(const struct ladder *ladder, const struct traced *message, size_t copies)
{
    TEXT_ON_STACK(notes, NOTE_SIZE);
    char line[PAGE_WIDTH];
    double seconds = (double)number_of(message->fields, "elapsed_ms") / 1000;

    draw_lanes(ladder, line);
    if (!draw_arrow(ladder, message, line))
        add_note(&notes, "", message->essentials.name);
    add_note(&notes, "", message->essentials.details);
    if (is_shared(ladder, lane_of(ladder, message)))
        add_note(&notes, "peer ", text_of(message->fields, "peer"));
    if (changes_address(ladder, message))
        add_note(&notes, "at ", text_of(message->fields, "remote"));
    if (copies > 1)
        text_format(&notes, "%s%zu times", notes.length ? ", " : "", copies);
    printf("%*.*f %s", TIME_WIDTH - 1, seconds < 100000 ? 3 : 0, seconds, line);
    print_notes(ladder, notes.start);
}

void ladder_print(const struct traced *messages, size_t count)
{
    struct ladder ladder = {messages, count};

    lay_out(&ladder);
    print_titles(&ladder, "", "peer");
    print_titles(&ladder, "seconds", "remote");
    for (size_t i = 0; i < count; i++) {
        size_t copies = count_copies(&ladder, &messages[i]);

        if (i > 0 && number_of(messages[i].fields, "number") !=
                         number_of(messages[i - 1].fields, "number") + 1)
            printf("%*s\n", TIME_WIDTH - 1, "...");
        if (copies > 0)
            print_row(&ladder, &messages[i], copies);
    }
}
