#include "sender.h"

#include "tone.h"

/* A source is quiet after two packet times and this much jitter: 100 ms with 20 ms packets. */
#define JITTER_ALLOWANCE (60 * MILLISECOND)

enum {
    USUAL_PACKET_SAMPLES = MEDIA_DEFAULT_PTIME_MS * SAMPLES_PER_MS
};

static void expect_source(struct sender *sender, size_t packet_samples, uint64_t now)
{
    sender->quiet_at = now + 2 * time_of(packet_samples) + JITTER_ALLOWANCE;
    sender->filler_position = 0;
}

static void start_afresh(struct sender *sender, uint64_t now)
{
    line_leave_source(&sender->output.line);
    if (sender->filler_position > 0)
        return;
    if (sender->has_source)
        expect_source(sender, USUAL_PACKET_SAMPLES, now);
    else
        sender->quiet_at = later_of(now, line_ready_at(&sender->output.line));
}

static enum digit_form digit_form_of(const struct sender *sender, const struct media_link *link)
{
    if (!sender->sends)
        return DIGITS_IMPOSSIBLE;
    if (link->theirs.events >= 0)
        return DIGITS_AS_EVENTS;
    return link->inband_digits ? DIGITS_AS_TONES : DIGITS_IMPOSSIBLE;
}

void sender_set_link(struct sender *sender, const struct media_link *link, uint64_t now)
{
    struct output *output = &sender->output;
    bool was_sending = sender->sends;
    bool same_format =
        output->encoder.codec == codec_of(link->codec) && output->ptime_ms == link->ptime_ms;

    sender->sends = output_set_format(output, link) && link->sends && link->rtp.ip != 0;
    if (!sender->sends || !same_format)
        sender->audio.length = 0;
    if (sender->sends != was_sending) {
        sender->filler_position = 0;
        start_afresh(sender, now);
    }
    digit_player_set_form(&sender->player, digit_form_of(sender, link));
    if (sender->player.form != DIGITS_AS_EVENTS)
        sender->events = (struct event_relay){0};
}

/* Completes what the source has begun, before something else takes the line. */
static void wind_up_source(struct sender *sender, uint64_t now)
{
    line_earn(&sender->output.line, now);
    audio_relay_flush(&sender->audio, &sender->output);
    event_relay_cut(&sender->events, &sender->output, now);
}

void sender_change_source(struct sender *sender, bool has_source, uint64_t now)
{
    wind_up_source(sender, now);
    /* The digits stay known: one that went out live must not come again through a mix. */
    sender->events.newest_id = 0;
    sender->has_source = has_source;
    start_afresh(sender, now);
}

void sender_set_filler(struct sender *sender, enum media_filler filler, uint64_t now)
{
    if (filler == sender->filler)
        return;
    sender->filler = filler;
    sender->filler_position = 0;
    sender->quiet_at = later_of(sender->quiet_at, now);
}

void sender_close(struct sender *sender)
{
    digit_player_set_form(&sender->player, DIGITS_IMPOSSIBLE);
    coder_close(&sender->output.encoder);
}

static void relay_event(struct sender *sender, const struct frame *frame, uint64_t now)
{
    struct output *output = &sender->output;
    bool opens = frame->event.may_go_live && sender->player.form == DIGITS_AS_EVENTS &&
                 digit_player_is_idle(&sender->player);

    if (opens)
        audio_relay_flush(&sender->audio, output);
    if (!line_follow(&output->line, frame))
        return;
    if (opens)
        event_relay_open(&sender->events, &output->line, frame, now);
    if (event_relay_frame(&sender->events, output, frame, now)) {
        expect_source(sender, USUAL_PACKET_SAMPLES, now);
        digit_player_wait_until(&sender->player, sender->events.busy_until);
    }
}

void sender_frame(struct sender *sender, struct frame *frame, uint64_t now)
{
    if (!sender->sends)
        return;
    line_earn(&sender->output.line, now);
    if (frame->kind == FRAME_AUDIO && frame->order != FRAME_LATE)
        expect_source(sender, frame->audio.samples, now);
    if (digit_player_holds_line(&sender->player))
        return;
    switch (frame->kind) {
    case FRAME_AUDIO:
        audio_relay_frame(&sender->audio, &sender->output, frame, now);
        break;
    case FRAME_EVENT:
        relay_event(sender, frame, now);
        break;
    case FRAME_EMPTY:
        line_follow(&sender->output.line, frame);
        break;
    }
}

void sender_end_digit(struct sender *sender, uint32_t digit_id, uint64_t now)
{
    line_earn(&sender->output.line, now);
    if (event_relay_end(&sender->events, &sender->output, digit_id, now))
        digit_player_wait_until(&sender->player, sender->events.busy_until);
}

void sender_digit(struct sender *sender, const struct digit *digit)
{
    if (!event_relay_knows(&sender->events, digit->id))
        digit_player_add_relayed(&sender->player, digit);
}

bool sender_has_remainder(const struct sender *sender)
{
    return sender->audio.length > 0;
}

static uint64_t quiet_deadline(const struct sender *sender)
{
    bool has_work = sender->filler != MEDIA_FILL_NOTHING || sender_has_remainder(sender);

    if (!sender->sends || !has_work || digit_player_holds_line(&sender->player))
        return NEVER;
    return sender->quiet_at;
}

uint64_t sender_deadline(const struct sender *sender)
{
    return earlier_of(digit_player_deadline(&sender->player), quiet_deadline(sender));
}

static void send_filler(struct sender *sender, uint64_t now)
{
    struct output *output = &sender->output;
    int16_t samples[MAX_PACKET_SAMPLES];
    uint64_t time = paced(sender->quiet_at, now);

    tone_filler(samples, output->packet_samples, sender->filler, sender->filler_position);
    output_generated(output, samples, time);
    sender->filler_position += output->packet_samples;
    sender->quiet_at = time + time_of(output->packet_samples);
}

static void step_player(struct sender *sender, uint64_t now)
{
    if (digit_player_holds_line(&sender->player))
        sender->quiet_at = later_of(sender->quiet_at, now); /* filler has nothing to make up for */
    else
        wind_up_source(sender, now);
    digit_player_step(&sender->player, &sender->output, now);
}

void sender_run(struct sender *sender, uint64_t now)
{
    line_earn(&sender->output.line, now);
    while (digit_player_deadline(&sender->player) <= now)
        step_player(sender, now);
    while (quiet_deadline(sender) <= now) {
        if (sender_has_remainder(sender))
            audio_relay_flush(&sender->audio, &sender->output);
        else
            send_filler(sender, now);
    }
}
