"""G.729 at a scripted party: libbcg729 encodes, and FFmpeg's own decoder listens.

The codec does not keep samples, so the speech here is a tune, and is known by its notes.
"""

import array
import ctypes
import ctypes.util
import functools
import itertools
import math

import pytest

from . import audio
from .daemon import BUILD
from .phone import phone

G729 = 18
FRAME_SAMPLES, FRAME_OCTETS = 80, 10
NOTES = (300, 500, 700, 900, 1100)
NOTE_MS = 160
LEVEL = 6000
WINDOW = 20 * audio.PER_MS

_BUILD_OPTIONS = BUILD / "gateway/base/build_options.h"
needs_g729 = pytest.mark.skipif(
    _BUILD_OPTIONS.is_file() and "#define BUILD_HAS_G729 0" in _BUILD_OPTIONS.read_text(),
    reason="this build has no G.729; install libbcg729-dev and build with -Dg729=enabled")


class _Handle(ctypes.c_void_p):
    """ctypes would turn a plain c_void_p into an int, and pass that on as 32 bits."""


class _AvPacket(ctypes.Structure):
    _fields_ = [("buf", _Handle), ("pts", ctypes.c_int64), ("dts", ctypes.c_int64),
                ("data", _Handle)]


@functools.cache
def _library(name, *makers):
    path = ctypes.util.find_library(name)
    assert path, f"lib{name} is missing: scripts/test installs it"
    library = ctypes.CDLL(path)
    for maker in makers:
        getattr(library, maker).restype = _Handle
    return library


class Encoder:
    def __init__(self):
        self._bcg729 = _library("bcg729", "initBcg729EncoderChannel")
        self._channel = self._bcg729.initBcg729EncoderChannel(0)

    def encode(self, samples):
        frames, frame, length = [], ctypes.create_string_buffer(FRAME_OCTETS), ctypes.c_uint8()
        for start in range(0, len(samples), FRAME_SAMPLES):
            block = (ctypes.c_int16 * FRAME_SAMPLES)(*samples[start:start + FRAME_SAMPLES])
            self._bcg729.bcg729Encoder(self._channel, block, frame, ctypes.byref(length))
            frames.append(frame.raw)
        return b"".join(frames)


class Decoder:
    def __init__(self):
        av = self._av = _library("avcodec", "avcodec_find_decoder_by_name", "av_packet_alloc",
                                 "avcodec_alloc_context3", "av_frame_alloc")
        codec = av.avcodec_find_decoder_by_name(b"g729")
        self._context = av.avcodec_alloc_context3(codec)
        self._packet, self._frame = av.av_packet_alloc(), av.av_frame_alloc()
        assert av.av_opt_set(self._context, b"ac", b"1", 0) == 0
        assert av.avcodec_open2(self._context, codec, None) == 0
        assert av.av_new_packet(self._packet, FRAME_OCTETS) == 0

    def decode(self, payload):
        assert len(payload) % FRAME_OCTETS == 0, "annexb=no allows only speech frames"
        samples = array.array("h")
        for start in range(0, len(payload), FRAME_OCTETS):
            ctypes.memmove(_AvPacket.from_address(self._packet.value).data, payload[start:],
                           FRAME_OCTETS)
            assert self._av.avcodec_send_packet(self._context, self._packet) == 0
            assert self._av.avcodec_receive_frame(self._context, self._frame) == 0
            first_plane = _Handle.from_address(self._frame.value)
            samples.frombytes(ctypes.string_at(first_plane, 2 * FRAME_SAMPLES))
        return list(samples)


@functools.cache
def _note(hertz):
    period = [round(LEVEL * math.sin(2 * math.pi * hertz * n / audio.RATE)) for n in range(80)]
    return period * (NOTE_MS // 10)


_g711 = functools.cache(audio.encode_sample)


def encoded(codec, tune):
    samples = [sample for hertz in tune for sample in _note(hertz)]
    if codec == G729:
        return Encoder().encode(samples)
    return bytes(_g711(codec, sample) for sample in samples)


def sing(party, tune):
    """In the party's codec and packet time."""
    handset, ptime = phone(party), party.media.ptime
    handset.settle()
    handset.play(b"")  # its timestamp catches up with the clock
    payload = encoded(handset.codec, tune)
    size = len(payload) * ptime // (NOTE_MS * len(tune))
    for start in range(0, len(payload), size):
        handset.send(handset.packet(handset.codec, payload[start:start + size]))
        handset.pause(ptime)


def listener(party):
    """A function that gives the samples that the party has got since this call."""
    handset, decoder, samples = phone(party), Decoder(), []
    handset.forget()
    taken = 0

    def heard():
        nonlocal taken
        for packet in handset.audio[taken:]:
            taken += 1
            samples.extend(decoder.decode(packet.payload) if packet.payload_type == G729
                           else audio.decode(packet.payload_type, packet.payload))
        return samples
    return heard


@functools.cache
def _note_in(window, notes):
    level = math.sqrt(2 * sum(sample ** 2 for sample in window) / len(window))
    if not LEVEL / 2 < level < LEVEL * 1.5:
        return None
    return next((hertz for hertz in notes if audio._share(window, hertz) > 0.7), None)


def tune_in(samples, notes=NOTES):
    """The notes that sound clean, and at about their level, for 60 ms or more."""
    found = (_note_in(tuple(samples[start:start + WINDOW]), notes)
             for start in range(0, len(samples) - WINDOW + 1, WINDOW))
    held = [note for note, run in itertools.groupby(filter(None, found)) if len(list(run)) >= 3]
    return tuple(note for note, _ in itertools.groupby(held))
