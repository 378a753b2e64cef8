mlpp = declare_dependency(
  link_with: static_library('mlpp', 'claim.c', 'plan.c', dependencies: libre),
  dependencies: libre,
)
