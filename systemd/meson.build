configure_file(
  input: 'railgate.service.in',
  output: 'railgate.service',
  configuration: {'bindir': get_option('prefix') / get_option('bindir'), 'config': config_path},
  install_dir: get_option('unit_dir'),
)
install_data('railgate.sysusers', rename: 'railgate.conf', install_dir: 'lib/sysusers.d')
