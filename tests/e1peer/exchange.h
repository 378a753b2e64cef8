/* libpri on the wire's D channel, with one call at a time. Its events are printed as
 * "event NAME key=value ...". Every pointer stays the caller's.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

bool exchange_open(bool is_network);
void exchange_receive(const uint8_t *frame, size_t length);
void exchange_run_timers(void);

/* `words` is one of these. Returns false if it is none, or if libpri refuses.
 *
 *     call CHANNEL CALLED CALLING      digit DIGIT         proceed        alert
 *     dial CHANNEL CALLED CALLING      answer NUMBER       hangup CAUSE   restart CHANNEL
 *
 * `call` sends a whole number, and `dial` the start of one.
 */
bool exchange_command(char *words[]);
