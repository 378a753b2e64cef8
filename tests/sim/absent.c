/* What signalling links against, but the generated sites never use: E1s, TCP, TLS, SRTP, names,
 * recording, registration and confirmations. A new function of that kind needs a line here. */
#include "world.h"

#define ABSENT(name)                                                                               \
    void name(void);                                                                               \
    void name(void)                                                                                \
    {                                                                                              \
        breach("simulator", #name "() is not simulated");                                          \
    }

ABSENT(e1_link_close)
ABSENT(e1_link_open)
ABSENT(e1_link_send)
ABSENT(e1_link_set_dscp)
ABSENT(e1_link_state)
ABSENT(e1_link_statistics)
ABSENT(host_acceptor_close)
ABSENT(host_acceptor_open)
ABSENT(host_lookup_start)
ABSENT(host_stream_close)
ABSENT(host_stream_connect)
ABSENT(host_stream_is_connecting)
ABSENT(host_stream_proves)
ABSENT(host_stream_queued)
ABSENT(host_stream_send)
ABSENT(host_stream_start)
ABSENT(host_stream_unread)
ABSENT(host_tls_new)
ABSENT(host_tls_swap)
ABSENT(media_endpoint_connect)
ABSENT(media_endpoint_open_circuit)
ABSENT(media_endpoint_tap)
ABSENT(media_player_address)
ABSENT(media_player_close)
ABSENT(media_player_open)
ABSENT(media_player_play)
ABSENT(media_player_position)
ABSENT(media_player_set_link)
ABSENT(media_prepare_srtp)
ABSENT(media_tape_close)
ABSENT(media_tape_oldest)
ABSENT(media_tape_open)
ABSENT(media_tape_position)
ABSENT(media_tape_stop)
ABSENT(media_tape_time)
ABSENT(spool_amend)
ABSENT(spool_file_close)
ABSENT(spool_file_open)
ABSENT(spool_file_set_metadata)
ABSENT(spool_file_written)
ABSENT(spool_status)
ABSENT(store_is_working)
ABSENT(store_remove_forwarding)
ABSENT(store_remove_registration)
ABSENT(store_save_confirmation)
ABSENT(store_save_forwarding)
ABSENT(store_save_registration)
