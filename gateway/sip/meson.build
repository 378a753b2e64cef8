# What railgatectl uses too.
sip_syntax = declare_dependency(
  link_with: static_library('sip_syntax', 'skim.c', 'syntax.c', dependencies: gateway_headers),
  dependencies: gateway_headers,
)

sip = declare_dependency(
  link_with: static_library('sip',
    'acceptor.c', 'binding.c', 'body.c', 'capabilities.c', 'client.c', 'compose.c', 'connection.c',
    'desk.c', 'dialog.c', 'dispatch.c', 'exchange.c', 'fields.c', 'forwarding.c', 'framer.c',
    'health.c', 'invitation.c', 'leg.c', 'leg_changes.c', 'leg_direct.c',
    'leg_incoming.c', 'leg_info.c',
    'leg_outgoing.c', 'leg_refer.c', 'leg_requests.c', 'message.c', 'names.c', 'negotiation.c',
    'parse.c', 'peer.c', 'profile_gsmr.c', 'profile_plain.c', 'profile_recorder.c', 'sdes.c',
    'sdp.c', 'server.c', 'session_timer.c', 'stack.c', 'status.c', 'transport.c',
    'diversion.c', 'leg_hand_back.c', 'privacy.c', 'profile_ims_trunk.c', 'public_number.c',
    'profile_satellite.c', 'registrant.c',
    'leg_bearer.c', 'peer_bearer.c',
    'backlog.c', 'intake.c', 'retention.c', 'shedding.c', 'triage.c',
    'dialog_journal.c', 'leg_journal.c', 'negotiation_journal.c', 'reload.c', 'tracing.c', 'uri.c',
    dependencies: gateway_headers,
  ),
  dependencies: [gateway_headers, call, satellite, sip_syntax],
)
