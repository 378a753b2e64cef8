/* Bounds the memory of a peer's finished server transactions, which stay for 64 * T1 only to answer
 * repeats. Beyond the bound the oldest end early, so no request is refused for it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include <re.h>

#include "base/timer.h"

/* Apart, so that a flood of other requests cannot make us forget an INVITE. */
enum retention_kind {
    RETENTION_CALLS,
    RETENTION_OTHER,
    RETENTION_KINDS,
};

/* All zeroes is empty. */
struct retention {
    struct list kept[RETENTION_KINDS]; /* oldest first */
    size_t bytes[RETENTION_KINDS];
};

/* It lives inside its transaction. All zeroes is one that is not kept. */
struct retained {
    struct le in_retention;
    size_t *total;
    size_t size;
    struct timer *end;
};

/* `end` is the running timer that frees the transaction. */
void retention_keep(struct retention *retention, enum retention_kind kind, struct retained *entry,
                    size_t size, struct timer *end);
void retention_forget(struct retained *entry);
