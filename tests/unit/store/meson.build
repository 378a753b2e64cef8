test('store',
  executable('test_store', 'test_store.c', 'rig.c',
    c_args: '-DFROZEN_DATABASES="@0@"'.format(meson.project_source_root() / 'tests/databases'),
    dependencies: [store, cmocka],
  ),
  timeout: 120,
)

test('call records',
  executable('test_records', 'test_records.c', 'rig.c', dependencies: [store, cmocka]),
  timeout: 180,
)
