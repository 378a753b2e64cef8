# Layer 2 and the syntax of layer 3, which need only the base helpers.
dss1_syntax = declare_dependency(
  link_with: static_library('dss1_syntax',
    'ber.c', 'octets.c', 'q921.c', 'q921_frame.c', 'q921_queue.c', 'q931_decode.c',
    'q931_elements.c', 'q931_encode.c', 'rose.c',
    dependencies: gateway_headers,
  ),
  dependencies: gateway_headers,
)

dss1 = declare_dependency(
  link_with: static_library('dss1',
    'alarms.c', 'channel_wait.c', 'channels.c', 'interworking.c', 'leg.c', 'leg_answering.c',
    'leg_clearing.c', 'leg_incoming.c', 'leg_messages.c', 'leg_notifications.c', 'leg_outgoing.c',
    'leg_status.c', 'messages.c', 'peer.c', 'restart.c', 'tracing.c',
    dependencies: gateway_headers,
  ),
  dependencies: [dss1_syntax, call, config, eirene, media],
)
