eirene = declare_dependency(
  link_with: static_library('eirene',
    'group.c', 'number.c', 'uui.c',
    dependencies: gateway_headers,
  ),
  dependencies: gateway_headers,
)
