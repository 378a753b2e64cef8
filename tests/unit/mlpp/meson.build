foreach name : ['examples', 'properties']
  test('mlpp-' + name,
    executable('test_' + name, 'test_@0@.c'.format(name), 'calls.c',
      dependencies: [mlpp, base, cmocka],
      include_directories: '../../../mlpp',
    ),
    timeout: 300,
  )
endforeach
