#include "spares.h"

#include <stddef.h>

void spares_start(struct spares *spares)
{
    *spares = (struct spares){0};
    TAILQ_INIT(&spares->line);
}

bool spares_add(struct spares *spares, struct spare *spare, uint32_t ip)
{
    if (!spares->are_in_demand || spares->count == SPARES_MOST)
        return false;
    *spare = (struct spare){.ip = ip, .kept_at = spares->ticks};
    TAILQ_INSERT_TAIL(&spares->line, spare, in_line);
    spares->count++;
    return true;
}

void spares_remove(struct spares *spares, struct spare *spare)
{
    TAILQ_REMOVE(&spares->line, spare, in_line);
    spares->count--;
}

void spares_tick(struct spares *spares, bool are_allowed)
{
    spares->ticks++;
    spares->are_in_demand = are_allowed && spares->wanted >= SPARES_BUSY_RATE;
    spares->wanted = 0;
}

static bool is_as_old_as(const struct spares *spares, const struct spare *spare, unsigned ticks)
{
    return spare && spares->ticks - spare->kept_at >= ticks;
}

struct spare *spares_seek(struct spares *spares, uint32_t ip)
{
    struct spare *spare = spares_oldest(spares);

    spares->wanted++;
    for (unsigned i = 0; i < SPARES_MOST_SEARCHED && is_as_old_as(spares, spare, SPARES_REST);
         i++) {
        if (spare->ip == ip)
            return spare;
        spare = TAILQ_NEXT(spare, in_line);
    }
    return NULL;
}

struct spare *spares_oldest(const struct spares *spares)
{
    return TAILQ_FIRST(&spares->line);
}

unsigned spares_to_close(const struct spares *spares)
{
    unsigned count = 0;

    for (const struct spare *spare = spares_oldest(spares);
         count < SPARES_MOST_CLOSED && is_as_old_as(spares, spare, SPARES_LIFETIME);
         spare = TAILQ_NEXT(spare, in_line))
        count++;
    return count;
}
