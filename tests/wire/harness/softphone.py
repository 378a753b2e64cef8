"""Debian's baresip as a console. It hums a note of its own, and writes down what it hears."""

import array
import cmath
import itertools
import json
import math
import socket
import subprocess
import time
import wave

from . import audio
from .phone import phone
from .registration import PASSWORD, add_console
from .waiting import DEADLINE, wait_until

# baresip binds its RTP sockets and its connections to no address, so they leave from this one.
LOOPBACK = "127.0.0.1"
CONTROL_PORT = 4444
LONGEST_CALL_SECONDS = 120
WAV_HEADER_SIZE = 44

# Each fills a packet with whole periods, so a lost or late packet does not break its phase.
TRAIN_NOTE = 600
NOTES = [850, 1150, 1900]
WINDOW = 200 * audio.PER_MS

CONFIG = """\
net_interface   {loopback}
sip_listen      {loopback}:0
dns_server      {ip}:5353
ctrl_tcp_listen {ip}:{control_port}
rtp_ports       30000-32000
audio_path      {folder}
audio_source    aufile,{folder}/voice.wav
audio_player    aubridge,mirror
statmode_default off
snd_path        {folder}
module_path     /usr/lib/baresip/modules
module          g711.so
module          aubridge.so
module          aufile.so
module          sndfile.so
module          srtp.so
module_app      menu.so
module_app      ctrl_tcp.so
"""


def hum(note):
    """20 ms of it."""
    return [round(6000 * math.sin(2 * math.pi * note * n / audio.RATE))
            for n in range(20 * audio.PER_MS)]


def notes_in(samples):
    """The parties' notes that sound in the latest samples; None while there are too few."""
    if len(samples) < WINDOW:
        return None

    def amplitude(note):
        turn = -2j * math.pi * note / audio.RATE
        line = sum(sample * cmath.exp(turn * n) for n, sample in enumerate(samples[-WINDOW:]))
        return 2 * abs(line) / WINDOW

    return {note for note in [TRAIN_NOTE, *NOTES] if amplitude(note) > 1000}


class ScriptedVoice:
    """A scripted party's side of a talk with softphones."""

    note = TRAIN_NOTE

    def __init__(self, dialog):
        self._phone = phone(dialog)

    def talk(self):
        packet = bytes(audio.encode_sample(self._phone.codec, each) for each in hum(self.note))
        self._phone.play(packet * 10)

    def heard(self):
        return [sample for packet in self._phone.audio
                for sample in audio.decode(packet.payload_type, packet.payload)]


def assert_all_hear_each_other(*parties):
    """From now on, each hears the notes of all the others at once, and no other. A party is a
    Softphone or a Dialog."""
    voices = [each if isinstance(each, Softphone) else ScriptedVoice(each) for each in parties]
    starts = {voice: len(voice.heard()) for voice in voices}
    everyone = {voice.note for voice in voices}
    end = time.monotonic() + DEADLINE
    while starts:
        for voice in voices:
            voice.talk()
        heard = {voice: notes_in(voice.heard()[start:]) for voice, start in starts.items()}
        starts = {voice: start for voice, start in starts.items()
                  if heard[voice] != everyone - {voice.note}}
        assert not starts or time.monotonic() < end, (
            f"of {everyone}, the parties hear {({voice.note: heard[voice] for voice in starts})}")


def assert_hears_and_is_heard(softphone, dialog):
    """For a call that has been held, after which baresip 1.0.0 no longer writes down what it hears.
    So it hums first, and then sends back what it plays."""
    voice = ScriptedVoice(dialog)

    def expect(note):
        start = len(voice.heard())
        wait_until(lambda: voice.talk() or notes_in(voice.heard()[start:]) == {note}, f"{note} Hz")

    expect(softphone.note)
    softphone.command("ausrc", "aubridge,mirror")
    expect(voice.note)


