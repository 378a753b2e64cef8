/* Between the elements of Q.931 and the neutral terms of a call. Nothing here keeps a pointer. */
#pragma once

#include "call/leg.h"
#include "dss1/peer.h"

enum q931_location dss1_location(const struct dss1_peer *peer);
struct q931_cause dss1_cause(const struct dss1_peer *peer, unsigned value);
/* NO_TIMESLOT asks for any. */
struct q931_channel dss1_channel(unsigned timeslot, bool exclusive);
bool dss1_is_speech(const struct q931_bearer *bearer);
bool dss1_notifies(const struct q931_message *message, enum q931_notification notification);

/* Empty if there is none that may be shown, or it is too long. */
struct number dss1_read_number(const struct dss1_peer *peer, const struct q931_number *element);
/* Not present if it is no number, or too long. */
struct q931_number dss1_write_number(const struct number *number);
/* The same, for a calling or connected number. */
struct q931_number dss1_write_party(const struct dss1_peer *peer, const struct party_state *party);

/* A withheld number crosses as that fact, without its digits. */
struct history_entry dss1_read_entry(const struct dss1_peer *peer,
                                     const struct q931_number *element);
struct q931_number dss1_write_entry(const struct history_entry *entry);
/* The last entry, if there are any, is for the called number and still lacks it. */
struct history dss1_read_redirecting(const struct dss1_peer *peer,
                                     const struct q931_number *redirecting);
struct q931_number dss1_write_redirecting(const struct history *history);

struct uui dss1_read_uui(const struct q931_message *message, const char *call_id);
void dss1_write_uui(const struct uui *uui, struct q931_message *message);
