config_dependencies = [gateway_headers, eirene, dependency('inih'), utf8proc]

config = declare_dependency(
  link_with: static_library('config',
    'arena.c', 'config.c', 'document.c', 'findings.c', 'keys.c', 'parse_amount.c', 'parse_host.c',
    'parse_number.c', 'parse_word.c', 'peer_addresses.c', 'route_index.c', 'section_gateway.c',
    'section_media.c', 'section_peer.c', 'section_route.c', 'sections.c', 'source.c', 'value.c',
    'words.c',
    dependencies: config_dependencies,
  ),
  dependencies: config_dependencies,
)
