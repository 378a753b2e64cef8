/* The real gateway on a machine that is not there: nothing that it sends leaves the process. Its
 * neighbours are a gsmr peer, a plain one, a console and a recorder. */
#pragma once

#include "gateway.h"

struct journal;

/* Added to the configuration, if it is set before the first start. */
extern const char *rig_further_sections;

/* `journal` may be NULL. */
struct gateway *rig_start(struct journal *journal, bool neighbours_answer);
/* A call from the gsmr peer. */
void rig_call(const char *number);
/* Ends every call, and checks that the gateway comes to hold nothing. */
void rig_stop(struct gateway *gateway);

/* Since the start. */
extern unsigned rig_records;

/* rig_network.c */
enum {
    RIG_NSS_IP = 0x7f000002,
    RIG_DESKS_IP = 0x7f000003,
};

extern bool rig_neighbours_answer;
/* From the latest 200 to an INVITE that the neighbours acknowledged. */
extern char rig_gateway_tag[32];

/* Delivers a copy after a millisecond. */
void rig_deliver(struct address source, const char *data, size_t length);
