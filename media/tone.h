/* The sounds that we make ourselves. Each is a function of `position`, the samples since it began,
 * so none needs state. */
#pragma once

#include "media.h"

void tone_filler(int16_t *samples, size_t sample_count, enum media_filler filler,
                 uint64_t position);
/* A DTMF tone of `duration` samples, and silence after it. */
void tone_digit(int16_t *samples, size_t sample_count, uint8_t code, uint32_t duration,
                uint32_t position);
