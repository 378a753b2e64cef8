/* The configuration file, read and checked into plain data with every default filled in.
 * docs/configuration.md describes each key. Durations are milliseconds, and 0 means off. */
#pragma once

#include <limits.h>
#include <stdio.h>

#include "base/address.h"
#include "base/log.h"
#include "config/arena.h"
#include "eirene/group.h"
#include "eirene/number.h"

#define CONFIG_UNLIMITED    UINT_MAX
#define CONFIG_SPOOL_FOLDER "spool" /* in state_dir */

enum {
    CONFIG_MAX_ADDRESSES = 16,    /* of one peer */
    CONFIG_MAX_DESTINATIONS = 16, /* of one route */
    CONFIG_MAX_RECORDERS = 4,     /* of one route */
    CONFIG_MIN_TRACE_BYTES = 64 * 1024,
    CONFIG_MAX_DNS_SERVERS = 4,
    CONFIG_MAX_GROUP_NUMBERS = 16,
    CONFIG_MAX_MEMBERS = 32, /* of one group */
    CONFIG_MLPP_DOMAIN_OCTETS = 5,
    CONFIG_DIGEST_OCTETS = 32, /* SHA-256 */
};

enum profile_id {
    PROFILE_GSMR,
    PROFILE_SIP,
    PROFILE_DSS1,
    PROFILE_IMS_TRUNK,
    PROFILE_CONSOLE,      /* a [console] */
    PROFILE_RECORDER,     /* a [recorder] */
    PROFILE_CONFIRMATION, /* the built-in confirmation centre, if a route names it */
    PROFILE_SATELLITE,
};

enum group_control {
    GROUP_CONTROL_DTMF,
    GROUP_CONTROL_INFO,
};

enum security {
    SECURITY_OFF,
    SECURITY_OPTIONAL,
    SECURITY_REQUIRED,
};

/* Absolute paths of PEM files; NULL when absent. */
struct tls_config {
    char *certificate;
    char *key;
    char *authorities;
};

struct network {
    uint32_t ip;
    uint32_t mask;
};

struct gateway_config {
    char *state_dir;         /* absolute */
    char *control_socket;    /* absolute: state_dir and "/control.sock" */
    unsigned retention_days; /* 0 for ever */
    unsigned max_calls;
    bool maintenance;
    uint32_t shed_after_ms; /* 0 when off */
    uint8_t dscp;
    enum log_level log_level;
    struct log_output log_output;
    struct address dns_servers[CONFIG_MAX_DNS_SERVERS]; /* none: the system's */
    size_t dns_server_count;
    struct number_pattern group_numbers[CONFIG_MAX_GROUP_NUMBERS];
    size_t group_number_count;
    struct address http; /* port 0 when off */
    struct network *http_clients;
    size_t http_client_count;
};

struct media_config {
    uint16_t first_port;
    uint16_t last_port;
    unsigned threads;
    uint8_t dscp;
    uint8_t emergency_dscp;
};

struct alarms_config {
    uint32_t raise_after_ms;
    uint32_t clear_after_ms;
    unsigned pool_percent;
    unsigned disk_percent;
    uint32_t overload_lag_ms;
};

struct snmp_config {
    char *agentx; /* absolute; NULL when off */
};

struct trace_config {
    uint64_t buffer_bytes;        /* 0 when off */
    struct address hep_collector; /* port 0 when off */
    struct address hep_source;    /* what is 0 the system chooses */
    unsigned hep_capture_id;
};

struct journal_config {
    uint32_t max_age_ms;
    struct address redis; /* port 0 unless this machine is one of a pair; then all three are set */
    char *password;
    struct address virtual_address; /* without a port */
};

struct recording_config {
    size_t most_recorders; /* that one call can have; 0 if no route records */
    char *spool_folder;    /* absolute */
    uint64_t spool_quota_bytes;
    uint32_t metadata_lifetime_ms;
};

struct address_config {
    char *name;             /* NULL when an IP was given */
    struct address address; /* with a name, only the port is set */
    unsigned weight; /* its share of the calls; with none, it waits its turn in the file's order */
};

enum forwarding_kind {
    FORWARD_ALWAYS,
    FORWARD_BUSY,
    FORWARD_NO_ANSWER,
    FORWARD_UNREACHABLE,
};

enum {
    FORWARDING_KINDS = 4,
    AUTO_ANSWER_OFF = -1,
};

