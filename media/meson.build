media_needs = [base, libev, threads, dependency('spandsp', include_type: 'system')]
media = declare_dependency(
  link_with: static_library('media',
    'audio_relay.c', 'channel.c', 'codec.c', 'codec_g711.c', 'digit_player.c', 'digit_reader.c',
    'digit_watch.c', 'engine.c', 'event_relay.c', 'frame.c', 'gap_meter.c', 'line.c', 'outbox.c',
    'output.c', 'ports.c', 'receiver.c', 'reception.c', 'reporter.c', 'rtcp.c', 'rtp.c', 'sender.c',
    'task.c', 'tone.c', 'worker.c',
    dependencies: media_needs,
  ),
  dependencies: media_needs,
)
