/* Draws a call's messages as a ladder of at most 100 columns: the caller's peer on the left, then
 * railgate, then the other peers in the order in which they appear. */
#pragma once

#include "ctl/traced.h"

void ladder_print(const struct traced *messages, size_t count);
