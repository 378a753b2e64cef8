foreach name : ['backlog', 'plain']
  test('signalling-' + name,
    executable('test_' + name, 'test_@0@.c'.format(name), dependencies: [sip, cmocka]),
  )
endforeach
