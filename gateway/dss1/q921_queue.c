#include "dss1/q921_queue.h"

#include <string.h>

struct q921_queued *q921_queue_at(struct q921_queue *queue, size_t index)
{
    return &queue->ring[(queue->first + index) % Q921_QUEUE_LENGTH];
}

bool q921_queue_add(struct q921_queue *queue, const uint8_t *message, size_t length,
                    enum q921_lifetime lifetime)
{
    if (length == 0 || length > Q921_MAX_MESSAGE || queue->count == Q921_QUEUE_LENGTH)
        return false;

    struct q921_queued *queued = q921_queue_at(queue, queue->count++);

    queued->lifetime = lifetime;
    queued->length = length;
    memcpy(queued->octets, message, length);
    return true;
}

void q921_queue_drop_oldest(struct q921_queue *queue, size_t count)
{
    queue->first = (queue->first + count) % Q921_QUEUE_LENGTH;
    queue->count -= count;
}

void q921_queue_keep_only(struct q921_queue *queue, enum q921_lifetime lifetime)
{
    size_t kept = 0;

    for (size_t i = 0; i < queue->count; i++) {
        const struct q921_queued *queued = q921_queue_at(queue, i);

        if (queued->lifetime == lifetime)
            *q921_queue_at(queue, kept++) = *queued;
    }
    queue->count = kept;
}
