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
