http_needs = [gateway_headers, dependency('libmicrohttpd'), threads]

http = declare_dependency(
  link_with: static_library('http', 'server.c', dependencies: http_needs),
  dependencies: http_needs,
)
