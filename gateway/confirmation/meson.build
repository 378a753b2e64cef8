confirmation = declare_dependency(
  link_with: static_library('confirmation', 'centre.c', dependencies: gateway_headers),
  dependencies: [gateway_headers, call, eirene],
)
