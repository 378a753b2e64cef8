test('store', executable('test_store', 'test_store.c', dependencies: [store, cmocka]), timeout: 120)
