call = declare_dependency(
  link_with: static_library('call',
    'admission.c', 'bridge.c', 'call.c', 'cause.c', 'direct.c',
    'checkpoint.c', 'events.c', 'explain.c', 'group_control.c',
    'hand_back.c',
    'history.c', 'hunt.c', 'ledger.c', 'leg.c', 'offer.c', 'party.c', 'peer.c',
    'public_call.c', 'recording.c',
    'failure_tone.c', 'overload.c', 'service_code.c',
    'journal.c', 'resume.c', 'ring.c', 'transfer.c', 'view.c',
    dependencies: gateway_headers,
  ),
  dependencies: [gateway_headers, config, eirene, mlpp, pages, trace],
)
