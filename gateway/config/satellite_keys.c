#include "config/satellite_keys.h"

#include <string.h>

#include "base/build_options.h"
#include "config/peer_keys.h"

enum {
    SHORTEST_IMSI = 6, /* a country, a network and one digit (TS 23.003 2.2) */
    LONGEST_IMSI = 15,
    MOST_CALLS = 9, /* 5.1.1 */
};

static bool parse_imsi(const struct value *value, void *field)
{
    struct number *imsi = field;
    size_t length = strlen(value->text);

    if (length < SHORTEST_IMSI || length > LONGEST_IMSI ||
        strspn(value->text, "0123456789") != length)
        return value_refuse(value, "is not an IMSI of %d to %d digits", SHORTEST_IMSI,
                            LONGEST_IMSI);
    return text_copy(imsi->text, sizeof imsi->text, value->text);
}

/* 5.3.4.2. */
static bool parse_national_number(const struct value *value, void *field)
{
    if (value->text[0] == '+')
        return value_refuse(value, "is not a national number: leave out the country code");
    return parse_number(value, field);
}

#define SATELLITE(name, field, parser) PEER(name, satellite.field, parser)

static const struct key keys[] = {
    {SATELLITE("imsi", imsi, parse_imsi)},
    {SATELLITE("msisdns", msisdns, parse_national_number),
     KEY_LIST(struct peer_config, struct number, satellite.msisdn_count)},
    {SATELLITE("register_retry", register_retry_ms, parse_duration), .preset = "30s",
     .minimum = 100, .maximum = HOUR_MS},
    {PEER("failure_tone", failure_tone_ms, parse_duration_or_off), .preset = "off", .minimum = 100,
     .maximum = 30 * SECOND_MS},
};

const struct key_table satellite_keys = KEY_TABLE(keys);

static void refuse(struct loader *loader, const struct section *section, const char *key,
                   const char *why)
{
    if (keys_sound_line(section, key))
        findings_error(&loader->findings, keys_line(section, key), "%s %s", key, why);
}

static void warn_of(struct loader *loader, const struct section *section, const char *key,
                    const char *why)
{
    if (keys_sound_line(section, key))
        findings_warning(&loader->findings, keys_line(section, key),
                         "%s has no effect: a satellite peer %s", key, why);
}

void satellite_keys_finish(struct loader *loader, const struct section *section)
{
    static const char udp_only[] =
        "is not for a satellite peer: TS 102 744-4-1 has only UDP and plain RTP";
    struct peer_config *peer = section->settings;

    if (!BUILD_HAS_G729)
        refuse(loader, section, "profile",
               "\"satellite\" needs G.729, which this build lacks: "
               "install libbcg729-dev and build with -Dg729=enabled");
    keys_require(loader, section, "imsi");
    keys_require(loader, section, "domain");
    refuse(loader, section, "local_domain", "is not for a satellite peer: \"domain\" is ours too");
    peer->local_domain = peer->domain;
    peer->claims_no_priority = true;
    warn_of(loader, section, "highest_priority", "claims none; a route gives it one");
    warn_of(loader, section, "tls_port", "has only UDP");
    warn_of(loader, section, "tls_name", "has only UDP");
    if (peer->tcp)
        refuse(loader, section, "tcp", udp_only);
    if (peer->tls != SECURITY_OFF)
        refuse(loader, section, "tls", udp_only);
    if (peer->srtp != SECURITY_OFF)
        refuse(loader, section, "srtp", udp_only);
    if (peer->group_control != GROUP_CONTROL_DTMF)
        refuse(loader, section, "group_control", "can only be dtmf: a satellite peer has no INFO");
    if (peer->max_calls == CONFIG_UNLIMITED)
        peer->max_calls = MOST_CALLS;
    else if (peer->max_calls > MOST_CALLS)
        refuse(loader, section, "max_calls", "is more than the nine calls of a satellite link");
}
