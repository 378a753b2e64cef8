#include "random.h"

#include "host.h"

uint32_t random_between(uint32_t lowest, uint32_t highest)
{
    uint64_t value;

    host_random(&value, sizeof value);
    return lowest + (uint32_t)(value % ((uint64_t)highest - lowest + 1));
}

void random_token(char *token, size_t size)
{
    host_random(token, size - 1);
    for (size_t i = 0; i < size - 1; i++)
        token[i] = "0123456789abcdef"[token[i] & 0x0f];
    token[size - 1] = '\0';
}
