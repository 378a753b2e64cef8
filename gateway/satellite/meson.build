satellite = declare_dependency(
  link_with: static_library('satellite',
    'at.c', 'bearer.c', 'contexts.c',
    dependencies: gateway_headers,
  ),
  dependencies: gateway_headers,
)
