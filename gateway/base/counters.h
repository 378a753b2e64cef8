/* The one table of counters. Any thread may count. The names are part of the operator contract. */
#pragma once

#include <stdint.h>

/* clang-format off */
#define COUNTER_TABLE(X) \
    X(CALLS_OFFERED,          calls_offered,          "Calls that peers offered") \
    X(CALLS_ANSWERED,         calls_answered,         "Calls that were answered") \
    X(CALLS_REFUSED,          calls_refused,          "Calls refused by a route, for lack of one, by number screening, or in maintenance") \
    X(CALLS_BLOCKED,          calls_blocked,          "Calls that found no room and no less urgent call") \
    X(CALLS_SHED,             calls_shed,             "New calls refused under overload, which leave no record") \
    X(CALLS_PREEMPTED,        calls_preempted,        "Calls ended for a more urgent one") \
    X(CALLS_REDIRECTED,       calls_redirected,       "Redirections that were followed") \
    X(CALLS_TRANSFERRED,      calls_transferred,      "Changes of a connected party") \
    X(FAILOVERS,              failovers,              "Moves of a new call to another address or peer") \
    X(PROXY_SWITCHES,         proxy_switches,         "Moves of a dialog to an alternate proxy") \
    X(SESSIONS_EXPIRED,       sessions_expired,       "Calls ended by a session timer") \
    X(MEDIA_TIMEOUTS,         media_timeouts,         "Calls ended by media inactivity") \
    X(CALLS_DIRECT,           calls_direct,           "Times that both parties of a call left the relay for direct media") \
    X(CHANGES_REFUSED,        changes_refused,        "Mid-call changes that a peer would not take") \
    X(GROUP_COMMANDS,         group_commands,         "Group call commands delivered") \
    X(GROUP_COMMANDS_LOST,    group_commands_lost,    "Group call commands that could not be delivered") \
    X(REGISTRATIONS,          registrations,          "Registrations granted, refreshes included") \
    X(REGISTRATIONS_EXPIRED,  registrations_expired,  "Registrations that ran out without a refresh") \
    X(LOGINS_FAILED,          logins_failed,          "REGISTERs with a wrong name or password") \
    X(LOGINS_THROTTLED,       logins_throttled,       "REGISTERs left unchecked because their source failed too often") \
    X(SIP_RECEIVED,           sip_received,           "SIP messages from peers") \
    X(SIP_SENT,               sip_sent,               "SIP messages sent, repeats included") \
    X(SIP_SEND_ERRORS,        sip_send_errors,        "SIP messages that could not be built or sent") \
    X(SIP_STRANGERS,          sip_strangers,          "Datagrams from a source that is no peer") \
    X(SIP_MALFORMED,          sip_malformed,          "SIP messages that were malformed or beyond a limit") \
    X(SIP_STRAY,              sip_stray,              "Responses and ACKs that matched nothing") \
    X(SIP_BAD_HEADERS,        sip_bad_headers,        "Optional headers dropped for a fault") \
    X(SIP_BAD_SDP,            sip_bad_sdp,            "Session descriptions that were malformed or of no use") \
    X(SIP_TIMEOUTS,           sip_timeouts,           "Transactions that timed out") \
    X(SIP_DROPPED,            sip_dropped,            "Datagrams dropped under overload, for a full queue or too long a wait") \
    X(SIP_FORGOTTEN,          sip_forgotten,          "Finished transactions dropped before their time, for lack of room") \
    X(SIP_OVERRUNS,           sip_overruns,           "Datagrams that the kernel dropped because a SIP socket was full") \
    X(CONNECTIONS_REFUSED,    connections_refused,    "Connections from a source that may not connect, or beyond a limit") \
    X(TLS_FAILURES,           tls_failures,           "TLS handshakes that failed, and certificates that were refused") \
    X(DSS1_RECEIVED,          dss1_received,          "Q.931 messages received") \
    X(DSS1_SENT,              dss1_sent,              "Q.931 messages sent, repeats included") \
    X(DSS1_SEND_ERRORS,       dss1_send_errors,       "Q.931 messages that could not be built or queued") \
    X(DSS1_PROTOCOL_ERRORS,   dss1_protocol_errors,   "Q.931 messages that were malformed, or out of turn") \
    X(DSS1_STRAY,             dss1_stray,             "Q.931 messages for a call that does not exist") \
    X(DSS1_TIMEOUTS,          dss1_timeouts,          "Q.931 messages of ours that got no answer in time") \
    X(DSS1_COLLISIONS,        dss1_collisions,        "B channels that both ends chose at once") \
    X(DSS1_RESTARTS,          dss1_restarts,          "RESTARTs sent and accepted") \
    X(DSS1_UUI_DROPPED,       dss1_uui_dropped,       "User-user elements of more than 33 octets") \
    X(RTP_RECEIVED,           rtp_received,           "RTP packets accepted") \
    X(RTP_SENT,               rtp_sent,               "RTP packets sent") \
    X(RTP_SEND_ERRORS,        rtp_send_errors,        "RTP and RTCP packets that could not be sent") \
    X(RTP_STRANGERS,          rtp_strangers,          "RTP and RTCP packets not from the signalled address") \
    X(RTP_MALFORMED,          rtp_malformed,          "RTP and RTCP packets that were malformed") \
    X(RTP_UNKNOWN_PAYLOAD,    rtp_unknown_payload,    "RTP packets of a payload type that was not agreed") \
    X(RTP_RECORDED,           rtp_recorded,           "RTP packets sent to recorders") \
    X(RTP_UNRECORDED,         rtp_unrecorded,         "RTP packets too late, or too far ahead of real time, for the recording") \
    X(RTCP_RECEIVED,          rtcp_received,          "RTCP packets accepted") \
    X(SRTP_REJECTED,          srtp_rejected,          "Packets on an encrypted leg that failed authentication") \
    X(SRTP_REPLAYS,           srtp_replays,           "Packets on an encrypted leg that were repeats, or too old to tell") \
    X(SRTP_KEY_FAILURES,      srtp_key_failures,      "SRTP keys that could not be put to use") \
    X(DIGITS_LOST,            digits_lost,            "DTMF digits that could not be passed on") \
    X(E1_RECEIVED,            e1_received,            "Pseudowire packets accepted") \
    X(E1_SENT,                e1_sent,                "Pseudowire packets sent") \
    X(E1_SEND_ERRORS,         e1_send_errors,         "Pseudowire packets that could not be sent") \
    X(E1_STRANGERS,           e1_strangers,           "Pseudowire packets not from the configured IP") \
    X(E1_MALFORMED,           e1_malformed,           "Pseudowire packets of a wrong size or with a wrong header") \
    X(E1_LOST,                e1_lost,                "Pseudowire packets that filler took the place of") \
    X(E1_LATE,                e1_late,                "Pseudowire packets that came after their turn, or twice") \
    X(E1_SLIPS,               e1_slips,               "Times that a pseudowire or a B channel lost its timing") \
    X(E1_BAD_FRAMES,          e1_bad_frames,          "D channel frames with a bad FCS or length") \
    X(E1_FRAMES_DROPPED,      e1_frames_dropped,      "D channel frames dropped because signalling stalled") \
    X(DNS_FAILURES,           dns_failures,           "Look-ups of a peer's name that failed") \
    X(CONFIRMATIONS_STORED,   confirmations_stored,   "Confirmation reports that were stored and acknowledged") \
    X(CONFIRMATIONS_DEFERRED, confirmations_deferred, "Confirmation reports that were answered with retry") \
    X(CONFIRMATIONS_INVALID,  confirmations_invalid,  "Calls to the confirmation centre that held no report") \
    X(RECORDINGS,             recordings,             "Calls whose recording began") \
    X(RECORDING_SESSIONS,     recording_sessions,     "Recording sessions that a recorder answered") \
    X(RECORDING_FAILURES,     recording_failures,     "Recording sessions that were refused or broke off, and recordings or files that could not begin") \
    X(RECORDINGS_MIXED,       recordings_mixed,       "Falls back to one mixed stream") \
    X(RECORDINGS_SPOOLED,     recordings_spooled,     "Times that a recording went to the spool") \
    X(RECORDING_LOST_MS,      recording_lost_ms,      "Milliseconds of audio that the spool could not write") \
    X(METADATA_EVICTED,       metadata_evicted,       "Metadata documents dropped before their time, for lack of room") \
    X(HTTP_REQUESTS,          http_requests,          "HTTP requests") \
    X(HTTP_STRANGERS,         http_strangers,         "HTTP connections from a source that may not connect") \
    X(NOTIFICATIONS_SENT,     notifications_sent,     "SNMP notifications that snmpd took") \
    X(NOTIFICATIONS_LOST,     notifications_lost,     "SNMP notifications that snmpd refused, or that the queue had no room for") \
    X(HEP_SENT,               hep_sent,               "SIP messages copied to the HEP collector") \
    X(HEP_SEND_ERRORS,        hep_send_errors,        "Copies for the HEP collector that could not be sent") \
    X(STORE_ERRORS,           store_errors,           "Attempts to read or write the database that failed") \
    X(STORE_CHANGES_LOST,     store_changes_lost,     "Changes that never reached the database") \
    X(RECORDS_STORED,         records_stored,         "Call records that reached the database") \
    X(RECORDS_LOST,           records_lost,           "Call records that never reached the database") \
    X(CALLS_RESUMED,          calls_resumed,          "Calls that went on after a restart or a failover") \
    X(CALLS_NOT_RESUMED,      calls_not_resumed,      "Calls in the journal that were cleared at the start") \
    X(JOURNAL_WRITES,         journal_writes,         "Pages written to or removed from a copy of the journal") \
    X(JOURNAL_ERRORS,         journal_errors,         "Attempts to read or write the journal that failed") \
    X(JOURNAL_PAGES_DAMAGED,  journal_pages_damaged,  "Pages of the journal that could not be read") \
    X(TAKEOVERS,              takeovers,              "Times that this standby became the active machine") \
    X(RELOADS,                reloads,                "Reloads that were put in force") \
    X(RELOADS_REFUSED,        reloads_refused,        "Reloads that changed nothing, for a fault or a key that needs a restart") \
    X(LOG_LINES_LOST,         log_lines_lost,         "Log lines dropped because the log's reader stalled") \
    X(LOG_LINES_SUPPRESSED,   log_lines_suppressed,   "Log lines left out of a flood of their kind") \
    X(INTERNAL_ERRORS,        internal_errors,        "Faults in railgate itself, such as a forbidden state change")
/* clang-format on */

enum counter {
#define X(id, name, help) COUNT_##id,
    COUNTER_TABLE(X)
#undef X
    COUNTER_KINDS
};

void counter_add(enum counter counter, uint64_t amount);
void count(enum counter counter);
uint64_t counter_value(enum counter counter);
const char *counter_name(enum counter counter);
const char *counter_help(enum counter counter);
