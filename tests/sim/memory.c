/* Stands in front of libre's allocator, for the gateway and for libre itself. */
#include <dlfcn.h>

#include <re.h>

#include "machine.h"
#include "tally.h"

bool allocations_may_fail;

static size_t live;

size_t allocations_live(void)
{
    return live;
}

/* Memory is seldom short for one allocation only. */
bool allocation_fails(void)
{
    static unsigned burst;

    if (!allocations_may_fail)
        return false;
    if (burst == 0 && chance(world.weather.failing_allocations))
        burst = chance(700) ? 1 : between(2, 12);
    if (burst == 0)
        return false;
    burst--;
    tally(TALLY_FAILED_ALLOCATIONS);
    say("an allocation fails");
    return true;
}

/* mem_zalloc() and the string functions come here too. */
void *mem_alloc(size_t size, mem_destroy_h *dh)
{
    static void *(*real)(size_t, mem_destroy_h *);

    if (!real)
        real = dlsym(RTLD_NEXT, "mem_alloc");
    if (allocation_fails())
        return NULL;
    live++;
    return real(size, dh);
}

/* libre is not instrumented, so this is where ASan can see an object that is gone. */
static bool has_references(const void *data, uint32_t count)
{
    if (data)
        (void)((volatile const char *)data)[-1];
    return data && mem_nrefs(data) == count;
}

void *mem_ref(void *data)
{
    static void *(*real)(void *);

    if (!real)
        real = dlsym(RTLD_NEXT, "mem_ref");
    /* The destructor of libre's media line can bring it back to life. */
    live += has_references(data, 0);
    return real(data);
}

void *mem_deref(void *data)
{
    static void *(*real)(void *);

    if (!real)
        real = dlsym(RTLD_NEXT, "mem_deref");
    live -= has_references(data, 1);
    return real(data);
}
