ctl = declare_dependency(
  link_with: static_library('ctl', 'client.c', 'show.c', 'table.c',
    dependencies: [ops_shared, utf8proc],
  ),
  dependencies: ops_shared,
)
