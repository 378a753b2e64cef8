#include "config/peer_keys.h"

#include <re.h>
#include <string.h>

#include "mlpp/mlpp.h"

enum {
    RFC_4028_MIN_SE_MS = 90 * SECOND_MS,
};

struct profile_defaults {
    uint32_t heartbeat_ms;
    uint32_t session_expires_ms;
    uint32_t min_se_ms;
    uint32_t media_timeout_ms;
};

static const struct profile_defaults profile_defaults[] = {
    [PROFILE_GSMR] = {.heartbeat_ms = 30 * SECOND_MS,
                      .session_expires_ms = 600 * SECOND_MS,
                      .min_se_ms = 600 * SECOND_MS,
                      .media_timeout_ms = 30 * SECOND_MS},
    [PROFILE_SIP] = {.session_expires_ms = 1800 * SECOND_MS, .min_se_ms = RFC_4028_MIN_SE_MS},
    [PROFILE_SATELLITE] = {.session_expires_ms = 1800 * SECOND_MS, .min_se_ms = RFC_4028_MIN_SE_MS},
    [PROFILE_IMS_TRUNK] = {.heartbeat_ms = MINUTE_MS,
                           .session_expires_ms = 1800 * SECOND_MS,
                           .min_se_ms = RFC_4028_MIN_SE_MS},
    [PROFILE_CONSOLE] = {.session_expires_ms = 1800 * SECOND_MS, .min_se_ms = RFC_4028_MIN_SE_MS},
};

static const char *const sequence_keys[GROUP_ACTIONS] = {
    [GROUP_KILL] = "kill_sequence",
    [GROUP_MUTE] = "mute_sequence",
    [GROUP_UNMUTE] = "unmute_sequence",
};

static bool parse_group_control(const struct value *value, void *field)
{
    static const struct choice methods[] = {
        {"dtmf", GROUP_CONTROL_DTMF},
        {"info", GROUP_CONTROL_INFO},
        {NULL, 0},
    };
    const struct choice *choice = parse_choice(value, methods);

    if (choice)
        *(enum group_control *)field = choice->meaning;
    return choice != NULL;
}

static bool parse_security(const struct value *value, void *field)
{
    static const struct choice levels[] = {
        {"off", SECURITY_OFF},
        {"optional", SECURITY_OPTIONAL},
        {"required", SECURITY_REQUIRED},
        {NULL, 0},
    };
    const struct choice *choice = parse_choice(value, levels);

    if (choice)
        *(enum security *)field = choice->meaning;
    return choice != NULL;
}

static bool parse_site(const struct value *value, void *field)
{
    char **site = field;

    *site = arena_copy(&value->loader->config->memory, value->text);
    return *site != NULL;
}

static const struct key keys[] = {
    {PEER("listen", listen, parse_listener), .required = true},
    {PEER("domain", domain, parse_domain)},
    {PEER("local_domain", local_domain, parse_domain)},
    {PEER("highest_priority", highest_priority, parse_count), .preset = "0",
     .maximum = MLPP_LOWEST_PRIORITY},
    {PEER("fallback_number", fallback_number, parse_number), .preset = "0"},

    {PEER_T1},
    {PEER_FAILOVER_AFTER, .maximum = HOUR_MS},
    {PEER("ring_timeout", ring_timeout_ms, parse_duration_or_off), .preset = "3min", .minimum = 100,
     .maximum = DAY_MS},
    {PEER("heartbeat", heartbeat_ms, parse_duration_or_off), .minimum = 100, .maximum = DAY_MS},
    {PEER_SESSION_EXPIRES},
    {PEER_MIN_SE},
    {PEER("media_timeout", media_timeout_ms, parse_duration_or_off), .minimum = 100,
     .maximum = DAY_MS},

    {PEER("inband_ringback", inband_ringback, parse_switch), .preset = "off"},
    {PEER("preemption_tone", preemption_tone_ms, parse_duration_or_off), .preset = "off",
     .minimum = 10, .maximum = 10 * SECOND_MS},

    {PEER("group_control", group_control, parse_group_control), .preset = "dtmf"},
    {PEER("kill_sequence", sequences[GROUP_KILL], parse_group_sequence), .preset = "***"},
    {PEER("unmute_sequence", sequences[GROUP_UNMUTE], parse_group_sequence), .preset = "###"},
    {PEER("mute_sequence", sequences[GROUP_MUTE], parse_group_sequence), .preset = "#**"},
    {PEER("tone_length", tone_length_ms, parse_duration), .preset = "70ms",
     .minimum = GROUP_TONE_MIN_MS, .maximum = GROUP_TONE_MAX_MS},
    {PEER("tone_pause", tone_pause_ms, parse_duration), .preset = "65ms",
     .minimum = GROUP_TONE_MIN_MS, .maximum = GROUP_TONE_MAX_MS},

    {PEER("direct_media", direct_media, parse_switch), .preset = "off"},
    {PEER("site", site, parse_site)},

    {PEER("tcp", tcp, parse_switch), .preset = "off"},
    {PEER("tls", tls, parse_security), .preset = "off"},
    {PEER("tls_port", tls_port, parse_port)},
    {PEER("tls_name", tls_name, parse_domain)},
    {PEER("srtp", srtp, parse_security), .preset = "off"},
};

const struct key_table peer_keys = KEY_TABLE(keys);

