#include "gap_meter.h"

#include "clock.h"

/* A digit either takes the place of audio, and then leaves a run of missing packets, or goes
 * between audio packets, and then leaves more missing than the audio's timestamps explain. */
static unsigned suspects_before(const struct gap_meter *meter, const struct frame *frame)
{
    if (frame->missing >= PACKETS_OF_A_DIGIT)
        return frame->missing;
    if (frame->missing == 0 || frame->kind != FRAME_AUDIO || !meter->after_audio)
        return 0;

    size_t lost_audio = (frame->timestamp - meter->audio_end) / frame->audio.samples;

    return lost_audio < frame->missing ? frame->missing - lost_audio : 0;
}

int gap_meter_take(struct gap_meter *meter, const struct frame *frame)
{
    if (frame->order == FRAME_LATE) {
        uint32_t behind = meter->highest_index - frame->index;

        return behind < REORDER_WINDOW && (meter->suspects >> behind & 1) ? -1 : 0;
    }

    unsigned suspects = suspects_before(meter, frame);

    if (frame->order == FRAME_FIRST || frame->missing >= REORDER_WINDOW - 1)
        meter->suspects = suspects > 0 ? ~UINT64_C(1) : 0;
    else if (suspects > 0)
        meter->suspects = (((meter->suspects + 1) << frame->missing) - 1) << 1;
    else
        meter->suspects <<= frame->missing + 1;
    meter->highest_index = frame->index;
    meter->after_audio = frame->kind == FRAME_AUDIO;
    if (meter->after_audio)
        meter->audio_end = frame->timestamp + frame->audio.samples;
    return (int)suspects;
}
