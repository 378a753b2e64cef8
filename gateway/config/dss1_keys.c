#include "config/dss1_keys.h"

#include <stdlib.h>
#include <string.h>

#include "config/peer_keys.h"

enum {
    LAST_TIMESLOT = 31,
};

/* All other keys that peers share with consoles are SIP's. */
static const char *const shared_keys[] = {
    "listen",          "highest_priority", "fallback_number", "ring_timeout",
    "preemption_tone", "group_control",    "kill_sequence",   "unmute_sequence",
    "mute_sequence",   "tone_length",      "tone_pause",
};

static bool parse_side(const struct value *value, void *field)
{
    return parse_either(value, "user", "network", field);
}

/* Timeslots and ranges of them, between commas. */
static bool parse_timeslots(const struct value *value, void *field)
{
    char *rest = arena_copy(&value->loader->scratch, value->text);
    uint32_t timeslots = 0;

    while (rest) {
        uint32_t first;
        uint32_t last;

        if (!parse_range(strsep(&rest, ","), LAST_TIMESLOT, &first, &last))
            return value_refuse(value, "is not a list of timeslots from 1 to %d, such as 1-10, 16",
                                LAST_TIMESLOT);
        for (uint32_t timeslot = first; timeslot <= last; timeslot++) {
            if (timeslots >> timeslot & 1)
                return value_refuse(value, "has timeslot %u twice", timeslot);
            timeslots |= UINT32_C(1) << timeslot;
        }
    }
    *(uint32_t *)field = timeslots;
    return timeslots != 0;
}

static bool parse_international_code(const struct value *value, void *field)
{
    const char *digits = value->text + (value->text[0] == '+');
    struct number *code = field;
    uint32_t number;

    if (!parse_digits(digits, strlen(digits), &number) || strlen(digits) > LONGEST_COUNTRY_CODE)
        return value_refuse(value, "is not a country code of up to %d digits, such as 49",
                            LONGEST_COUNTRY_CODE);
    return text_copy(code->text, sizeof code->text, digits);
}

static bool parse_mlpp_domain(const struct value *value, void *field)
{
    const char *hex = value->text;
    uint8_t *octets = field;

    if (strlen(hex) != (size_t)2 * CONFIG_MLPP_DOMAIN_OCTETS ||
        strspn(hex, "0123456789abcdefABCDEF") != strlen(hex))
        return value_refuse(value, "is not %d hexadecimal digits, such as 0049000001",
                            2 * CONFIG_MLPP_DOMAIN_OCTETS);
    for (size_t i = 0; i < CONFIG_MLPP_DOMAIN_OCTETS; i++)
        octets[i] = (uint8_t)strtoul((char[]){hex[2 * i], hex[2 * i + 1], '\0'}, NULL, 16);
    return true;
}

#define DSS1(name, field, parser) PEER(name, dss1.field, parser)
#define TIMER(name, field, duration)                                                               \
    DSS1(name, field, parse_duration), .preset = (duration), .minimum = 10, .maximum = HOUR_MS

static const struct key keys[] = {
    {DSS1("side", network_side, parse_side), .preset = "user"},
    {DSS1("packet_time", packet_time_ms, parse_duration), .preset = "1ms", .minimum = 1,
     .maximum = 5},
    {DSS1("rtp_header", rtp_header, parse_switch), .preset = "off"},
    {DSS1("jitter_buffer", jitter_buffer_ms, parse_duration), .preset = "8ms", .minimum = 1,
     .maximum = 200},
    {DSS1("timeslots", timeslots, parse_timeslots), .preset = "1-31"},
    {DSS1("d_channel", d_channel, parse_count), .preset = "16", .minimum = 1,
     .maximum = LAST_TIMESLOT},
    {DSS1("international_code", international_code, parse_international_code)},
    {DSS1("overlap", overlap, parse_switch), .preset = "off"},
    {DSS1("mlpp_domain", mlpp_domain, parse_mlpp_domain), .preset = "0000000000"},
    {TIMER("t200", t200_ms, "1s")},
    {TIMER("t203", t203_ms, "10s")},
    {TIMER("overlap_timeout", overlap_timeout_ms, "10s")},
    {TIMER("t303", t303_ms, "4s")},
    {TIMER("t305", t305_ms, "30s")},
    {TIMER("t308", t308_ms, "4s")},
    {TIMER("t309", t309_ms, "6s")},
    {TIMER("t310", t310_ms, "30s")},
    {TIMER("t313", t313_ms, "4s")},
    {TIMER("t316", t316_ms, "120s")},
};

const struct key_table dss1_keys = KEY_TABLE(keys);

static bool is_shared(const char *key)
{
    for (size_t i = 0; i < LENGTH_OF(shared_keys); i++) {
        if (strcmp(shared_keys[i], key) == 0)
            return true;
    }
    return false;
}

static void refuse_sip_keys(struct findings *findings, const struct section *section)
{
    const struct peer_config *peer = section->settings;

    for (size_t i = 0; i < peer_keys.count; i++) {
        const char *key = peer_keys.keys[i].name;

        if (keys_sound_line(section, key) && !is_shared(key))
            findings_error(findings, keys_line(section, key),
                           "a dss1 peer cannot have %s, which is a key for SIP", key);
    }
    if (peer->group_control != GROUP_CONTROL_DTMF)
        findings_error(findings, keys_line(section, "group_control"),
                       "group_control: a dss1 peer can have only dtmf");
}

static void check_addresses(struct findings *findings, const struct section *section)
{
    const struct peer_config *peer = section->settings;
    const struct address_config *far_end = &peer->addresses[0];

    if (keys_sound_line(section, "listen") && peer->listen.port == 0)
        findings_error(findings, keys_line(section, "listen"),
                       "listen: a pseudowire has no default port; write one, as in %s:50000",
                       ip_text(peer->listen.ip).text);
    if (keys_sound_line(section, "address") &&
        (peer->address_count > 1 || far_end->name || far_end->address.port == 0))
        findings_error(findings, keys_line(section, "address"),
                       "address: a dss1 peer has one IP and port, such as 192.0.2.10:50000; "
                       "each further E1 is a peer of its own");
}

static void settle_channels(struct findings *findings, const struct section *section)
{
    struct peer_config *peer = section->settings;
    const struct dss1_config *dss1 = &peer->dss1;
    unsigned line = keys_line(section, "timeslots");

    if (keys_refused(section, "timeslots") || keys_refused(section, "d_channel"))
        return;

    uint32_t b_timeslots = dss1->timeslots & ~(UINT32_C(1) << dss1->d_channel);
    unsigned b_channels = (unsigned)__builtin_popcount(b_timeslots);

    if (b_timeslots == dss1->timeslots)
        findings_error(findings, line, "timeslots lacks the D channel, timeslot %u",
                       dss1->d_channel);
    else if (b_channels == 0)
        findings_error(findings, line, "timeslots has only the D channel; add a B channel");
    else if (peer->max_calls == CONFIG_UNLIMITED)
        peer->max_calls = b_channels;
    else if (peer->max_calls > b_channels)
        findings_error(findings, keys_line(section, "max_calls"),
                       "max_calls is more than the link's %u B channels", b_channels);
}

void dss1_keys_finish(struct loader *loader, const struct section *section)
{
    struct peer_config *peer = section->settings;

    peer->name = arena_copy(&loader->config->memory, section->name);
    peer_keys_check_sequences(loader, section);
    refuse_sip_keys(&loader->findings, section);
    check_addresses(&loader->findings, section);
    settle_channels(&loader->findings, section);
}
