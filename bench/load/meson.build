# The callers and callees of scripts/bench. Never installed.
executable('load',
  'callee.c', 'caller.c', 'clock.c', 'delays.c', 'main.c', 'recorder.c', 'sip.c', 'station.c',
  'voice.c',
  dependencies: base,
)
