#include "prefetch.h"

enum {
    CACHE_LINE = 64
};

static void prefetch(const void *first, const void *after)
{
    for (const char *line = first; line < (const char *)after; line += CACHE_LINE)
        __builtin_prefetch(line, 1);
}

/* What sets the timer and publishes the statistics, after each packet in or out. */
static void prefetch_bookkeeping(const struct task *task)
{
    const struct channel *channel = &task->channel;

    prefetch(&task->statistics, &task->statistics + 1);
    prefetch(&task->timer, channel);
    prefetch(&channel->sender.output.packets, &channel->sender.output + 1);
    prefetch(&channel->sender.player.added, &channel->sender + 1);
    prefetch(&channel->reporter.due, &channel->reporter.due + 1);
}

void prefetch_task(const struct task *task)
{
    prefetch(&task->channel, &task->channel.tap);
    prefetch_bookkeeping(task);
}

void prefetch_listener(const struct task *task)
{
    const struct channel *channel = task->channel.listeners;

    if (!channel)
        return;

    /* Not by its `owner`, which is not in the cache yet. */
    const struct task *listener =
        (const struct task *)((const char *)channel - offsetof(struct task, channel));

    prefetch(&listener->job, &listener->job + 1);
    prefetch(listener->sockets, listener->sockets + 1);
    prefetch(channel, &channel->spare_ssrc);
    prefetch(&channel->sender, channel->sender.audio.remainder);
    prefetch(&channel->sender.audio.length, &channel->sender.events);
    prefetch_bookkeeping(listener);
}
