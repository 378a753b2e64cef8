media_needs = [
  base, libev, threads,
  dependency('libsrtp2', include_type: 'system'),
  dependency('spandsp', include_type: 'system'),
]
media = declare_dependency(
  link_with: static_library('media',
    'audience.c', 'audio_relay.c', 'channel.c', 'codec.c', 'codec_g711.c', 'crypto_context.c',
    'digit_player.c', 'digit_reader.c', 'digit_watch.c', 'endpoint.c', 'engine.c', 'event_relay.c',
    'frame.c', 'gap_meter.c', 'jitter_buffer.c', 'line.c', 'mix.c', 'outbox.c', 'output.c',
    'playback.c', 'player.c', 'ports.c', 'protection.c', 'receiver.c', 'reception.c', 'reel.c',
    'reporter.c', 'rtcp.c', 'rtp.c', 'sender.c', 'sum.c', 'tap.c', 'tape.c', 'task.c', 'tone.c',
    'voice.c', 'worker.c',
    dependencies: media_needs,
  ),
  dependencies: media_needs,
)
