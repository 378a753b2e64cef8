/* [recorder NAME]: a SIPREC server, and [recording]: what concerns all recordings. */
#include "config/peer_keys.h"

/* A recorder as it is read. */
struct draft {
    struct peer_config peer;
    struct recorder_config recorder;
};

_Static_assert(offsetof(struct draft, peer) == 0, "the keys of a peer fill a draft");

static bool parse_mode(const struct value *value, void *field)
{
    return parse_either(value, "streams", "mixed", field);
}

static bool parse_metadata(const struct value *value, void *field)
{
    return parse_either(value, "url", "invite", field);
}

static bool parse_ports(const struct value *value, void *field)
{
    struct recorder_config *recorder = field;

    return parse_port_range(value, &recorder->first_port, &recorder->last_port);
}

#define RECORDER(name, field, parser) KEY(struct draft, name, recorder.field, parser)

static const struct key recorder_keys[] = {
    {PEER("listen", listen, parse_listener), .required = true},
    {PEER_ADDRESS, .required = true},
    {RECORDER("mode", mixed, parse_mode), .preset = "streams"},
    {RECORDER("metadata", metadata_in_invite, parse_metadata), .preset = "url"},
    {PEER("domain", domain, parse_domain)},
    {PEER("local_domain", local_domain, parse_domain)},
    {RECORDER("number", number, parse_number_or_user), .preset = "0"},
    {KEY(struct draft, "ports", recorder, parse_ports)},
    {PEER("tcp", tcp, parse_switch), .preset = "off"},
    {PEER_T1},
    /* These two decide how much audio each call keeps. */
    {PEER_FAILOVER_AFTER, .maximum = 30 * SECOND_MS},
    {PEER("heartbeat", heartbeat_ms, parse_duration), .preset = "3s", .minimum = 100,
     .maximum = 30 * SECOND_MS},
    {PEER_SESSION_EXPIRES, .preset = "600s"},
    {PEER_MIN_SE, .preset = "90s"},
};

static const struct key_table recorder_table = KEY_TABLE(recorder_keys);

static void *place_recorders(struct loader *loader, size_t count)
{
    return arena_array(&loader->scratch, count > 0 ? count : 1, sizeof(struct draft));
}

static void check_ports(struct loader *loader, const struct section *section)
{
    const struct recorder_config *recorder = &((const struct draft *)section->settings)->recorder;
    const struct media_config *media = &loader->config->media;

    if (recorder->first_port && recorder->first_port <= media->last_port &&
        media->first_port <= recorder->last_port)
        findings_error(&loader->findings, keys_line(section, "ports"),
                       "ports: the range overlaps the media ports %u-%u, which are kept for calls",
                       media->first_port, media->last_port);
}

static void finish_recorder(struct loader *loader, const struct section *section)
{
    struct draft *draft = section->settings;

    draft->peer.profile = PROFILE_RECORDER;
    draft->peer.max_calls = CONFIG_UNLIMITED;
    peer_keys_finish_basics(loader, section);
    check_ports(loader, section);
}

/* From here on, a recorder's settings are its peer in the configuration. */
static void add_to_peers(struct loader *loader)
{
    struct config *config = loader->config;

    for (struct section *section = loader->document.sections; section; section = section->next) {
        if (section->type != &recorder_section)
            continue;

        struct draft *draft = section->settings;

        draft->peer.recorder = arena_array(&config->memory, 1, sizeof draft->recorder);
        if (!draft->peer.recorder)
            return;
        *draft->peer.recorder = draft->recorder;
        draft->peer.index = config->peer_count;
        config->peers[config->peer_count] = draft->peer;
        section->settings = &config->peers[config->peer_count++];
    }
}

const struct section_type recorder_section = {
    .kind = "recorder",
    .named = true,
    .name_space = &peer_section,
    .tables = KEY_TABLES(&recorder_table),
    .settings_size = sizeof(struct draft),
    .place = place_recorders,
    .finish = finish_recorder,
    .finish_all = add_to_peers,
};

#define RECORDING(name, field, parser) KEY(struct recording_config, name, field, parser)

static const struct key recording_keys[] = {
    {RECORDING("spool_quota", spool_quota_bytes, parse_size), .preset = "1GB"},
    {RECORDING("metadata_lifetime", metadata_lifetime_ms, parse_duration), .preset = "1h",
     .minimum = 100, .maximum = 7 * DAY_MS},
};

static const struct key_table recording_table = KEY_TABLE(recording_keys);

static void *place_recording(struct loader *loader, size_t count)
{
    (void)count;
    return &loader->config->recording;
}

static void finish_recording(struct loader *loader, const struct section *section)
{
    struct recording_config *recording = section->settings;
    const char *state_dir = loader->config->gateway.state_dir;

    if (state_dir)
        recording->spool_folder =
            arena_format(&loader->config->memory, "%s/" CONFIG_SPOOL_FOLDER, state_dir);
}

const struct section_type recording_section = {
    .kind = "recording",
    .tables = KEY_TABLES(&recording_table),
    .settings_size = sizeof(struct recording_config),
    .place = place_recording,
    .finish = finish_recording,
};
