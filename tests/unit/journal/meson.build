test('journal',
  executable('test_journal', 'test_journal.c', dependencies: [journal, host, cmocka]),
  timeout: 180,
)
