eirene = declare_dependency(
  link_with: static_library('eirene',
    'confirmation.c', 'group.c', 'number.c', 'role.c', 'uui.c', 'uui_elements.c', 'uui_explain.c',
    dependencies: gateway_headers,
  ),
  dependencies: gateway_headers,
)
