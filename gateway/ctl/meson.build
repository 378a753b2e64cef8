ctl = declare_dependency(
  link_with: static_library('ctl', 'client.c', 'show.c', 'table.c', dependencies: ops_shared),
  dependencies: ops_shared,
)