/* An empty number forwards nothing. */
struct forwarding {
    struct number to[FORWARDING_KINDS];
};

enum when_busy {
    WHEN_BUSY_PREEMPT,
    WHEN_BUSY_WAIT,
};

/* What a console has beyond a peer. It registers if it has no address. */
struct console_config {
    struct number *numbers; /* at least one; the first is its own */
    size_t number_count;

    char *username;
    char *realm;
    char *digest_md5; /* H(username:realm:password) in lower-case hex; NULL if not known */
    char *digest_sha256;
    struct network *networks;
    size_t network_count;
    uint32_t longest_registration_ms;

    enum when_busy when_busy;
    int auto_answer; /* calls of this priority or a more urgent one get the hint */
    struct forwarding forwarding;
    uint32_t no_answer_after_ms;
};

/* What a recorder has beyond a peer. */
struct recorder_config {
    bool mixed; /* one stream, and not one for each side */
    bool metadata_in_invite;
    struct number number;
    uint16_t first_port; /* 0: the system chooses */
    uint16_t last_port;
};

/* What an E1 link has beyond a peer. Its far end is the peer's one address, which is an IP. */
struct dss1_config {
    bool network_side;

    uint32_t packet_time_ms;
    bool rtp_header;
    uint32_t jitter_buffer_ms;
    uint32_t timeslots; /* bit n for timeslot n; the D channel is among them */
    unsigned d_channel;

    struct number international_code; /* digits; empty for none */
    bool overlap;
    uint8_t mlpp_domain[CONFIG_MLPP_DOMAIN_OCTETS];

    uint32_t t200_ms;
    uint32_t t203_ms;
    uint32_t overlap_timeout_ms; /* T302 */
    uint32_t t303_ms;
    uint32_t t305_ms;
    uint32_t t308_ms;
    uint32_t t309_ms;
    uint32_t t310_ms;
    uint32_t t313_ms;
    uint32_t t316_ms;
};

/* What a satellite link has beyond a peer. */
struct satellite_config {
    struct number imsi;
    struct number *msisdns; /* national */
    size_t msisdn_count;
    uint32_t register_retry_ms;
};

/* What a public trunk has beyond a peer. */
struct trunk_config {
    struct number country_code; /* with its + */
    struct number_pattern *ranges;
    size_t range_count;
    struct number_pattern *short_codes;
    size_t short_code_count;
    unsigned weights[CONFIG_MAX_ADDRESSES]; /* as written; see address_config */
    size_t weight_count;
    bool forwards_by_302;
    bool transfers_by_refer;
    bool hides_hold;
    uint32_t recovery_after_ms;
    uint32_t recovery_interval_ms;
};

/* The terminal of a satellite link, which takes AT commands. */
struct terminal_config {
    char *name;             /* its peer's */
    struct address address; /* for TCP, unless there is a device */
    char *device;           /* absolute; NULL for TCP */
    unsigned speed;         /* bit/s */
    char *apn;
    unsigned primary_cid;
    unsigned secondary_cid;
    uint32_t timeout_ms;
    uint32_t retry_ms;
    uint32_t poll_ms;
    uint16_t first_port; /* those of [media] */
    uint16_t last_port;
};

struct peer_config {
    char *name;
    size_t index; /* in config->peers */
    enum profile_id profile;
    bool claims_no_priority; /* whatever it sends */
    struct address listen;
    struct address_config addresses[CONFIG_MAX_ADDRESSES];
    size_t address_count;
    char *domain; /* these two are NULL when absent */
    char *local_domain;
    unsigned max_calls;
    unsigned highest_priority;
    struct number fallback_number;

    struct console_config *console;    /* NULL unless it is one */
    struct recorder_config *recorder;  /* the same */
    struct dss1_config dss1;           /* means nothing with another profile */
    struct satellite_config satellite; /* the same */
    struct trunk_config trunk;         /* the same */
    struct terminal_config *terminal;  /* NULL unless we control its bearer */

    enum security tls;
    bool tcp;          /* in place of UDP when we call it, and beside UDP when it calls us */
    uint16_t tls_port; /* ours, on the IP of `listen` */
    char *tls_name;    /* what its certificate must name; NULL for the address's name or IP */
    enum security srtp;

    bool direct_media;
    char *site; /* NULL when absent */

