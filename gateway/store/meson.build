store_needs = [gateway_headers, eirene, dependency('sqlite3')]

store = declare_dependency(
  link_with: static_library('store',
    'change.c', 'confirmations.c', 'confirmed_calls.c', 'consoles.c', 'database.c', 'records.c',
    'record_search.c', 'retention.c', 'schema.c', 'sql.c', 'terminals.c', 'thread.c', 'writer.c',
    dependencies: store_needs,
  ),
  dependencies: store_needs,
)
