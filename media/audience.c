/* Also those functions of channel.h that change who hears whom. */
#include "audience.h"

#include "channel.h"

struct channel *audience_next(const struct channel *channel, const struct channel *after)
{
    const struct mix_member *member = channel->member.mix ? channel->member.mix->members : NULL;

    if (after && !after->source) {
        member = after->member.next;
    } else {
        struct channel *listener = after ? after->next_listener : channel->listeners;

        if (listener)
            return listener;
    }
    if (member == &channel->member)
        member = member->next;
    return member ? member->owner : NULL;
}

struct channel *audience_next_for_digits(const struct channel *channel, const struct channel *after)
{
    struct channel *next = audience_next(channel, after);

    while (next && !next->source && !next->member.part.takes_digits)
        next = audience_next(channel, next);
    return next;
}

static void report_if_drained(struct channel *channel)
{
    if (!channel || !channel->draining)
        return;
    for (struct channel *each = NULL; (each = audience_next_for_digits(channel, each));) {
        if (lead_over(each->drain_mark, each->sender.player.finished) > 0)
            return;
    }
    channel->draining = false;
    channel->handlers->report(channel->owner, &(struct media_event){MEDIA_DRAINED});
}

static void report_drained_members(const struct mix *mix)
{
    for (struct mix_member *each = mix ? mix->members : NULL; each; each = each->next)
        report_if_drained(each->owner);
}

void audience_drain(struct channel *channel)
{
    for (struct channel *each = NULL; (each = audience_next_for_digits(channel, each));)
        each->drain_mark = each->sender.player.added;
    channel->draining = true;
    report_if_drained(channel);
}

void audience_note_progress(struct channel *listener)
{
    report_if_drained(listener->source);
    report_drained_members(listener->member.mix);
}

static void leave_source(struct channel *channel)
{
    struct channel *source = channel->source;
    struct channel **place = &source->listeners;

    while (*place != channel)
        place = &(*place)->next_listener;
    *place = channel->next_listener;
    channel->source = NULL;
    report_if_drained(source);
}

static void leave_mix(struct channel *channel)
{
    const struct mix *mix = channel->member.mix;

    mix_leave(&channel->member);
    report_drained_members(mix);
    report_if_drained(channel);
}

static void change_source(struct channel *channel, bool has_source, uint64_t now)
{
    if (channel->source)
        leave_source(channel);
    if (channel->member.mix)
        leave_mix(channel);
    channel->drain_mark = channel->sender.player.finished;
    sender_change_source(&channel->sender, has_source, now);
}

void channel_hear(struct channel *channel, struct channel *source, enum media_filler filler,
                  uint64_t now)
{
    if (source != channel->source || channel->member.mix) {
        change_source(channel, source != NULL, now);
        if (source) {
            channel->source = source;
            channel->next_listener = source->listeners;
            source->listeners = channel;
        }
    }
    sender_set_filler(&channel->sender, filler, now);
}

void channel_mix(struct channel *channel, struct mix *mix, struct media_mix_part part, uint64_t now)
{
    if (mix != channel->member.mix) {
        change_source(channel, true, now);
        mix_join(mix, &channel->member, now);
    }
    mix_set_part(&channel->member, part);
    sender_set_filler(&channel->sender, part.filler, now);
    report_drained_members(mix);
}

void channel_isolate(struct channel *channel, uint64_t now)
{
    channel_hear(channel, NULL, channel->sender.filler, now);
    while (channel->listeners)
        channel_hear(channel->listeners, NULL, channel->listeners->sender.filler, now);
}
