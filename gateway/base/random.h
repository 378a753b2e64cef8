/* Random values in the forms that signalling needs, drawn from host_random(). */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* From `lowest` to `highest`, both included. */
uint32_t random_between(uint32_t lowest, uint32_t highest);

/* Fills the buffer with hexadecimal digits and a terminator. */
void random_token(char *token, size_t size);
