media_test_needs = declare_dependency(
  dependencies: [media, cmocka, cc.find_library('m'), dependency('libcrypto')],
  link_args: '-Wl,--wrap=calloc',
  include_directories: '../../../media',
)
media_rigs = static_library('rigs',
  'bench.c', 'converter.c', 'fixtures.c', 'loopback.c', 'studio.c',
  dependencies: media_test_needs,
)

foreach name : [
  'conversion', 'digits', 'engine', 'filler', 'jitter', 'mix', 'playback', 'player', 'ports',
  'relay', 'reports', 'resumption', 'sessions', 'spares', 'srtp', 'syntax', 'tape', 'traffic',
  'watch', 'worker', 'e1_feeder', 'e1_link', 'e1_pickup', 'e1_wire',
] + (libbcg729.found() ? ['g729'] : [])
  test('media-' + name,
    executable('test_' + name, 'test_@0@.c'.format(name),
      dependencies: media_test_needs,
      link_with: media_rigs,
    ),
    timeout: 300,
  )
endforeach
