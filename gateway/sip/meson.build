# What railgatectl uses too.
sip_syntax = declare_dependency(
  link_with: static_library('sip_syntax', 'skim.c', 'syntax.c', dependencies: gateway_headers),
  dependencies: gateway_headers,
)

sip = declare_dependency(
  link_with: static_library('sip',
    'acceptor.c', 'backlog.c', 'binding.c', 'body.c', 'capabilities.c', 'client.c',
    'client_journal.c', 'compose.c', 'connection.c', 'desk.c', 'dialog.c', 'dialog_journal.c',
    'dispatch.c', 'diversion.c', 'exchange.c', 'fields.c', 'forwarding.c', 'framer.c', 'health.c',
    'intake.c', 'invitation.c', 'leg.c', 'leg_answering.c', 'leg_bearer.c', 'leg_changes.c',
    'leg_direct.c', 'leg_hand_back.c', 'leg_incoming.c', 'leg_info.c', 'leg_journal.c',
    'leg_outgoing.c', 'leg_party.c', 'leg_refer.c', 'leg_requests.c', 'message.c', 'names.c',
    'negotiation.c', 'negotiation_journal.c', 'parse.c', 'peer.c', 'peer_bearer.c', 'plain.c',
    'privacy.c', 'profile_gsmr.c', 'profile_ims_trunk.c', 'profile_plain.c', 'profile_recorder.c',
    'profile_satellite.c', 'public_number.c', 'registrant.c', 'reload.c', 'retention.c', 'sdes.c',
    'sdp.c', 'server.c', 'server_journal.c', 'session_timer.c', 'shedding.c', 'stack.c', 'status.c',
    'tracing.c', 'transport.c', 'triage.c', 'uri.c',
    dependencies: gateway_headers,
  ),
  dependencies: [gateway_headers, call, satellite, sip_syntax],
)
