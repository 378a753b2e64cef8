registrar_needs = [gateway_headers, pages, sip, dependency('libcrypto')]

registrar = declare_dependency(
  link_with: static_library('registrar',
    'account.c', 'carried.c', 'digest.c', 'login.c', 'nonce.c', 'registrar.c', 'request.c',
    'throttle.c', 'update.c',
    dependencies: registrar_needs,
  ),
  dependencies: registrar_needs,
)
