dss1_tests = {'q921': ['station.c'], 'q921_line': ['station.c'], 'q931': [], 'rose': []}

foreach name, helpers : dss1_tests
  test('dss1-' + name,
    executable('test_' + name, 'test_@0@.c'.format(name), 'hex.c', helpers,
      dependencies: [dss1_syntax, cmocka],
    ),
  )
endforeach
