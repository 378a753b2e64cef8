#include "site.h"

#include <stdlib.h>
#include <unistd.h>

#include "config/config.h"
#include "world.h"

#define FIRST_IP 0xc0000210 /* 192.0.2.16 */

enum {
    IPS_OF_EACH = 4,
};

struct site site = {{
    {"nss-a", NEIGHBOUR_GSMR, "1001", 2},
    {"nss-b", NEIGHBOUR_GSMR, "1002", 1},
    {"pbx-a", NEIGHBOUR_SIP, "2001", 2},
    {"pbx-b", NEIGHBOUR_SIP, "2002", 1},
    {"desk-1", NEIGHBOUR_CONSOLE, "301", 1},
    {"desk-2", NEIGHBOUR_CONSOLE, "302", 1},
    {"desk-3", NEIGHBOUR_CONSOLE, "303", 1},
    {"desk-4", NEIGHBOUR_CONSOLE, "304", 1},
}};

void site_generate(void)
{
    site.port_pairs = between(6, MOST_PORT_PAIRS);
    for (unsigned i = 0; i < NEIGHBOURS; i++) {
        struct neighbour *neighbour = &site.neighbours[i];
        bool is_gsmr = neighbour->kind == NEIGHBOUR_GSMR;

        neighbour->listen_ip = FIRST_IP + i * IPS_OF_EACH;
        neighbour->domain = printed("%s.example", neighbour->name);
        neighbour->gateway_domain = "fts.example";
        neighbour->has_100rel = is_gsmr || chance(500);
        neighbour->has_timers = is_gsmr || chance(500);
        neighbour->has_update = is_gsmr || chance(500);
        neighbour->highest_priority = chance(150) ? between(1, 3) : 0;
        neighbour->lets_a_call_wait = neighbour->kind == NEIGHBOUR_CONSOLE && chance(300);
    }
}

struct neighbour *site_neighbour_at(uint32_t ip)
{
    uint32_t index = (ip - FIRST_IP) / IPS_OF_EACH;

    if (index >= NEIGHBOURS)
        breach("conformance", "%s is no peer's address", ip_text(ip).text);
    return &site.neighbours[index];
}

const char *site_any_number(void)
{
    if (chance(20))
        return "999";
    return ONE_OF("1001", "1002", "5012345299", "2001", "2002", "301", "302", "303", "304", "310",
                  "310", "311");
}

static void write_console(FILE *file, struct neighbour *console)
{
    static const char *const forwardings[] = {"always", "busy", "no_answer", "unreachable"};

    console->lines = between(1, 3);
    fprintf(file, "[console %s]\nnumbers = %s\nlines = %u\nwhen_busy = %s\nno_answer_after = 8s\n",
            console->name, console->number, console->lines,
            console->lets_a_call_wait ? "wait" : "preempt");
    for (size_t i = 0; i < FORWARDING_KINDS; i++) {
        if (chance(i == FORWARD_ALWAYS ? 50 : 250))
            fprintf(file, "forward_%s = %s\n", forwardings[i],
                    console->number[2] == '1' ? "302" : ONE_OF("301", "310", "1001", "2001"));
    }
}

static void write_neighbour(FILE *file, struct neighbour *neighbour)
{
    if (neighbour->kind == NEIGHBOUR_CONSOLE) {
        write_console(file, neighbour);
    } else {
        neighbour->lines = between(1, 6);
        fprintf(file, "[peer %s]\nprofile = %s\nmax_calls = %u\n", neighbour->name,
                neighbour->kind == NEIGHBOUR_GSMR ? "gsmr" : "sip", neighbour->lines);
    }
    fprintf(file, "listen = %s\naddress = ", ip_text(neighbour->listen_ip).text);
    for (unsigned i = 1; i <= neighbour->address_count; i++)
        fprintf(file, "%s,", ip_text(neighbour->listen_ip + i).text);
    fprintf(file, "\ndomain = %s\nlocal_domain = %s\nhighest_priority = %u\n", neighbour->domain,
            neighbour->gateway_domain, neighbour->highest_priority);
    fputs("session_expires = 90s\nmin_se = 90s\n", file);
    fprintf(file, "ring_timeout = %us\n", between(15, 70));
    fprintf(file, "heartbeat = %s\n", ONE_OF("off", "off", "60s"));
    fprintf(file, "media_timeout = %s\n", ONE_OF("off", "30s"));
    fprintf(file, "inband_ringback = %s\n", ONE_OF("off", "on"));
    fprintf(file, "preemption_tone = %s\n", ONE_OF("off", "2s"));
    fprintf(file, "group_control = %s\n", ONE_OF("dtmf", "info"));
}

static void write_site(FILE *file)
{
    site.max_calls = between(3, 12);
    fprintf(file, "[gateway]\nstate_dir = /nonexistent\nmax_calls = %u\n", site.max_calls);
    fprintf(file, "[trace]\nbuffer = %s\n", world.seed % 8 == 0 ? "64KiB" : "off");
    for (size_t i = 0; i < NEIGHBOURS; i++)
        write_neighbour(file, &site.neighbours[i]);
    fputs("[group room]\nnumbers = 310\nmembers = desk-1, desk-2, desk-3\nring_time = 12s\n", file);
    if (chance(500))
        fprintf(file, "fallback = %s\n", ONE_OF("311", "304", "2001"));
    fputs("[group night]\nnumbers = 311\nmembers = desk-4, desk-3\nring = in_turn\n"
          "ring_time = 6s\n"
          "[route trains]\nnumber = 1*\nto = nss-a, nss-b\n"
          "[route group calls]\nnumber = 50*\nto = nss-b, nss-a\n"
          "[route office]\nnumber = 2*\nto = pbx-a, pbx-b\n"
          "[route desks]\nnumber = 3*\nto = consoles\n",
          file);
}

struct config *site_configure(void)
{
    const char *folder = getenv("TMPDIR");
    char *path = printed("%s/railgate-sim-XXXXXX", folder ? folder : "/tmp");
    FILE *file = fdopen(mkstemp(path), "w");

    if (!file)
        breach("simulator", "cannot create %s", path);
    write_site(file);
    fclose(file);

    struct config *config = config_load(path, stdout);

    unlink(path);
    if (!config)
        breach("simulator", "the generated configuration is refused");
    return config;
}
