#include "channel.h"

#include "audience.h"
#include "counters.h"
#include "resumption.h"

#include <string.h>

static void report(struct channel *channel, enum media_event_kind kind, unsigned sequence)
{
    channel->handlers->report(channel->owner, &(struct media_event){kind, sequence});
}

static bool transmit(struct channel *channel, enum channel_port port, const uint8_t *data,
                     size_t length)
{
    struct address destination = port == PORT_RTP ? channel->link.rtp : channel->link.rtcp;
    _Alignas(uint32_t) uint8_t room[RTP_MAX_PACKET + CRYPTO_TRAILER_ROOM];
    const uint8_t *packet = protection_apply(
        &channel->protection, port == PORT_RTP ? PACKET_RTP : PACKET_RTCP, room, data, &length);
    bool sent =
        packet && channel->handlers->transmit(channel->owner, port, destination, packet, length);

    if (!sent)
        count(COUNT_RTP_SEND_ERRORS);
    else if (port == PORT_RTP)
        count(COUNT_RTP_SENT);
    return sent;
}

static bool transmit_rtp(void *owner, const uint8_t *data, size_t length)
{
    return transmit(owner, PORT_RTP, data, length);
}

void channel_start(struct channel *channel, const struct channel_identity *identity,
                   const struct channel_handlers *handlers, void *owner, uint64_t now)
{
    const struct channel_seeds *random = &identity->random;

    *channel = (struct channel){
        .handlers = handlers,
        .owner = owner,
        .member = {.owner = channel, .sender = &channel->sender},
        .last_heard = now,
        .reader.last_id = random->digit_id,
        .sender.output = {.transmit = transmit_rtp, .owner = channel, .ssrc = random->ssrc},
    };
    line_start(&channel->sender.output.line, (uint16_t)random->sequence, random->timestamp, now);
    reporter_start(&channel->reporter, ip_text(identity->local_ip).text, random->intervals,
                   identity->wall_clock - now);
}

/* Tells those who wait for this channel's player how far it has come. */
static void report_progress(struct channel *channel)
{
    enum command_state *command = &channel->sender.player.command;

    if (*command == COMMAND_PLAYED || *command == COMMAND_FAILED) {
        report(channel, *command == COMMAND_PLAYED ? MEDIA_DIGITS_PLAYED : MEDIA_DIGITS_FAILED, 0);
        *command = COMMAND_NONE;
    }
    audience_note_progress(channel);
}

static void pass_digit(struct channel *channel, const struct digit *digit)
{
    for (struct channel *each = NULL; (each = audience_next_for_digits(channel, each));)
        sender_digit(&each->sender, digit);
}

static void empty_watch(struct channel *channel)
{
    struct digit digit;
    unsigned sequence;
    enum watch_result result;

    while ((result = digit_watch_next(&channel->watch, &digit, &sequence)) != WATCH_WAITS) {
        if (result == WATCH_FINDS_SEQUENCE)
            report(channel, MEDIA_SEQUENCE, sequence);
        else
            pass_digit(channel, &digit);
    }
}

static void break_watch(struct channel *channel)
{
    digit_watch_break(&channel->watch);
    empty_watch(channel);
}

static void take_digit(struct channel *channel, struct digit digit, uint64_t now)
{
    if (digit.id == 0)
        return;
    if (digit.id == channel->withheld_digit) {
        digit_watch_add(&channel->watch, &digit, now);
        empty_watch(channel);
        return;
    }
    for (struct channel *each = channel->listeners; each; each = each->next_listener)
        sender_end_digit(&each->sender, digit.id, now);
    pass_digit(channel, &digit);
    /* It was keyed before or among those that are held, so they may not be a sequence. */
    if (digit.late)
        break_watch(channel);
}

static void pass_patch(struct channel *channel, struct frame *patch, uint64_t now)
{
    tap_take(&channel->tap, patch, now);
    for (struct channel *each = channel->listeners; each; each = each->next_listener)
        sender_frame(&each->sender, patch, now);
    mix_take_frame(&channel->member, patch);
}

