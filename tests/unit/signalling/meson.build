test('signalling-backlog', executable('test_backlog', 'test_backlog.c', dependencies: [sip, cmocka]))
