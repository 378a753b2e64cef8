#include "eirene/group.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#define GROUP_METHOD "VGCS-Control"

/* A piece of the body, not terminated. */
struct span {
    const char *start;
    size_t length;
};

/* TS 103 389 table 6.12. */
enum parameter {
    PARAMETER_METHOD,
    PARAMETER_ACTION,
    PARAMETER_SEQUENCE,
    PARAMETER_TONE_LENGTH,
    PARAMETER_TONE_PAUSE,
    PARAMETERS,
};

static const char *const parameter_names[PARAMETERS] = {
    [PARAMETER_METHOD] = "Method",         [PARAMETER_ACTION] = "action",
    [PARAMETER_SEQUENCE] = "sequence",     [PARAMETER_TONE_LENGTH] = "tone-length",
    [PARAMETER_TONE_PAUSE] = "tone-pause",
};

static const char *const action_names[GROUP_ACTIONS] = {
    [GROUP_KILL] = "kill",
    [GROUP_MUTE] = "mute",
    [GROUP_UNMUTE] = "unmute",
};

const char *group_action_name(enum group_action action)
{
    return action_names[action];
}

const char *group_sequence_parse(struct group_sequence *sequence, const char *text, size_t length)
{
    struct group_sequence parsed = {""};

    if (length == 0)
        return "the sequence is empty";
    if (length > GROUP_SEQUENCE_MAX_DIGITS)
        return "the sequence is longer than 8 digits";

    for (size_t i = 0; i < length; i++) {
        parsed.digits[i] = (char)toupper((unsigned char)text[i]);
        if (text[i] == '\0' || !strchr("0123456789*#ABCD", parsed.digits[i]))
            return "a sequence is made of 0-9, *, # and A-D";
    }
    *sequence = parsed;
    return NULL;
}

static struct span trimmed(const char *start, const char *end)
{
    while (start < end && isspace((unsigned char)start[0]))
        start++;
    while (start < end && isspace((unsigned char)end[-1]))
        end--;
    return (struct span){start, (size_t)(end - start)};
}

/* Table 6.13 prints the values in quotes, and its example without. */
static struct span unquoted(struct span value)
{
    if (value.length < 2 || value.start[0] != '"' || value.start[value.length - 1] != '"')
        return value;
    return trimmed(value.start + 1, value.start + value.length - 1);
}

static bool spans_equal(struct span a, struct span b)
{
    return a.length == b.length && strncasecmp(a.start, b.start, a.length) == 0;
}

static bool span_is(struct span span, const char *word)
{
    return spans_equal(span, (struct span){word, strlen(word)});
}

/* Returns `word_count` when the span is none of the words. */
static size_t index_of(struct span span, const char *const *words, size_t word_count)
{
    size_t index = 0;

    while (index < word_count && !span_is(span, words[index]))
        index++;
    return index;
}

static const char *read_line(struct span line, struct span values[PARAMETERS])
{
    if (line.length == 0)
        return NULL;

    const char *equals = memchr(line.start, '=', line.length);

    if (!equals)
        return "a line is not name=value";

    size_t parameter = index_of(trimmed(line.start, equals), parameter_names, PARAMETERS);
    struct span value = unquoted(trimmed(equals + 1, line.start + line.length));

    if (parameter == PARAMETERS || value.length == 0)
        return NULL;
    if (values[parameter].length > 0 && !spans_equal(values[parameter], value))
        return "a parameter has two different values";
    values[parameter] = value;
    return NULL;
}

static const char *read_lines(const char *body, size_t length, struct span values[PARAMETERS])
{
    const char *fault = NULL;

    for (size_t start = 0, end = 0; start < length && !fault; start = ++end) {
        while (end < length && body[end] != '\r' && body[end] != '\n')
            end++;
        fault = read_line(trimmed(body + start, body + end), values);
    }
    return fault;
}

/* An absent value is good, and gives 0. */
static bool read_milliseconds(struct span value, uint16_t *milliseconds)
{
    unsigned total = 0;

    for (size_t i = 0; i < value.length; i++) {
        if (!isdigit((unsigned char)value.start[i]))
            return false;
        total = 10 * total + (unsigned)(value.start[i] - '0');
        if (total > GROUP_TONE_MAX_MS)
            return false;
    }
    *milliseconds = (uint16_t)total;
    return value.length == 0 || total >= GROUP_TONE_MIN_MS;
}

static const char *read_values(const struct span values[PARAMETERS], struct group_command *command)
{
    size_t action = index_of(values[PARAMETER_ACTION], action_names, GROUP_ACTIONS);
    struct span sequence = values[PARAMETER_SEQUENCE];

    if (!span_is(values[PARAMETER_METHOD], GROUP_METHOD))
        return "Method is not " GROUP_METHOD;
    if (action == GROUP_ACTIONS)
        return "action is not kill, mute or unmute";
    command->action = (enum group_action)action;
    if (!read_milliseconds(values[PARAMETER_TONE_LENGTH], &command->tone_length_ms))
        return "tone-length is not a number from 40 to 500";
    if (!read_milliseconds(values[PARAMETER_TONE_PAUSE], &command->tone_pause_ms))
        return "tone-pause is not a number from 40 to 500";
    if (sequence.length == 0)
        return NULL;
    return group_sequence_parse(&command->sequence, sequence.start, sequence.length);
}

const char *group_command_parse(struct group_command *command, const char *body, size_t length)
{
    struct span values[PARAMETERS] = {0};
    struct group_command parsed = {0};
    const char *fault = read_lines(body, length, values);

    if (!fault)
        fault = read_values(values, &parsed);
    if (!fault)
        *command = parsed;
    return fault;
}

void group_command_write(const struct group_command *command, struct text *body)
{
    text_format(body, "Method=" GROUP_METHOD "\r\naction=%s\r\n",
                group_action_name(command->action));
    if (command->sequence.digits[0] != '\0')
        text_format(body, "sequence=%s\r\n", command->sequence.digits);
    if (command->tone_length_ms != 0)
        text_format(body, "tone-length=%u\r\n", command->tone_length_ms);
    if (command->tone_pause_ms != 0)
        text_format(body, "tone-pause=%u\r\n", command->tone_pause_ms);
}

void group_command_drop_defaults(struct group_command *command, const struct group_command *given)
{
    static const char *const sequences[GROUP_ACTIONS] = {
        [GROUP_KILL] = "***",
        [GROUP_MUTE] = "#**",
        [GROUP_UNMUTE] = "###",
    };

    if (strcmp(command->sequence.digits, sequences[command->action]) == 0)
        command->sequence = given->sequence;
    if (command->tone_length_ms == EIRENE_TONE_LENGTH_MS)
        command->tone_length_ms = given->tone_length_ms;
    if (command->tone_pause_ms == EIRENE_TONE_PAUSE_MS)
        command->tone_pause_ms = given->tone_pause_ms;
}
