configure_file(
  output: 'build_options.h',
  configuration: {'BUILD_HAS_G729': libbcg729.found().to_int()},
)

base = declare_dependency(
  link_with: static_library('base',
    'address.c', 'alarm.c', 'counters.c', 'fsm.c', 'log.c', 'notice.c', 'random.c', 'printable.c', 'snapshot.c', 'text.c', 'timer.c',
    'log_limit.c', 'log_sink.c', 'thread_join.c',
    dependencies: [libsystemd, threads, utf8proc],
  ),
  include_directories: '.',
  dependencies: threads,
)
