config_dependencies = [gateway_headers, eirene, dependency('inih'), dependency('openssl'), utf8proc]

config = declare_dependency(
  link_with: static_library('config',
    'arena.c', 'config.c', 'credentials.c', 'directory.c', 'document.c', 'dss1_keys.c',
    'findings.c', 'keys.c', 'parse_amount.c', 'parse_host.c', 'parse_number.c', 'parse_path.c',
    'parse_word.c', 'peer_addresses.c', 'peer_keys.c', 'restart.c', 'route_index.c',
    'satellite_keys.c', 'secret.c', 'section_console.c', 'section_gateway.c', 'section_group.c',
    'section_journal.c', 'section_media.c', 'section_monitoring.c', 'section_peer.c',
    'section_recorder.c', 'section_route.c', 'section_terminal.c', 'section_tls.c',
    'section_trace.c', 'sections.c', 'source.c', 'tls_files.c', 'trunk_keys.c', 'value.c',
    'words.c',
    dependencies: config_dependencies,
  ),
  dependencies: config_dependencies,
)
