test('registrar-login',
  executable('test_login', 'test_login.c', dependencies: [registrar, cmocka]),
)
