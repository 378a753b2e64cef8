foreach name : ['address', 'fsm', 'log_sink', 'scan', 'text', 'timer']
  test('base-' + name,
    executable('test_' + name, 'test_@0@.c'.format(name), dependencies: [base, cmocka]),
  )
endforeach