static void take_frame(struct channel *channel, struct frame *frame, uint64_t now)
{
    struct digit_news news = digit_reader_take(&channel->reader, frame, now);
    struct frame patch;
    int16_t concealed[MAX_CONCEALED_SAMPLES];

    if (concealer_take(&channel->concealer, frame, &patch, concealed))
        pass_patch(channel, &patch, now);
    tap_take(&channel->tap, frame, now);
    take_digit(channel, news.superseded, now);
    if (frame->kind == FRAME_EVENT && frame->event.may_go_live && !news.completed.late &&
        digit_watch_wants(&channel->watch, frame->event.report.code)) {
        frame->event.may_go_live = false;
        channel->withheld_digit = frame->event.digit_id;
    }
    for (struct channel *each = channel->listeners; each; each = each->next_listener)
        sender_frame(&each->sender, frame, now);
    mix_take_frame(&channel->member, frame);
    take_digit(channel, news.completed, now);
}

static void receive_rtp(struct channel *channel, const uint8_t *data, size_t length, uint64_t now)
{
    struct frame frame;
    int16_t linear[FRAME_MAX_SAMPLES];
    enum receiver_verdict verdict =
        receiver_take(&channel->receiver, data, length, &frame, linear, now);

    if (verdict == RECEIVED_MALFORMED) {
        count(COUNT_RTP_MALFORMED);
        return;
    }
    channel->last_heard = now;
    if (verdict == RECEIVED_DUPLICATE)
        return;
    if (!channel->link.receives || (channel->interrupted && frame.order == FRAME_LATE))
        return;
    if (channel->interrupted) {
        frame.order = FRAME_FIRST;
        frame.missing = 0;
        channel->interrupted = false;
    }
    take_frame(channel, &frame, now);
}

static void receive_rtcp(struct channel *channel, const uint8_t *data, size_t length, uint64_t now)
{
    uint32_t our_ssrc = channel->sender.output.ssrc;

    if (reporter_take(&channel->reporter, data, length, our_ssrc, now))
        count(COUNT_RTCP_RECEIVED);
    else
        count(COUNT_RTP_MALFORMED);
}

static void receive_from_peer(struct channel *channel, enum channel_port port, const uint8_t *data,
                              size_t length, uint64_t now)
{
    _Alignas(uint32_t) uint8_t room[RTP_MAX_PACKET + CRYPTO_TRAILER_ROOM];
    enum packet_kind kind =
        port == PORT_RTP && !rtcp_recognise(data, length) ? PACKET_RTP : PACKET_RTCP;
    const uint8_t *plain = protection_remove(&channel->protection, kind, room, data, &length, now);

    if (!plain)
        return;
    if (kind == PACKET_RTP)
        receive_rtp(channel, plain, length, now);
    else
        receive_rtcp(channel, plain, length, now);
}

void channel_receive(struct channel *channel, enum channel_port port, struct address from,
                     const uint8_t *data, size_t length, uint64_t now)
{
    struct address peer = port == PORT_RTP ? channel->link.rtp : channel->link.rtcp;

    if (peer.ip == 0 || !address_equal(from, peer))
        count(COUNT_RTP_STRANGERS);
    else if (length > RTP_MAX_PACKET)
        count(COUNT_RTP_MALFORMED);
    else
        receive_from_peer(channel, port, data, length, now);
}

static unsigned usable_ptime(unsigned ptime_ms)
{
    if (ptime_ms == 0)
        return MEDIA_DEFAULT_PTIME_MS;
    return earlier_of(later_of(ptime_ms, MEDIA_MIN_PTIME_MS), MEDIA_MAX_PTIME_MS);
}

/* The link's keys go no further than the protection. */
static void take_keys(struct channel *channel, uint64_t now)
{
    struct media_link *link = &channel->link;
    struct output *output = &channel->sender.output;

    if (protection_lacks_counters(&channel->protection, &link->keys))
        resumption_abandon(channel);
    /* A late packet from before a new key's first could be taken for a wrap of the sequence. */
    if (protection_set_keys(&channel->protection, &link->keys, output->ssrc, now))
        line_leave_source(&output->line);
    explicit_bzero(&link->keys, sizeof link->keys);
    if (!protection_can_send(&channel->protection)) {
        link->sends = false;
        link->sends_rtcp = false;
    }
}

