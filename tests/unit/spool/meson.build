test('spool',
  executable('test_spool', 'test_spool.c', 'disk_rig.c',
    dependencies: [spool, media_test_needs],
    link_with: media_rigs,
    link_args: '-Wl,--wrap=pwrite64',
    include_directories: '../media',
  ),
  timeout: 300,
)
