call = declare_dependency(
  link_with: static_library('call',
    'admission.c', 'bridge.c', 'call.c', 'cause.c', 'checkpoint.c', 'direct.c', 'events.c',
    'explain.c', 'failure_tone.c', 'group_control.c', 'hand_back.c', 'history.c', 'hunt.c', 'id.c',
    'journal.c', 'ledger.c', 'leg.c', 'offer.c', 'overload.c', 'party.c', 'peer.c', 'public_call.c',
    'recording.c', 'resume.c', 'ring.c', 'service_code.c', 'transfer.c', 'view.c',
    dependencies: gateway_headers,
  ),
  dependencies: [gateway_headers, config, eirene, mlpp, pages, trace],
)
