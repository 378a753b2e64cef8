media_needs = [
  base, libbcg729, libev, threads,
  dependency('liburing', include_type: 'system'),
  dependency('libsrtp2', include_type: 'system'),
  dependency('spandsp', include_type: 'system'),
]
media = declare_dependency(
  link_with: static_library('media',
    'audience.c', 'audio_relay.c', 'channel.c', 'codec.c', 'codec_g711.c', 'codec_g729.c',
    'concealer.c', 'courier.c', 'crypto_context.c',
    'digit_player.c', 'digit_reader.c', 'digit_watch.c', 'endpoint.c', 'engine.c', 'event_relay.c',
    'frame.c', 'gap_meter.c', 'jitter_buffer.c', 'line.c', 'mix.c', 'outbox.c', 'output.c',
    'playback.c', 'player.c', 'ports.c', 'prefetch.c', 'protection.c', 'receiver.c', 'reception.c',
    'reel.c', 'reporter.c', 'resumption.c', 'rtcp.c', 'rtp.c', 'sender.c', 'showcase.c', 'spares.c',
    'sum.c', 'tap.c', 'tape.c', 'task.c', 'tone.c', 'traffic.c', 'voice.c', 'worker.c',
    'e1/cesopsn.c', 'e1/circuit.c', 'e1/d_channel.c', 'e1/driver.c', 'e1/feeder.c', 'e1/link.c',
    'e1/pace.c', 'e1/packetiser.c', 'e1/pseudowire.c', 'e1/ring.c', 'e1/sequencer.c',
    'e1/tally.c', 'e1/tone_finder.c',
    dependencies: media_needs,
  ),
  dependencies: media_needs,
)
