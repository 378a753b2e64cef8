# What signalling uses. Whoever links it brings the functions of journal.h.
pages_needs = [gateway_headers, dependency('jansson')]
pages = declare_dependency(
  link_with: static_library('pages', 'entry.c', 'page.c', dependencies: pages_needs),
  dependencies: pages_needs,
)

journal_needs = [pages, store, threads, dependency('hiredis', include_type: 'system')]
journal = declare_dependency(
  link_with: static_library('journal', 'copy.c', 'file.c', 'keeper.c', 'redis.c', 'scribe.c',
    dependencies: journal_needs,
  ),
  dependencies: journal_needs,
)
