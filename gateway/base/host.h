/* The seam between signalling and the machine: clock, randomness, datagrams, streams, names.
 * gateway/host/ implements it on libev; a test can link a simulated one in its place.
 * For the signalling thread only. Handlers run from the loop, never from inside these calls, and
 * the host calls timers_run() after each one. */
#pragma once

#include "address.h"

/* Milliseconds that only ever advance. */
uint64_t host_now(void);
/* Two processes that get the same name have the same host_now(). Empty if that is not known. */
const char *host_clock_name(void);
/* Milliseconds since 1970, for people to read. No timer runs by it. */
int64_t host_wall_clock(void);

/* Unpredictable bytes. */
void host_random(void *bytes, size_t length);

typedef void host_deferred_handler(void *owner);

/* Runs the handler once, as soon as the host has looked for datagrams and handed over those that
 * wait. It never sleeps first. There is one such handler at a time, and NULL cancels it. */
void host_defer(host_deferred_handler *handler, void *owner);

struct host_socket;

/* `data` is lent for the call. */
typedef void host_datagram_handler(void *owner, struct address source, const char *data,
                                   size_t length);

/* These return 0 or an errno value. */
int host_socket_open(struct host_socket **socket, struct address local, uint8_t dscp,
                     host_datagram_handler *handler, void *owner);
int host_socket_send(struct host_socket *socket, struct address destination, const char *data,
                     size_t length);
void host_socket_close(struct host_socket *socket);

/* Our certificate, and the authorities that we trust. It outlives the streams that use it. */
struct host_tls;

/* Reads the PEM files, so it belongs to start-up and reloads. Logs why it returns NULL. */
struct host_tls *host_tls_new(const char *certificate, const char *key, const char *authorities);
/* New streams of `tls` use what `renewed` has read. The caller still frees both. */
void host_tls_swap(struct host_tls *tls, struct host_tls *renewed);
void host_tls_free(struct host_tls *tls);

/* A TCP connection, perhaps with TLS. Its owner closes it, even after it has ended. */
struct host_stream;

enum host_stream_end {
    HOST_STREAM_UNREACHABLE, /* TCP did not connect */
    HOST_STREAM_NO_HANDSHAKE,
    HOST_STREAM_UNTRUSTED,
    HOST_STREAM_LOST, /* after it had opened */
};

struct host_stream_handlers {
    void (*opened)(void *owner);
    /* Returns how many bytes it took, at least one, and is given the rest as a new event. */
    size_t (*received)(void *owner, const char *data, size_t length);
    void (*ended)(void *owner, enum host_stream_end how, const char *why);
};

struct host_stream_target {
    uint32_t local_ip;
    struct address remote;
    uint8_t dscp;
    struct host_tls *tls; /* NULL for plain TCP */
    const char *name;     /* the DNS name or IP that its certificate must have */
};

/* These two return 0 or an errno value. What cannot be sent yet is queued. */
int host_stream_connect(struct host_stream **stream, const struct host_stream_target *target);
int host_stream_send(struct host_stream *stream, const char *data, size_t length);
/* A serial line as a stream: raw, 8N1, without flow control. Returns 0 or an errno value. */
int host_stream_open_serial(struct host_stream **stream, const char *device, unsigned speed);
/* Nothing happens on a stream before this. It borrows `handlers`. */
void host_stream_start(struct host_stream *stream, const struct host_stream_handlers *handlers,
                       void *owner);
size_t host_stream_queued(const struct host_stream *stream);
/* Bytes that have arrived and wait behind those being handed over. */
size_t host_stream_unread(const struct host_stream *stream);
bool host_stream_is_connecting(const struct host_stream *stream);
/* Whether the other side has shown a trusted certificate for this DNS name or IP. */
bool host_stream_proves(const struct host_stream *stream, const char *name);
/* Drops what is queued. NULL is allowed. */
void host_stream_close(struct host_stream *stream);

struct host_acceptor;

/* The handler owns the stream. */
typedef void host_accept_handler(void *owner, struct address source, struct host_stream *stream);

/* `tls` is NULL for plain TCP. Returns 0 or an errno value. */
int host_acceptor_open(struct host_acceptor **acceptor, struct address local, uint8_t dscp,
                       struct host_tls *tls, host_accept_handler *handler, void *owner);
void host_acceptor_close(struct host_acceptor *acceptor);

struct host_lookup;

/* `ip_count` is 0 when the look-up failed. The look-up is gone once its handler runs. */
typedef void host_lookup_handler(void *owner, const uint32_t *ips, size_t ip_count,
                                 unsigned ttl_seconds);

/* Finds a name's IPv4 addresses. Returns NULL when it cannot start. */
struct host_lookup *host_lookup_start(const char *name, host_lookup_handler *handler, void *owner);
/* The handler will not run. NULL is allowed. */
void host_lookup_cancel(struct host_lookup *lookup);
