foreach name : ['metadata', 'shelf']
  test('recorder-' + name,
    executable('test_' + name, 'test_@0@.c'.format(name), 'clock.c',
      dependencies: [recorder, sip, eirene, cmocka],
    ),
  )
endforeach
