test('store',
  executable('test_store', 'test_store.c',
    c_args: '-DFROZEN_DATABASES="@0@"'.format(meson.project_source_root() / 'tests/databases'),
    dependencies: [store, cmocka],
  ),
  timeout: 120,
)
