#include "concealer.h"

static bool conceal_loss(const struct concealer *concealer, struct frame *frame,
                         struct frame *patch, int16_t *linear)
{
    struct coder *decoder = frame->audio.decoder;
    int64_t lost = lead_over(frame->timestamp, concealer->expected);

    if (frame->missing == 0 || lost <= 0 || lost % decoder->codec->frame_samples != 0)
        return false;
    /* Even if nobody will hear it, this fades what the decoder remembers. */
    decoder->codec->conceal(decoder->state, linear, earlier_of(lost, MAX_CONCEALED_SAMPLES));
    if (lost > MAX_CONCEALED_SAMPLES)
        return false;
    *patch = (struct frame){
        .kind = FRAME_AUDIO,
        .order = FRAME_NEXT,
        .stream = frame->stream,
        .index = frame->index - 1,
        .timestamp = concealer->expected,
        .audio = {.decoder = decoder, .samples = lost, .linear = linear, .decoded = true},
    };
    frame->missing = 0;
    return true;
}

bool concealer_take(struct concealer *concealer, struct frame *frame, struct frame *patch,
                    int16_t *linear)
{
    bool has_state = frame->kind == FRAME_AUDIO && frame->audio.decoder->codec->conceal;

    if (frame->order == FRAME_FIRST)
        *concealer = (struct concealer){0};
    concealer->keeps_order |= has_state;
    if (frame->order == FRAME_LATE) {
        /* Events too, since a patch leaves them no sequence number. Their digit is played whole. */
        if (concealer->keeps_order)
            frame->kind = FRAME_EMPTY;
        return false;
    }

    bool is_patched =
        has_state && concealer->follows_audio && conceal_loss(concealer, frame, patch, linear);

    concealer->follows_audio = has_state;
    if (has_state) {
        frame_linear(&frame->audio);
        concealer->expected = frame->timestamp + frame->audio.samples;
    }
    return is_patched;
}
