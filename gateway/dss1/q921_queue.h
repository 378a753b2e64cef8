/* The messages of a data link that are not yet acknowledged, oldest first. All zeroes is an empty
 * queue. It keeps copies. */
#pragma once

#include "dss1/q921.h"

struct q921_queued {
    enum q921_lifetime lifetime;
    size_t length;
    uint8_t octets[Q921_MAX_MESSAGE];
};

struct q921_queue {
    size_t first;
    size_t count;
    struct q921_queued ring[Q921_QUEUE_LENGTH];
};

/* False when the message is empty or too long, or the queue is full. */
bool q921_queue_add(struct q921_queue *queue, const uint8_t *message, size_t length,
                    enum q921_lifetime lifetime);
struct q921_queued *q921_queue_at(struct q921_queue *queue, size_t index);
void q921_queue_drop_oldest(struct q921_queue *queue, size_t count);
void q921_queue_keep_only(struct q921_queue *queue, enum q921_lifetime lifetime);
