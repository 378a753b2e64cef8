#include "host/random.h"

#include <openssl/crypto.h>
#include <openssl/rand.h>
#include <stdlib.h>
#include <string.h>

#include "base/host.h"

/* A call needs many short tags and branches, and OpenSSL's cost is mostly for each request. */
static unsigned char pool[4096];
static size_t unused;

bool host_random_start(void)
{
    unused = RAND_bytes(pool, sizeof pool) == 1 ? sizeof pool : 0;
    return unused > 0;
}

static void refill(void)
{
    /* Our callers cannot fail, so if OpenSSL ever does, the kernel's generator stands in. */
    if (!host_random_start())
        arc4random_buf(pool, sizeof pool);
    unused = sizeof pool;
}

void host_random(void *bytes, size_t length)
{
    unsigned char *next = bytes;

    while (length > 0) {
        if (unused == 0)
            refill();

        size_t taken = length < unused ? length : unused;

        unused -= taken;
        memcpy(next, pool + unused, taken);
        OPENSSL_cleanse(pool + unused, taken);
        next += taken;
        length -= taken;
    }
}
