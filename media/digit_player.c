#include "digit_player.h"

#include "counters.h"
#include "tone.h"

#include <string.h>

#define TONE_LEAD (500 * MILLISECOND)

enum {
    UPDATE_SAMPLES = 20 * SAMPLES_PER_MS,
    COMMAND_VOLUME = 10,
    RELAYED_PAUSE_MS = 65,
    SHORTEST_MS = 40,
    LONGEST_MS = 2000,
    /* A digit that our timer starts less late than this keeps its planned timestamp. */
    TIMER_SLACK = 10 * SAMPLES_PER_MS,
};

static struct queued_digit *present(struct digit_player *player)
{
    return &player->queue[player->finished % DIGIT_QUEUE_SIZE];
}

static uint16_t bounded(uint64_t samples)
{
    return earlier_of(later_of(samples, samples_in(SHORTEST_MS * MILLISECOND)),
                      samples_in(LONGEST_MS * MILLISECOND));
}

void digit_player_set_form(struct digit_player *player, enum digit_form form)
{
    if (form == player->form)
        return;
    player->form = form;
    for (; !digit_player_is_idle(player); player->finished++) {
        if (present(player)->relayed)
            count(COUNT_DIGITS_LOST);
    }
    player->state = PLAYER_WAITING;
    if (player->command == COMMAND_QUEUED)
        player->command = COMMAND_FAILED;
}

static bool has_room(const struct digit_player *player, size_t digit_count)
{
    return player->form != DIGITS_IMPOSSIBLE &&
           player->added - player->finished + digit_count <= DIGIT_QUEUE_SIZE;
}

void digit_player_add_command(struct digit_player *player, const struct media_digits *digits,
                              unsigned tone_ms, unsigned pause_ms)
{
    size_t length = strnlen(digits->digits, MEDIA_MAX_DIGITS);

    player->command = COMMAND_FAILED;
    if (!has_room(player, length))
        return;
    for (size_t i = 0; i < length; i++) {
        int code = dtmf_code(digits->digits[i]);

        if (code < 0)
            return;
        player->queue[(player->added + i) % DIGIT_QUEUE_SIZE] = (struct queued_digit){
            .code = (uint8_t)code,
            .volume = COMMAND_VOLUME,
            .duration = bounded(samples_in(tone_ms * MILLISECOND)),
            .pause = bounded(samples_in(pause_ms * MILLISECOND)),
        };
    }
    player->added += length;
    player->command_end = player->added;
    player->command = length > 0 ? COMMAND_QUEUED : COMMAND_PLAYED;
}

void digit_player_add_relayed(struct digit_player *player, const struct digit *digit)
{
    /* A command always finds room. */
    if (!has_room(player, 1 + MEDIA_MAX_DIGITS)) {
        count(COUNT_DIGITS_LOST);
        return;
    }
    player->queue[player->added++ % DIGIT_QUEUE_SIZE] = (struct queued_digit){
        .code = digit->code,
        .volume = digit->volume,
        .duration = bounded(digit->duration),
        .pause = RELAYED_PAUSE_MS * SAMPLES_PER_MS,
        .relayed = true,
    };
}

void digit_player_wait_until(struct digit_player *player, uint64_t time)
{
    if (player->state == PLAYER_WAITING)
        player->due = time;
}

bool digit_player_is_idle(const struct digit_player *player)
{
    return player->finished == player->added;
}

bool digit_player_holds_line(const struct digit_player *player)
{
    if (player->state == PLAYER_PAUSING)
        return player->form == DIGITS_AS_TONES;
    return player->state != PLAYER_WAITING;
}

uint64_t digit_player_deadline(const struct digit_player *player)
{
    if (digit_player_is_idle(player))
        return NEVER;

    bool amid_tone = player->state == PLAYER_SOUNDING && player->position > 0 &&
                     player->position < player->queue[player->finished % DIGIT_QUEUE_SIZE].duration;

    /* A peer that keeps it gets a tone ahead of time, so that no stall of ours cuts it in two. */
    return amid_tone && player->tone_delay > 0 ? player->due - TONE_LEAD : player->due;
}

