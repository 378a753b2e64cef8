foreach name : ['mask', 'trace']
  test('trace-' + name,
    executable('test_' + name, 'test_@0@.c'.format(name), dependencies: [trace, cmocka]),
  )
endforeach