    uint32_t t1_ms;
    uint32_t failover_after_ms;
    uint32_t ring_timeout_ms;
    uint32_t heartbeat_ms;
    uint32_t session_expires_ms; /* these two are whole seconds */
    uint32_t min_se_ms;
    uint32_t media_timeout_ms;

    uint32_t preemption_tone_ms;
    uint32_t failure_tone_ms; /* for a caller whose call to this peer fails */
    bool inband_ringback;

    enum group_control group_control;
    struct group_sequence sequences[GROUP_ACTIONS];
    uint32_t tone_length_ms;
    uint32_t tone_pause_ms;
};

enum ring_order {
    RING_AT_ONCE,
    RING_IN_TURN,
};

struct group_config {
    char *name;
    struct number *numbers;
    size_t number_count;
    const struct peer_config *members[CONFIG_MAX_MEMBERS]; /* consoles */
    size_t member_count;
    enum ring_order ring;
    uint32_t ring_time_ms; /* of all at once, or of each in turn */
    struct number fallback;
};

/* Whose number this is. Both are NULL for nobody's. */
struct directory_entry {
    const struct peer_config *console;
    const struct group_config *group;
};

struct route_config {
    char *name;
    const struct peer_config **from; /* with none, and without from_consoles: any peer */
    size_t from_count;
    bool from_consoles; /* from every console too */
    struct number_pattern number;
    bool service_codes; /* it matches those in place of `number` */
    const struct peer_config *to[CONFIG_MAX_DESTINATIONS];
    size_t to_count;
    const struct group_config *to_group; /* each of these two stands in place of `to` */
    bool to_directory;
    const struct peer_config *record[CONFIG_MAX_RECORDERS];
    size_t record_count;
    bool record_to_all; /* and not to the first that will */
    unsigned refuse;    /* a Q.850 cause, or 0 to carry the call */
    unsigned priority;
    struct number_rewrite called;
    struct number_rewrite calling;
};

struct directory;
struct restart_key;
struct route_index;

/* Counted by libre's mem_ref() and mem_deref(); it owns all that it points to. */
struct config {
    struct gateway_config gateway;
    struct media_config media;
    struct tls_config tls;
    struct alarms_config alarms;
    struct snmp_config snmp;
    struct trace_config trace;
    struct journal_config journal;
    struct recording_config recording;
    struct peer_config *peers; /* recorders, consoles and the confirmation centre too */
    size_t peer_count;
    struct group_config *groups;
    size_t group_count;
    struct directory *directory;
    struct route_config *routes;
    size_t route_count;
    struct route_index *route_index;
    struct restart_key *restart_keys;
    uint8_t text_digest[CONFIG_DIGEST_OCTETS]; /* of the file */
    struct arena memory;
};

/* Writes each error and warning to `report` as "FILE:LINE: cause". NULL when there is an error. */
struct config *config_load(const char *path, FILE *report);

/* Whether the two differ in what a reload cannot change. Names each such key in `report`. */
bool config_needs_restart(const struct config *running, const struct config *next, const char *path,
                          FILE *report);

/* The control socket that a file names, even if the rest of the file has errors: an operator who
 * is half-way through an edit can still reach the daemon. The caller frees it with free(). */
char *config_find_control_socket(const char *path, FILE *report);

/* Where a daemon keeps its calls for its successor. */
struct journal_place {
    char state_dir[PATH_MAX];
    struct address redis;
    uint32_t virtual_ip;
};

struct journal_place config_journal_place(const struct config *config);
/* Whether a file names another place; `report` then says so. Its errors are ignored, since it may
 * be meant for a later release. */
bool config_moves_journal(const struct journal_place *place, const char *path, FILE *report);

/* The first route in file order that matches, or NULL. `from` may be of an earlier
 * configuration, and then the routes that name a peer in `from` do not apply. */
const struct route_config *config_find_route(const struct config *config,
                                             const struct peer_config *from,
                                             const struct number *called);

/* These two try each, and return NULL for none. */
const struct peer_config *config_peer_named(const struct config *config, const char *name);
const struct route_config *config_route_named(const struct config *config, const char *name);

struct directory_entry config_look_up(const struct config *config, const struct number *number);

/* Names are compared without regard to case, in any alphabet. */
bool config_same_name(const char *a, const char *b);

const char *config_profile_name(enum profile_id profile);
/* Whether the operator sees it as a peer: a [peer] or a [recorder]. */
bool config_shows_as_peer(const struct peer_config *peer);
