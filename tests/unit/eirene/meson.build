foreach name : ['confirmation', 'explain', 'group', 'number', 'role', 'uui']
  test('eirene-' + name,
    executable('test_' + name, 'test_@0@.c'.format(name), dependencies: [eirene, cmocka]),
  )
endforeach
