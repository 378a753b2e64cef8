gateway_headers = declare_dependency(
  include_directories: ['.', '..'],
  dependencies: [base, libre],
)

subdir('eirene')
subdir('config')
subdir('host')
subdir('call')
subdir('sip')
subdir('ops')
subdir('ctl')

# Without `host`, so that a test can link a simulated one in its place.
signalling_needs = [gateway_headers, call, sip, config, eirene, mlpp, media]
signalling = declare_dependency(
  link_with: static_library('signalling', 'gateway.c', dependencies: signalling_needs),
  dependencies: signalling_needs,
)
