/* What the operator is told of an E1's two lower layers. */
#include "dss1/peer.h"

enum {
    /* A sound link is up well within this, so a start raises no alarm. */
    GRACE_MS = 2000,
};

static void set(const struct dss1_peer *peer, struct alarm *alarm, enum alarm_kind kind,
                bool stands, const char *detail)
{
    if (stands)
        alarm_raise(alarm, kind, peer->base.config->name, "%s", detail);
    else
        alarm_clear(alarm);
}

void dss1_alarms_refresh(struct dss1_peer *peer)
{
    static const char *const why_down[] = {
        [E1_NO_PACKETS] = "no packets that fit the settings come from the converter",
        [E1_CIRCUIT_FAULT] = "the converter has no signal",
        [E1_UP] = "the far end does not answer in the D channel",
    };
    struct dss1_alarms *alarms = &peer->alarms;
    struct e1_state layer1 = e1_link_state(peer->e1);
    bool is_up = q921_is_established(peer->data_link);

    if (is_up)
        timer_stop(&alarms->grace);
    set(peer, &alarms->down, ALARM_E1_DOWN, !is_up && !alarms->grace.running,
        why_down[layer1.reception]);
    set(peer, &alarms->circuit_fault, ALARM_E1_CIRCUIT_FAULT, layer1.reception == E1_CIRCUIT_FAULT,
        "the converter gets no valid signal from its E1 (L bit)");
    set(peer, &alarms->remote_loss, ALARM_E1_REMOTE_LOSS, layer1.remote_packet_loss,
        "the converter does not get our packets (R bit)");
    set(peer, &alarms->remote_defect, ALARM_E1_REMOTE_DEFECT, layer1.remote_defect,
        "the switch reports a defect in what it receives (RDI)");
}

static void on_grace_over(void *owner)
{
    dss1_alarms_refresh(owner);
}

void dss1_alarms_start(struct dss1_peer *peer)
{
    peer->alarms.grace.standing = true;
    timer_start(&peer->alarms.grace, GRACE_MS, on_grace_over, peer);
}

void dss1_alarms_stop(struct dss1_peer *peer)
{
    timer_stop(&peer->alarms.grace);
    alarm_clear(&peer->alarms.down);
    alarm_clear(&peer->alarms.circuit_fault);
    alarm_clear(&peer->alarms.remote_loss);
    alarm_clear(&peer->alarms.remote_defect);
    alarm_clear(&peer->channels.alarm);
}
