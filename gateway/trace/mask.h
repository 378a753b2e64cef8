/* Hides the keys and credentials in a SIP message. It goes by the words that introduce a secret,
 * wherever they stand, so it needs no well-formed message and sees into every part of a body. */
#pragma once

#include <stddef.h>

/* Overwrites each secret with as many X. For one thread only. */
void mask_secrets(char *message, size_t length);
