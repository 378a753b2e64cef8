# It reaches the machine through base/host.h alone.
trace = declare_dependency(
  link_with: static_library('trace', 'hep.c', 'mask.c', 'ring.c', 'sieve.c', 'ties.c', 'trace.c',
    dependencies: gateway_headers,
  ),
  dependencies: gateway_headers,
)
