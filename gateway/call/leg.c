#include "call/leg.h"

#include "journal/entry.h"

struct queued_event {
    struct le in_queue;
    struct leg_event event;
};

static void destroy_event(void *data)
{
    struct queued_event *queued = data;

    if (queued->event.kind == LEG_TRANSFER)
        mem_deref(queued->event.transfer.consulted);
}

static void deliver(void *owner)
{
    struct leg *leg = mem_ref(owner);

    while (leg->handler && !list_isempty(&leg->events)) {
        struct queued_event *queued = list_ledata(list_head(&leg->events));

        list_unlink(&queued->in_queue);
        leg->handler(leg->owner, &queued->event);
        mem_deref(queued);
    }
    /* A call that has missed an event could hang for ever; ending it is the lesser harm. */
    if (leg->handler && leg->lost_an_event) {
        struct leg_event failure = {LEG_FAILED, .release.cause = CAUSE_RESOURCE_UNAVAILABLE};

        leg->handler(leg->owner, &failure);
    }
    mem_deref(leg);
}

void leg_touch(struct leg *leg)
{
    if (leg->entry)
        entry_touch(leg->entry);
}

void leg_post(struct leg *leg, const struct leg_event *event)
{
    if (!leg->handler)
        return;

    struct queued_event *queued = mem_zalloc(sizeof *queued, destroy_event);

    if (queued) {
        queued->event = *event;
        if (event->kind == LEG_TRANSFER)
            mem_ref(event->transfer.consulted);
        list_append(&leg->events, &queued->in_queue, queued);
    } else {
        leg->lost_an_event = true;
    }
    timer_start(&leg->delivery, 0, deliver, leg);
}

void leg_set_link(struct leg *leg, const struct media_link *link)
{
    leg->link = *link;
    leg_touch(leg);
    if (leg->media)
        media_endpoint_set_link(leg->media, link);
}

void leg_listen(struct leg *leg, leg_event_handler *handler, void *owner)
{
    leg->handler = handler;
    leg->owner = owner;
}

void leg_release(struct leg *leg, const struct release *release)
{
    leg_listen(leg, NULL, NULL);
    leg->media = NULL;
    leg->entry = NULL;
    list_flush(&leg->events);
    timer_stop(&leg->delivery);
    leg->ops->release(leg, release);
    mem_deref(leg);
}

bool party_state_equal(const struct party_state *a, const struct party_state *b)
{
    return number_equal(&a->number, &b->number) && a->hold == b->hold && a->focus == b->focus &&
           a->withheld == b->withheld && uui_equal(&a->uui, &b->uui);
}

bool leg_is_direct(const struct leg *leg)
{
    return leg->sends_to.port != 0;
}

bool direct_path_same_format(const struct direct_path *a, const struct direct_path *b)
{
    return a->codec == b->codec && a->payload == b->payload && a->events == b->events &&
           a->ptime_ms == b->ptime_ms;
}
