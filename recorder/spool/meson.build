# Listing and removing need no media plane, so railgatectl can link them alone.
spool_needs = [base, declare_dependency(include_directories: '../..')]
spool_folder = declare_dependency(
  link_with: static_library('spool_folder', 'disk.c', 'folder.c', dependencies: spool_needs),
  dependencies: spool_needs,
)
spool = declare_dependency(
  link_with: static_library('spool',
    'amendment.c', 'copy.c', 'part.c', 'spool.c',
    dependencies: [spool_folder, media],
  ),
  dependencies: [spool_folder, media],
)