static void send_event(struct digit_player *player, struct output *output, uint16_t duration,
                       bool end)
{
    const struct queued_digit *digit = present(player);
    struct telephone_event event = {digit->code, end, digit->volume, duration};
    struct place place = {line_next_sequence(&output->line), player->timestamp,
                          player->position == 0};

    output_event(output, place, &event);
    player->position = duration;
}

/* The peer may act on a command, and even hang up, before the pause after it is over. */
static void note_digit_sent(struct digit_player *player)
{
    if (player->command == COMMAND_QUEUED && player->finished + 1 == player->command_end)
        player->command = COMMAND_PLAYED;
}

static void send_end(struct digit_player *player, struct output *output, uint64_t now)
{
    if (player->ends_sent == 0)
        player->pause_over = now + time_of(present(player)->pause);
    send_event(player, output, present(player)->duration, true);
    if (++player->ends_sent < EVENT_END_PACKETS) {
        player->state = PLAYER_REPEATING_END;
        player->due = now + time_of(UPDATE_SAMPLES);
    } else {
        player->state = PLAYER_PAUSING;
        player->due = player->pause_over;
        note_digit_sent(player);
    }
}

/* Like audio, an update covers the interval that starts as it leaves. The end waits for its time.
 */
static void send_update(struct digit_player *player, struct output *output, uint64_t now)
{
    uint32_t duration = present(player)->duration;

    if (player->position + UPDATE_SAMPLES >= duration) {
        send_end(player, output, now);
        return;
    }
    send_event(player, output, player->position + UPDATE_SAMPLES, false);

    bool more = player->position + UPDATE_SAMPLES < duration;

    player->due = player->started + time_of(more ? player->position : duration);
}

/* The pause is sent too, as silence, so that speech cannot run two tones together. */
static void send_tone(struct digit_player *player, struct output *output, uint64_t now)
{
    const struct queued_digit *digit = present(player);
    int16_t samples[MAX_PACKET_SAMPLES];
    uint64_t time = player->tone_delay > 0 ? player->due : paced(player->due, now);

    tone_digit(samples, output->packet_samples, digit->code, digit->duration, player->position);
    output_generated(output, samples, time);
    player->position += output->packet_samples;
    player->due = time + time_of(output->packet_samples);
    if (player->position >= digit->duration + earlier_of(player->tone_delay, digit->pause))
        note_digit_sent(player);
    if (player->position >= (uint32_t)digit->duration + digit->pause)
        player->state = PLAYER_PAUSING;
}

static void start_digit(struct digit_player *player, struct line *line, uint32_t timestamp,
                        uint64_t now)
{
    player->state = PLAYER_SOUNDING;
    player->started = now;
    player->timestamp = timestamp;
    player->position = 0;
    player->ends_sent = 0;
    line_leave_source(line);
    if (player->form == DIGITS_AS_EVENTS)
        line_mark(line, timestamp, now);
}

/* Digits in a row keep their spacing, even where audio sent in the pause reaches a little further.
 */
static uint32_t timestamp_after_pause(const struct line *line, uint32_t planned, uint64_t now)
{
    uint32_t clock = line_clock(line, now);
    bool on_time = lead_over(clock, planned) < TIMER_SLACK && lead_over(planned, line->mark) > 0;

    return on_time ? planned : clock;
}

static void finish_digit(struct digit_player *player, struct line *line, uint64_t now)
{
    uint32_t planned = player->timestamp + present(player)->duration + present(player)->pause;

    player->finished++;
    if (digit_player_is_idle(player))
        player->state = PLAYER_WAITING;
    else
        start_digit(player, line, timestamp_after_pause(line, planned, now), now);
}

void digit_player_step(struct digit_player *player, struct output *output, uint64_t now)
{
    switch (player->state) {
    case PLAYER_WAITING:
        player->due = now;
        start_digit(player, &output->line, line_free_timestamp(&output->line, now), now);
        break;
    case PLAYER_SOUNDING:
        if (player->form == DIGITS_AS_TONES)
            send_tone(player, output, now);
        else
            send_update(player, output, now);
        break;
    case PLAYER_REPEATING_END:
        send_end(player, output, now);
        break;
    case PLAYER_PAUSING:
        finish_digit(player, &output->line, now);
        break;
    }
}
