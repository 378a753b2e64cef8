/* [peer NAME]: a neighbour. Most of its keys are in peer_keys.c, and in a file for each profile. */
#include "config/dss1_keys.h"
#include "config/peer_keys.h"
#include "config/satellite_keys.h"
#include "config/trunk_keys.h"

static const struct choice profiles[] = {
    {"gsmr", PROFILE_GSMR},           {"sip", PROFILE_SIP},
    {"dss1", PROFILE_DSS1},           {"satellite", PROFILE_SATELLITE},
    {"ims-trunk", PROFILE_IMS_TRUNK}, {NULL, 0},
};

const char *config_profile_name(enum profile_id profile)
{
    if (profile == PROFILE_CONSOLE)
        return console_section.kind;
    if (profile == PROFILE_RECORDER)
        return recorder_section.kind;
    if (profile == PROFILE_CONFIRMATION)
        return CONFIRMATION_CENTRE;

    const struct choice *choice = profiles;

    while (choice->word && choice->meaning != profile)
        choice++;
    return choice->word;
}

bool config_shows_as_peer(const struct peer_config *peer)
{
    return peer->profile != PROFILE_CONSOLE && peer->profile != PROFILE_CONFIRMATION;
}

static bool parse_profile(const struct value *value, void *field)
{
    const struct choice *choice = parse_choice(value, profiles);

    if (choice)
        *(enum profile_id *)field = choice->meaning;
    return choice != NULL;
}

static const struct key keys[] = {
    {PEER("profile", profile, parse_profile), .required = true},
    {PEER_ADDRESS, .required = true},
    {PEER("max_calls", max_calls, parse_call_limit), .preset = "unlimited"},
};

static const struct key_table table = KEY_TABLE(keys);

static void refuse_keys_of(struct loader *loader, const struct section *section,
                           const struct key_table *foreign, enum profile_id profile)
{
    for (size_t i = 0; i < foreign->count; i++) {
        const char *key = foreign->keys[i].name;
        unsigned line = keys_sound_line(section, key);

        if (line)
            findings_error(&loader->findings, line, "%s is only for a peer with \"profile = %s\"",
                           key, config_profile_name(profile));
    }
}

static void refuse_on_gsmr(struct loader *loader, const struct section *section, const char *key)
{
    findings_error(&loader->findings, keys_line(section, key),
                   "a gsmr peer cannot have %s: TS 103 389 allows only UDP and plain RTP", key);
}

static void check_gsmr(struct loader *loader, const struct section *section)
{
    const struct peer_config *peer = section->settings;

    keys_require(loader, section, "domain");
    keys_require(loader, section, "local_domain");
    if (peer->tcp)
        refuse_on_gsmr(loader, section, "tcp");
    if (peer->tls != SECURITY_OFF)
        refuse_on_gsmr(loader, section, "tls");
    if (peer->tls_port)
        refuse_on_gsmr(loader, section, "tls_port");
    if (peer->tls_name)
        refuse_on_gsmr(loader, section, "tls_name");
    if (peer->srtp != SECURITY_OFF)
        refuse_on_gsmr(loader, section, "srtp");
}

/* The recorders, the consoles and the confirmation centre come after the peers, in the same array.
 */
static void *place(struct loader *loader, size_t count)
{
    struct config *config = loader->config;
    size_t room = count + sections_count(loader, &recorder_section) +
                  sections_count(loader, &console_section) + 1;

    config->peers = arena_array(&config->memory, room, sizeof *config->peers);
    config->peer_count = count;
    return config->peers;
}

static void finish(struct loader *loader, const struct section *section)
{
    struct peer_config *peer = section->settings;
    bool profile_is_known = keys_sound_line(section, "profile");

    peer->index = (size_t)(peer - loader->config->peers);
    if (peer->profile == PROFILE_SATELLITE)
        satellite_keys_finish(loader, section);
    else if (profile_is_known)
        refuse_keys_of(loader, section, &satellite_keys, PROFILE_SATELLITE);
    if (peer->profile == PROFILE_IMS_TRUNK)
        trunk_keys_finish(loader, section);
    else if (profile_is_known)
        refuse_keys_of(loader, section, &trunk_keys, PROFILE_IMS_TRUNK);
    if (peer->profile == PROFILE_DSS1) {
        dss1_keys_finish(loader, section);
        return;
    }
    if (profile_is_known)
        refuse_keys_of(loader, section, &dss1_keys, PROFILE_DSS1);
    if (profile_is_known && peer->profile == PROFILE_GSMR)
        check_gsmr(loader, section);
    peer_keys_finish(loader, section);
}

const struct section_type peer_section = {
    .kind = "peer",
    .named = true,
    .tables = KEY_TABLES(&table, &peer_keys, &dss1_keys, &satellite_keys, &trunk_keys),
    .settings_size = sizeof(struct peer_config),
    .place = place,
    .finish = finish,
};
