subdir('eirene')
subdir('config')
subdir('host')
subdir('trace')
subdir('store')
subdir('journal')
subdir('call')
subdir('satellite')
subdir('sip')
subdir('dss1')
subdir('confirmation')
subdir('registrar')
subdir('http')
subdir('snmp')
subdir('ops')
subdir('ctl')

# Without `host`, `store` and `spool`, so that a test can link simulated ones in their place.
signalling_needs = [
  gateway_headers, call, confirmation, registrar, recorder, sip, dss1, config, eirene, mlpp, media,
  pages,
]
signalling = declare_dependency(
  link_with: static_library('signalling',
    'gateway.c', 'operator_forwarding.c', 'record_keeper.c', 'reload.c',
    dependencies: signalling_needs,
  ),
  dependencies: signalling_needs,
)
