/* The railway of one seed: the gateway's neighbours, and the configuration that describes them. */
#pragma once

#include "base/address.h"

struct config;

enum neighbour_kind {
    NEIGHBOUR_GSMR,
    NEIGHBOUR_SIP,
    NEIGHBOUR_CONSOLE,
};

enum {
    NEIGHBOURS = 8,
    SIGNALLING_PORT = 5060,
    FIRST_MEDIA_PORT = 20000,
    MOST_PORT_PAIRS = 24,
};

struct neighbour {
    const char *name;
    enum neighbour_kind kind;
    const char *number;
    unsigned address_count; /* its IPs follow `listen_ip` */
    uint32_t listen_ip;     /* no two share one, so a media endpoint's IP says whose it is */
    const char *domain;
    const char *gateway_domain;

    bool has_100rel;
    bool has_timers;
    bool has_update;
    unsigned highest_priority;
    bool lets_a_call_wait;
    unsigned lines;     /* a reload changes this */
    uint64_t cut_until; /* nothing passes until then */
};

struct site {
    struct neighbour neighbours[NEIGHBOURS];
    unsigned max_calls; /* a reload changes this */
    unsigned port_pairs;
};

extern struct site site;

void site_generate(void);
/* Chooses new limits and options, and returns the configuration that has them. */
struct config *site_configure(void);
/* Who has this IP, or faces the gateway's that it is. */
struct neighbour *site_neighbour_at(uint32_t ip);
/* Mostly one that has a route. */
const char *site_any_number(void);