class Softphone:
    """Adds its [console] to the lab. start() runs it, and close() must follow."""

    def __init__(self, lab, name, number, note, **keys):
        self.lab = lab
        self.name = name
        self.number = number
        self.note = note
        self.folder = lab.folder / name
        self._ip = lab.network.new_ip()
        self._server = None
        self._process = None
        self._control = None
        self._input = b""
        self._messages = []
        self._tokens = itertools.count()
        add_console(lab, name, number, **{"networks": f"{LOOPBACK}/32", **keys})

    def start(self, server=None, password=PASSWORD, account="", config=""):
        """`server` is the end of its SIP address; `account` and `config` are further settings."""
        self.lab.start()
        self.folder.mkdir()
        self._server = server or self.lab.ip
        self._write_voice()
        (self.folder / "config").write_text(config + CONFIG.format(
            loopback=LOOPBACK, ip=self._ip, control_port=CONTROL_PORT, folder=self.folder))
        with (self.folder / "log").open("wb") as log:
            self._process = subprocess.Popen(["baresip", "-4", "-f", self.folder],
                                             stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        self._control = wait_until(self._connect, f"{self.name} to start")
        self.command("uanew", f"<{self.uri(self.name)}>;auth_pass={password};regint=600{account}")

    def uri(self, user):
        return f"sip:{user}@{self._server}"

    def _write_voice(self):
        with wave.open(str(self.folder / "voice.wav"), "wb") as voice:
            voice.setparams((1, 2, audio.RATE, 0, "NONE", ""))
            voice.writeframes(array.array("h", hum(self.note) * 50) * LONGEST_CALL_SECONDS)

    def _connect(self):
        assert self._process.poll() is None, self.log()
        try:
            return socket.create_connection((self._ip, CONTROL_PORT), DEADLINE)
        except ConnectionRefusedError:
            return None

    def log(self):
        return (self.folder / "log").read_text(errors="replace") if self._process else ""

    def close(self):
        if self._control:
            self._control.close()
        if self._process:
            self._process.terminate()
            try:
                self._process.wait(DEADLINE)
            finally:
                self._process.kill()
                self._process.wait()

    # Its control connection carries JSON in netstrings.

    def command(self, command, parameters=""):
        token = str(next(self._tokens))
        text = json.dumps({"command": command, "params": parameters, "token": token}).encode()
        self._control.sendall(b"%d:%b," % (len(text), text))
        response = self._take(lambda each: each.get("token") == token, f"the end of {command}")
        assert response["ok"], response
        return response["data"]

    def expect(self, event):
        return self._take(lambda each: each.get("type") == event, event)

    def _take(self, matches, what):
        end = time.monotonic() + DEADLINE
        while not (found := next(filter(matches, self._messages), None)):
            self._control.settimeout(max(end - time.monotonic(), 0.01))
            try:
                self._receive()
            except TimeoutError:
                raise AssertionError(
                    f"{self.name} waited in vain for {what}, and has {self._messages}") from None
        self._messages.remove(found)
        return found

    def _receive(self):
        data = self._control.recv(65536)
        assert data, f"{self.name} has ended"
        self._input += data
        while b":" in self._input:
            length, rest = self._input.split(b":", 1)
            if len(rest) <= int(length):
                return
            self._messages.append(json.loads(rest[:int(length)]))
            self._input = rest[int(length) + 1:]

    def dial(self, number):
        self.command("dial", self.uri(number))

    def answer(self):
        """Waits for a call, and returns the event that announced it."""
        call = self.expect("CALL_INCOMING")
        self.command("accept")
        self.expect("CALL_ESTABLISHED")
        return call

    def hang_up(self):
        self.command("hangup")
        self.expect("CALL_CLOSED")

    def talk(self):
        """It always does."""
        time.sleep(0.05)

    def heard(self):
        data = b"".join(path.read_bytes()[WAV_HEADER_SIZE:]
                        for path in sorted(self.folder.glob("dump-*-dec.wav")))
        return array.array("h", data[:len(data) // 2 * 2])
