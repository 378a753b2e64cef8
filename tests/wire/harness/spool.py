"""The spool, as a WAV player and the operator see it."""

import array
import functools
import json
import wave

from . import audio, rtp
from .metadata import Metadata
from .recorder import FRAME
from .sdp import PCMA
from .speech import voiced
from .waiting import wait_until


class Wav:
    """As much of a spool file as its header announces. `tracks` are those of labels 1 and 2."""

    def __init__(self, path):
        self.path = path
        with wave.open(str(path)) as file:
            assert (file.getnchannels(), file.getsampwidth(), file.getframerate()) == (2, 2, 8000)
            samples = array.array("h", file.readframes(file.getnframes()))
            assert len(samples) == 2 * file.getnframes(), "the header promises more than there is"
        self.tracks = [list(samples[0::2]), list(samples[1::2])]

    @property
    def metadata(self):
        return Metadata(self.path.with_suffix(".xml").read_bytes())

    def keys(self, track):
        """The digits that sound in a track."""
        encode = functools.cache(functools.partial(audio.encode_sample, PCMA))
        octets = bytes(map(encode, self.tracks[track]))
        return audio.inband_keys([rtp.Packet(PCMA, 0, start, 0, octets[start:start + FRAME])
                                  for start in range(0, len(octets), FRAME)])


def folder(lab):
    return lab.folder / "state" / "spool"


def files(lab):
    """Oldest first, without one that has only just been made and has no header yet."""
    return [Wav(path) for path in sorted(folder(lab).glob("*.wav")) if path.stat().st_size]


def listed(daemon):
    result = daemon.ctl("spool", "--json")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def closed(lab):
    """The files, if any, once none is being written."""
    wait_until(lambda: not any(each["open"] for each in listed(lab.daemon)), "the spool to close")
    return files(lab)


def finished(lab):
    wait_until(lambda: any(folder(lab).glob("*.wav")), "a file in the spool")
    return closed(lab)


def wait_for_speech(lab, samples=1):
    """Until a file, which may be open, has that much speech on each track."""
    wait_until(lambda: any(min(len(voiced(track)) for track in file.tracks) >= samples
                           for file in files(lab)), "speech in the spool")
