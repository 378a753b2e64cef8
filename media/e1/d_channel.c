#include "d_channel.h"

#include "counters.h"

enum {
    FLAGS_BETWEEN_FRAMES = 2, /* a closing and an opening one, which every receiver takes */
    FLAGS_BEFORE_A_FRAME = 1,
};

/* A negative length is a status. Aborts are not counted, since a line may idle in ones. */
static void take_frame(void *owner, const uint8_t *frame, int length, int good)
{
    struct d_channel *channel = owner;

    if (length < 0)
        return;
    if (!good || length == 0 || length > E1_MAX_FRAME)
        tally_add(channel->tally, TALLY_BAD_FRAMES, 1);
    else if (!ring_put(&channel->incoming, frame, (size_t)length))
        count(COUNT_E1_FRAMES_DROPPED);
}

void d_channel_interrupt(struct d_channel *channel)
{
    hdlc_rx_init(&channel->receiver, false, true, FLAGS_BEFORE_A_FRAME, take_frame, channel);
}

void d_channel_start(struct d_channel *channel, struct tally *tally)
{
    channel->tally = tally;
    hdlc_tx_init(&channel->transmitter, false, FLAGS_BETWEEN_FRAMES, false, NULL, NULL);
    hdlc_tx_flags(&channel->transmitter, FLAGS_BETWEEN_FRAMES);
    d_channel_interrupt(channel);
}

/* The transmitter refuses a frame while it has one. */
void d_channel_read(struct d_channel *channel, uint8_t *octets, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        const struct ring_entry *frame = ring_oldest(&channel->outgoing);

        if (frame && hdlc_tx_frame(&channel->transmitter, frame->data, frame->length) == 0)
            ring_drop(&channel->outgoing);
        octets[i] = (uint8_t)hdlc_tx_get_byte(&channel->transmitter);
    }
}

void d_channel_write(struct d_channel *channel, const uint8_t *octets, size_t length)
{
    hdlc_rx_put(&channel->receiver, octets, (int)length);
}
