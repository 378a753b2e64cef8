/* [peer NAME]: a neighbour, and the defaults that its profile brings. */
#include <string.h>
#include <strings.h>

#include "base/array.h"
#include "config/parse.h"
#include "config/peer_addresses.h"
#include "mlpp/mlpp.h"

enum {
    RFC_4028_MIN_SE_MS = 90 * SECOND_MS,
};

struct profile_defaults {
    bool needs_domains;
    uint32_t heartbeat_ms;
    uint32_t session_expires_ms;
    uint32_t min_se_ms;
    uint32_t media_timeout_ms;
};

static const struct choice profiles[] = {
    [PROFILE_GSMR] = {"gsmr", PROFILE_GSMR},
    [PROFILE_SIP] = {"sip", PROFILE_SIP},
    {NULL, 0},
};

static const struct profile_defaults profile_defaults[] = {
    [PROFILE_GSMR] = {.needs_domains = true,
                      .heartbeat_ms = 30 * SECOND_MS,
                      .session_expires_ms = 600 * SECOND_MS,
                      .min_se_ms = 600 * SECOND_MS,
                      .media_timeout_ms = 30 * SECOND_MS},
    [PROFILE_SIP] = {.session_expires_ms = 1800 * SECOND_MS, .min_se_ms = RFC_4028_MIN_SE_MS},
};

static const char *const sequence_keys[GROUP_ACTIONS] = {
    [GROUP_KILL] = "kill_sequence",
    [GROUP_MUTE] = "mute_sequence",
    [GROUP_UNMUTE] = "unmute_sequence",
};

const char *config_profile_name(enum profile_id profile)
{
    return profiles[profile].word;
}

static bool parse_profile(const struct value *value, void *field)
{
    static const char *const unreleased[] = {"dss1", "ims-trunk", "satellite"};

    for (size_t i = 0; i < LENGTH_OF(unreleased); i++) {
        if (strcasecmp(value->text, unreleased[i]) == 0)
            return value_refuse(value, "is not in this release");
    }

    const struct choice *choice = parse_choice(value, profiles);

    if (choice)
        *(enum profile_id *)field = choice->meaning;
    return choice != NULL;
}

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

#define PEER(name, field, parser) KEY(struct peer_config, name, field, parser)

static const struct key keys[] = {
    {PEER("profile", profile, parse_profile), .required = true},
    {PEER("listen", listen, parse_listener), .required = true},
    {PEER("address", addresses, parse_peer_address),
     KEY_ARRAY(struct peer_config, addresses, address_count), .required = true},
    {PEER("domain", domain, parse_domain)},
    {PEER("local_domain", local_domain, parse_domain)},
    {PEER("max_calls", max_calls, parse_call_limit), .preset = "unlimited"},
    {PEER("highest_priority", highest_priority, parse_count), .preset = "0",
     .maximum = MLPP_LOWEST_PRIORITY},
    {PEER("fallback_number", fallback_number, parse_number), .preset = "0"},

    {PEER("t1", t1_ms, parse_duration), .preset = "500ms", .minimum = 10,
     .maximum = 10 * SECOND_MS},
    {PEER("failover_after", failover_after_ms, parse_duration), .preset = "2s", .minimum = 10,
     .maximum = HOUR_MS},
    {PEER("ring_timeout", ring_timeout_ms, parse_duration_or_off), .preset = "3min", .minimum = 100,
     .maximum = DAY_MS},
    {PEER("heartbeat", heartbeat_ms, parse_duration_or_off), .minimum = 100, .maximum = DAY_MS},
    {PEER("session_expires", session_expires_ms, parse_whole_seconds), .minimum = SECOND_MS,
     .maximum = DAY_MS},
    {PEER("min_se", min_se_ms, parse_whole_seconds), .minimum = SECOND_MS, .maximum = DAY_MS},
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
};

static void apply_profile(struct loader *loader, const struct section *section)
{
    struct peer_config *peer = section->settings;
    const struct profile_defaults *defaults = &profile_defaults[peer->profile];
    bool profile_is_known = keys_line(section, "profile") && !keys_refused(section, "profile");

    if (profile_is_known && defaults->needs_domains) {
        keys_require(loader, section, "domain");
        keys_require(loader, section, "local_domain");
    }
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

static void *place(struct config *config, size_t count)
{
    config->peers = arena_array(&config->memory, count, sizeof *config->peers);
    config->peer_count = count;
    return config->peers;
}

static void finish(struct loader *loader, const struct section *section)
{
    struct peer_config *peer = section->settings;

    peer->name = arena_copy(&loader->config->memory, section->name);
    peer->index = (size_t)(peer - loader->config->peers);
    if (strcmp(section->folded_name, ANY_PEER) == 0)
        findings_error(&loader->findings, section->line,
                       "a peer cannot be named \"" ANY_PEER "\": in a route that means every peer");
    apply_profile(loader, section);
    settle_session_timer(&loader->findings, section);
    for (size_t b = 1; b < GROUP_ACTIONS; b++) {
        for (size_t a = 0; a < b; a++)
            check_sequences_differ(&loader->findings, section, a, b);
    }
}

const struct section_type peer_section = {
    .kind = "peer",
    .named = true,
    .keys = keys,
    .key_count = LENGTH_OF(keys),
    .unreleased_keys = (const char *const[]){"side", NULL},
    .settings_size = sizeof(struct peer_config),
    .place = place,
    .finish = finish,
    .finish_all = peer_addresses_check,
};
