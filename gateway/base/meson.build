configure_file(
  output: 'build_options.h',
  configuration: {'BUILD_HAS_G729': libbcg729.found().to_int()},
)

base = declare_dependency(
  link_with: static_library('base',
    'address.c', 'alarm.c', 'clocks.c', 'counters.c', 'fsm.c', 'log.c', 'log_limit.c', 'log_sink.c',
    'notice.c', 'printable.c', 'random.c', 'snapshot.c', 'text.c', 'text_format.c', 'thread_join.c',
    'timer.c',
    dependencies: [libsystemd, threads, utf8proc],
  ),
  include_directories: '.',
  dependencies: threads,
)
