config_test_files = declare_dependency(
  link_with: static_library('config_test_files', 'files.c', dependencies: [config, cmocka]),
  dependencies: [config, cmocka],
)

foreach name : ['consoles', 'dss1', 'errors', 'forms', 'passwords', 'recorders', 'routes', 'tls', 'trunk', 'values']
  test('config-' + name,
    executable('test_' + name, 'test_@0@.c'.format(name), dependencies: config_test_files),
  )
endforeach

test('config-manual',
  executable('test_manual', 'test_manual.c', dependencies: config_test_files),
  args: files('../../../docs/configuration.md'),
)

test('config-memory',
  executable('test_memory', 'test_memory.c',
    dependencies: config_test_files,
    link_args: '-Wl,--wrap=calloc',
  ),
)
