jansson = dependency('jansson')

# What the daemon and railgatectl both use.
ops_shared = declare_dependency(
  link_with: static_library('ops_shared',
    'json.c', 'socket_path.c', 'usage.c',
    dependencies: [gateway_headers, jansson],
  ),
  dependencies: [gateway_headers, jansson],
)

# Whoever links this supplies gateway.h, so that a test can put its own gateway behind the socket.
ops = declare_dependency(
  link_with: static_library('ops',
    'commands.c', 'conditions.c', 'control.c', 'daemon.c', 'descriptors.c', 'disk_gauge.c',
    'events.c', 'metrics.c', 'monitor.c', 'pair.c', 'program.c', 'reloader.c', 'restarter.c',
    'route_view.c', 'service_manager.c', 'site.c', 'state_directory.c', 'steering.c',
    'store_alarms.c', 'trace_view.c', 'views.c',
    dependencies: [libsystemd, ops_shared, store],
  ),
  dependencies: [ops_shared, host, http, journal, snmp, spool, store, trace],
)
