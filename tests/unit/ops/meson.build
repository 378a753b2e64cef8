fake_gateway = declare_dependency(sources: 'fake_gateway.c', dependencies: [ops, config])

ops_tests = {
  'control': [fake_gateway],
  'host': [host],
  'log': [gateway_headers],
  'lookup': [host],
  'show': [fake_gateway, ctl],
}
foreach name, needs : ops_tests
  test('ops-' + name,
    executable('test_' + name, 'test_@0@.c'.format(name), dependencies: [needs, cmocka]),
    timeout: 120,
  )
endforeach
