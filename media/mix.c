#include "mix.h"

#include "voice.h"

static struct mix_member **place_of(struct mix *mix, const struct mix_member *member)
{
    struct mix_member **place = &mix->members;

    while (*place != member)
        place = &(*place)->next;
    return place;
}

void mix_join(struct mix *mix, struct mix_member *member, uint64_t now)
{
    if (!mix->members)
        mix->due = now + time_of(JITTER_BLOCK);
    *place_of(mix, NULL) = member;
    member->mix = mix;
}

void mix_set_part(struct mix_member *member, struct media_mix_part part)
{
    member->part = part;
    if (!part.speaks) {
        voice_close(member->voice);
        member->voice = NULL;
    } else if (!member->voice) {
        member->voice = voice_open();
    }
}

void mix_leave(struct mix_member *member)
{
    *place_of(member->mix, member) = member->next;
    voice_close(member->voice);
    *member = (struct mix_member){.owner = member->owner, .sender = member->sender};
}

void mix_take_frame(struct mix_member *member, struct frame *frame)
{
    if (!member->part.speaks || frame->kind != FRAME_AUDIO)
        return;
    if (!member->voice)
        member->voice = voice_from_reserve();
    if (member->voice)
        jitter_buffer_put(&member->voice->buffer, frame);
}

uint64_t mix_deadline(const struct mix_member *member)
{
    return member->mix && member->mix->members == member ? member->mix->due : NEVER;
}

static void send_others(struct mix_member *member, struct sum sum, uint64_t time, uint64_t now)
{
    int16_t block[JITTER_BLOCK];
    struct frame frame = {
        .kind = FRAME_AUDIO,
        .order = FRAME_NEXT,
        .timestamp = (uint32_t)samples_in(time),
        .marker = !member->hears_sound,
        .audio = {.samples = JITTER_BLOCK, .linear = block, .decoded = true},
    };

    if (member->voice && member->voice->sounds)
        sum_remove(&sum, member->voice->block);
    /* When the last voice ends, silence completes the packet that it has begun. */
    member->hears_sound =
        sum.voices > 0 || (member->hears_sound && sender_has_remainder(member->sender));
    sum_limit(&sum, &member->limiter, block);
    if (member->hears_sound)
        sender_frame(member->sender, &frame, now);
}

static void mix_block(struct mix *mix, uint64_t now)
{
    uint64_t time = paced(mix->due, now);
    struct sum sum = {0};

    for (struct mix_member *each = mix->members; each; each = each->next) {
        struct voice *voice = each->voice;

        if (!voice)
            continue;
        voice->sounds = jitter_buffer_take(&voice->buffer, voice->block);
        if (voice->sounds)
            sum_add(&sum, voice->block);
    }
    for (struct mix_member *each = mix->members; each; each = each->next)
        send_others(each, sum, time, now);
    mix->due = time + time_of(JITTER_BLOCK);
}

void mix_run(struct mix_member *member, uint64_t now)
{
    while (member->mix && member->mix->due <= now)
        mix_block(member->mix, now);
}
