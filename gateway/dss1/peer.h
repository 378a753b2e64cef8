/* One E1: its two lower layers, its B channels and its calls. For the files of dss1/ only.
 * Clause numbers are those of Q.931. A set of channels has bit n for timeslot n. */
#pragma once

#include "base/alarm.h"
#include "call/switchboard.h"
#include "dss1/q921.h"
#include "dss1/q931.h"
#include "media/e1.h"

struct dss1_leg;

enum {
    NO_TIMESLOT = 0,
};

struct dss1_channels {
    uint32_t all;
    uint32_t restarting;
    uint32_t out_of_service; /* no RESTART of them was acknowledged in time */
    uint32_t refused;        /* the far end would not have them last time, so they come last */
    struct dss1_leg *holders[E1_TIMESLOTS];
    uint64_t reserved_until[E1_TIMESLOTS]; /* for the far end's pre-empting call */
    struct list waiters;                   /* legs, the most urgent first */
    struct alarm alarm;
};

/* The global call reference carries one RESTART of ours at a time. */
struct dss1_restart {
    unsigned timeslot; /* NO_TIMESLOT while none is under way */
    unsigned attempts;
    bool has_restarted_interface;
    struct timer t316;
    struct timer retry;
};

struct dss1_alarms {
    struct alarm down;
    struct alarm circuit_fault;
    struct alarm remote_loss;
    struct alarm remote_defect;
    struct timer grace;
};

struct dss1_peer {
    struct peer base;
    struct switchboard *board;
    struct e1_link *e1;
    struct q921_link *data_link;
    struct list legs; /* it holds a reference to each that has begun and not ended */
    uint16_t last_reference;
    struct dss1_channels channels;
    struct dss1_restart restart;
    struct dss1_alarms alarms;
};

static inline const struct dss1_config *dss1_settings(const struct dss1_peer *peer)
{
    return &peer->base.config->dss1;
}

/* messages.c: what goes to and comes from the data link. */
void dss1_send(struct dss1_peer *peer, const char *call_id, const struct q931_message *message);
void dss1_receive(void *owner, const uint8_t *octets, size_t length);
/* An empty message with the call reference that answers `received`. */
struct q931_message dss1_reply_to(const struct q931_message *received, enum q931_type type);
void dss1_reply_status(struct dss1_peer *peer, const struct q931_message *received,
                       struct q931_cause cause, unsigned state);
void dss1_reply_release_complete(struct dss1_peer *peer, const struct q931_message *received,
                                 struct q931_cause cause);
/* Counts and logs a message that breaks the rules. */
void dss1_note_fault(const struct dss1_peer *peer, const char *call_id,
                     const struct q931_message *message, unsigned cause);

/* channels.c: who has which B channel. */
bool dss1_is_b_channel(const struct dss1_peer *peer, unsigned timeslot);
uint32_t dss1_busy_channels(const struct dss1_peer *peer);
bool dss1_has_idle_channel(const struct dss1_peer *peer);
bool dss1_has_untried_channel(const struct dss1_peer *peer);
bool dss1_is_reserved(const struct dss1_peer *peer, unsigned timeslot);
void dss1_reserve_channel(struct dss1_leg *leg);
/* False, with nothing changed, if the leg cannot have one. */
bool dss1_take_any_channel(struct dss1_leg *leg);
bool dss1_take_named_channel(struct dss1_leg *leg, unsigned timeslot);
void dss1_give_back_channel(struct dss1_leg *leg);
void dss1_set_out_of_service(struct dss1_peer *peer, uint32_t channels);
void dss1_fit_lines(struct dss1_peer *peer);

/* channel_wait.c: a call that has a line, while the channel for it is still being cleared. */
void dss1_await_channel(struct dss1_leg *leg);
void dss1_stop_waiting(struct dss1_leg *leg);
void dss1_serve_waiters(struct dss1_peer *peer);

/* restart.c (5.5) */
void dss1_restart_channel(struct dss1_peer *peer, unsigned timeslot);
void dss1_restart_receive(struct dss1_peer *peer, const struct q931_message *message,
                          const struct q931_report *report);
/* These two follow the data link. */
void dss1_restart_suspend(struct dss1_peer *peer);
void dss1_restart_resume(struct dss1_peer *peer);

/* alarms.c */
void dss1_alarms_start(struct dss1_peer *peer);
void dss1_alarms_refresh(struct dss1_peer *peer);
void dss1_alarms_stop(struct dss1_peer *peer);
