/* The headers that carry a call's meaning, to and from the call's neutral terms.
 *
 * A fault in one of them costs that header, a count and a log line, never the call. `call_id` is
 * for that line. Each writer adds whole header lines, or nothing if there is nothing to say. */
#pragma once

#include "sip/peer.h"

enum {
    CALL_ID_SIZE = 25,
    HOST_SIZE = 256,
    URI_SIZE = 512,
};

struct host_text {
    char text[HOST_SIZE];
};

/* The two subsystems' names in URIs (TS 103 389 6.3.6.3), or their addresses where none is set. */
struct host_text local_host(const struct sip_peer *peer);
struct host_text remote_host(const struct sip_peer *peer, struct address address);
void write_uri(struct text *text, const struct sip_peer *peer, const struct number *number,
               const char *host);

void note_bad_header(const char *call_id, enum header_id id, const char *why);

/* PRIORITY_NOT_GIVEN unless there is a q735 value. */
int read_priority(const struct message *message);
void write_priority(struct text *headers, unsigned priority);

struct uui read_uui(const struct message *message, const char *call_id);
void write_uui(struct text *headers, const struct uui *uui);

/* From a BYE, a CANCEL or a failure. */
struct release read_release(const struct message *message, const char *call_id);
void write_reason(struct text *headers, const struct release *release);

/* Leaves `number` alone when the message asserts none. */
bool read_asserted_identity(const struct message *message, const char *call_id,
                            struct number *number);
void write_asserted_identity(struct text *headers, const struct sip_peer *peer,
                             const struct number *number, const char *name);

/* The first Contact's URI, fit to be a Request-URI. */
bool read_contact(const struct message *message, struct pl *uri);
/* TS 103 389 6.4.13. */
bool read_focus(const struct message *message);

struct dialog_name {
    struct pl call_id;
    struct pl to_tag;
    struct pl from_tag;
};

bool read_replaces(struct pl value, struct dialog_name *name);

bool read_retry_after(const struct message *message, uint32_t *seconds);
/* The RSeq of a reliable provisional response, or 0. */
uint32_t read_rseq(const struct message *response);

/* desk.c: what an ordinary telephone is told, so that it can show and treat a railway call. Each
 * gives nothing unless the peer is a console. */
struct display_name {
    char text[128];
};
struct display_name display_name_of(const struct sip_peer *peer, const struct party_state *party,
                                    unsigned priority);
void write_desk_hints(struct text *headers, const struct sip_peer *peer, unsigned priority);

/* forwarding.c */
void read_history(const struct message *message, const char *call_id, struct history *history);
void write_history(struct text *headers, const struct sip_peer *peer,
                   const struct history *history);
/* Where a 3xx sends the call. `diversion` is left alone when the Contact gives no cause. */
bool read_redirection(const struct message *response, struct history_entry *redirection);

/* The URI that has the called number. */
struct pl called_uri(const struct sip_peer *peer, const struct message *invite);
