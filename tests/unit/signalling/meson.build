foreach name : ['backlog', 'plain', 'sdp']
  test('signalling-' + name,
    executable('test_' + name, 'test_@0@.c'.format(name), dependencies: [sip, media, cmocka]),
  )
endforeach
