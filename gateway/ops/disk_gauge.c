#include "ops/disk_gauge.h"

#include <errno.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdint.h>
#include <sys/statvfs.h>

#include "base/text.h"
#include "host/side_thread.h"

enum {
    INTERVAL_MS = 1000,
};

static struct side_thread thread;
static char folder[PATH_MAX];
static atomic_uint percent;

static void measure(void)
{
    struct statvfs disk;

    if (statvfs(folder, &disk) != 0)
        return;

    /* What is reserved for root is no room for us. */
    uint64_t used = disk.f_blocks - disk.f_bfree;
    uint64_t usable = used + disk.f_bavail;

    percent = usable ? (unsigned)((used * 100 + usable - 1) / usable) : 0;
}

static void run(void)
{
    while (!thread.stopping) {
        measure();
        side_thread_rest(&thread, INTERVAL_MS);
    }
}

int disk_gauge_start(const char *path)
{
    return text_copy(folder, sizeof folder, path) ? side_thread_start(&thread, run) : ENAMETOOLONG;
}

void disk_gauge_stop(void)
{
    side_thread_stop(&thread);
}

unsigned disk_gauge_percent(void)
{
    return percent;
}
