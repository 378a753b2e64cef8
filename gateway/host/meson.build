host_needs = [gateway_headers, libev, threads, dependency('libcares'), dependency('openssl')]

# Linked whole, because base's timers call back into it for the clock.
host = declare_dependency(
  link_whole: static_library('host',
    'acceptor.c', 'lookup.c', 'loop.c', 'random.c', 'resolver.c', 'serial.c', 'side_thread.c',
    'socket.c', 'stream.c', 'tls.c',
    # libev's macros reach every kind of watcher through one type.
    c_args: '-fno-strict-aliasing',
    dependencies: host_needs,
  ),
  dependencies: host_needs,
)