void channel_set_link(struct channel *channel, const struct media_link *link, uint64_t now)
{
    /* A new address is a new sender, even one that happens to use the same SSRC. */
    if (!address_equal(link->rtp, channel->link.rtp))
        reception_end_stream(&channel->receiver.reception);
    if (!link->receives)
        channel->interrupted = true;
    channel->link = *link;
    take_keys(channel, now);
    channel->link.ptime_ms = usable_ptime(link->ptime_ms);
    receiver_set_link(&channel->receiver, &channel->link);
    sender_set_link(&channel->sender, &channel->link, now);
    reporter_enable(&channel->reporter, channel->link.sends_rtcp && link->rtcp.ip != 0, now);
    report_progress(channel);
}

void channel_restart_timeout(struct channel *channel, uint64_t now)
{
    channel->last_heard = now;
}

static void send_report(struct channel *channel, reporter_writer *write, uint64_t now)
{
    uint8_t data[RTCP_MAX_REPORT];
    size_t length =
        write(&channel->reporter, data, &channel->sender.output, &channel->receiver.reception, now);

    if (length > 0)
        transmit(channel, PORT_RTCP, data, length);
}

void channel_close(struct channel *channel, uint64_t now)
{
    channel->draining = false;
    channel_isolate(channel, now);
    send_report(channel, reporter_leave, now);
    counter_add(COUNT_DIGITS_LOST, channel->watch.held_count);
    sender_close(&channel->sender);
    receiver_close(&channel->receiver);
    protection_close(&channel->protection);
}

void channel_play_digits(struct channel *channel, const struct media_digits *digits,
                         unsigned tone_ms, unsigned pause_ms)
{
    digit_player_add_command(&channel->sender.player, digits, tone_ms, pause_ms);
    report_progress(channel);
}

void channel_watch(struct channel *channel, const struct sequence_list *list)
{
    if (sequence_list_equal(list, &channel->watch.list))
        return;
    break_watch(channel);
    channel->watch.list = *list;
}

void channel_drain(struct channel *channel, uint64_t now)
{
    take_digit(channel, digit_reader_finish(&channel->reader), now);
    break_watch(channel);
    audience_drain(channel);
}

struct media_statistics channel_statistics(const struct channel *channel)
{
    return (struct media_statistics){
        .packets_received = channel->receiver.packets,
        .packets_sent = channel->sender.output.packets,
        .packets_lost = reception_lost(&channel->receiver.reception),
        .jitter_us = reception_jitter_us(&channel->receiver.reception),
        .remote_packets_lost = channel->reporter.remote_lost,
        .remote_jitter_us = channel->reporter.remote_jitter_us,
    };
}

static uint64_t inactivity_deadline(const struct channel *channel)
{
    if (channel->link.timeout_ms == 0 || channel->last_heard == NEVER)
        return NEVER;
    return channel->last_heard + channel->link.timeout_ms * MILLISECOND;
}

/* A sequence does not time out while one of its keys is down. */
static uint64_t keying_deadline(const struct channel *channel)
{
    uint64_t open_until = digit_reader_deadline(&channel->reader);

    return open_until != NEVER ? open_until : digit_watch_deadline(&channel->watch);
}

uint64_t channel_deadline(const struct channel *channel)
{
    uint64_t receiving = earlier_of(inactivity_deadline(channel), keying_deadline(channel));
    uint64_t sending =
        earlier_of(mix_deadline(&channel->member), sender_deadline(&channel->sender));

    return earlier_of(earlier_of(receiving, sending), channel->reporter.due);
}

void channel_run(struct channel *channel, uint64_t now)
{
    if (inactivity_deadline(channel) <= now) {
        channel->last_heard = NEVER;
        report(channel, MEDIA_INACTIVE, 0);
    }
    if (digit_reader_deadline(&channel->reader) <= now)
        take_digit(channel, digit_reader_finish(&channel->reader), now);
    if (keying_deadline(channel) <= now)
        break_watch(channel);
    mix_run(&channel->member, now);
    sender_run(&channel->sender, now);
    report_progress(channel);
    send_report(channel, reporter_run, now);
}