static void apply_profile(const struct section *section)
{
    struct peer_config *peer = section->settings;
    const struct profile_defaults *defaults = &profile_defaults[peer->profile];

    if (!keys_line(section, "heartbeat"))
        peer->heartbeat_ms = defaults->heartbeat_ms;
    if (!keys_line(section, "session_expires"))
        peer->session_expires_ms = defaults->session_expires_ms;
    if (!keys_line(section, "min_se"))
        peer->min_se_ms = defaults->min_se_ms;
    if (!keys_line(section, "media_timeout"))
        peer->media_timeout_ms = defaults->media_timeout_ms;
}

/* Where the two disagree, a default gives way to what the operator wrote. */
static void settle_session_timer(struct findings *findings, const struct section *section)
{
    struct peer_config *peer = section->settings;
    unsigned expires_line = keys_line(section, "session_expires");
    unsigned min_se_line = keys_line(section, "min_se");

    if (keys_refused(section, "session_expires") || keys_refused(section, "min_se"))
        return;
    if (peer->min_se_ms > peer->session_expires_ms) {
        if (!min_se_line)
            peer->min_se_ms = peer->session_expires_ms;
        else if (!expires_line)
            peer->session_expires_ms = peer->min_se_ms;
        else
            findings_error(findings, min_se_line, "min_se is more than session_expires on line %u",
                           expires_line);
    }
    if (peer->min_se_ms < RFC_4028_MIN_SE_MS)
        findings_warning(findings, min_se_line ? min_se_line : expires_line,
                         "a min_se of %us is under the 90s of RFC 4028; use it only in a lab",
                         peer->min_se_ms / SECOND_MS);
}

/* A sequence is acted on at its last digit, so a longer one that starts with it is never heard. */
static void check_sequences_differ(struct findings *findings, const struct section *section,
                                   size_t a, size_t b)
{
    const struct peer_config *peer = section->settings;
    const char *first = peer->sequences[a].digits;
    const char *second = peer->sequences[b].digits;
    unsigned first_line = keys_line(section, sequence_keys[a]);
    unsigned second_line = keys_line(section, sequence_keys[b]);

    if (keys_refused(section, sequence_keys[a]) || keys_refused(section, sequence_keys[b]))
        return;
    if (strncmp(first, second, strnlen(first, strlen(second))) == 0)
        findings_error(findings, first_line > second_line ? first_line : second_line,
                       "%s \"%s\" and %s \"%s\" cannot be told apart: one starts with the other",
                       sequence_keys[a], first, sequence_keys[b], second);
}

void peer_keys_check_sequences(struct loader *loader, const struct section *section)
{
    for (size_t b = 1; b < GROUP_ACTIONS; b++) {
        for (size_t a = 0; a < b; a++)
            check_sequences_differ(&loader->findings, section, a, b);
    }
}

static void settle_tls_port(struct findings *findings, const struct section *section)
{
    struct peer_config *peer = section->settings;

    if (keys_line(section, "tls_port") || peer->listen.port == 0)
        return;
    if (peer->listen.port < UINT16_MAX)
        peer->tls_port = peer->listen.port + 1;
    else if (peer->tls != SECURITY_OFF)
        findings_error(findings, keys_line(section, "listen"),
                       "listen: there is no next port for TLS; give \"tls_port\"");
}

static void check_security(struct loader *loader, const struct section *section)
{
    static const char *const tls_keys[] = {"tls_port", "tls_name"};
    const struct peer_config *peer = section->settings;

    if (keys_refused(section, "tls"))
        return;
    if (peer->tls != SECURITY_OFF && !loader->has_tls)
        findings_error(&loader->findings, keys_line(section, "tls"),
                       "tls needs a [tls] section with our certificate, key and authorities");
    if (peer->srtp != SECURITY_OFF && peer->tls != SECURITY_REQUIRED)
        findings_warning(&loader->findings, keys_line(section, "srtp"),
                         "without \"tls = required\", the keys of SRTP can be read on the way");
    for (size_t i = 0; i < LENGTH_OF(tls_keys) && peer->tls == SECURITY_OFF; i++) {
        if (keys_own_line(section, tls_keys[i]) && !keys_refused(section, tls_keys[i]))
            findings_warning(&loader->findings, keys_line(section, tls_keys[i]),
                             "%s has no effect while tls is off", tls_keys[i]);
    }
}

/* The other profiles promise their peers things about the media that only the relay can keep. */
static void check_direct_media(struct findings *findings, const struct section *section)
{
    const struct peer_config *peer = section->settings;
    bool profile_is_known = keys_sound_line(section, "profile");

    if (peer->direct_media && profile_is_known && peer->profile != PROFILE_SIP)
        findings_error(findings, keys_line(section, "direct_media"),
                       "direct_media is only for a console, or a peer with \"profile = sip\"");
}

void peer_keys_finish_basics(struct loader *loader, const struct section *section)
{
    struct peer_config *peer = section->settings;

    peer->name = arena_copy(&loader->config->memory, section->name);
    settle_session_timer(&loader->findings, section);
    if (peer->listen.ip != 0 && peer->listen.port == 0)
        peer->listen.port = SIP_PORT;
    for (size_t i = 0; i < peer->address_count; i++) {
        if (peer->addresses[i].address.port == 0)
            peer->addresses[i].address.port =
                peer->tls == SECURITY_REQUIRED ? SIP_PORT_TLS : SIP_PORT;
    }
}

void peer_keys_finish(struct loader *loader, const struct section *section)
{
    struct peer_config *peer = section->settings;

    apply_profile(section);
    peer_keys_finish_basics(loader, section);
    peer_keys_check_sequences(loader, section);
    settle_tls_port(&loader->findings, section);
    if (peer->profile != PROFILE_CONSOLE)
        check_direct_media(&loader->findings, section);
    if (peer->profile != PROFILE_GSMR && peer->profile != PROFILE_SATELLITE)
        check_security(loader, section);
}
