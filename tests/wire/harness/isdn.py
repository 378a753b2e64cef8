"""A scripted exchange at the far end of an E1.

    def test_the_callee_may_refuse(msc, desks):
        caller = desks.invite()
        msc.expect_call().send("RELEASE COMPLETE", cause(17))
        assert caller.expect(486).cause == 17

It keeps layer 2 by itself, and acknowledges CONNECT. All else is the test's to send. A message of
the gateway's that is badly formed fails the test. trunks.py has the fixtures and the usual flows.
"""

import itertools
import threading

from . import q931
from .bearer import Bearer
from .converter import OTHER_SIDE, Converter
from .dialog import CALLEE, CALLER
from .q921 import DataLink, Frame


class Call:
    """One call reference. `flag` is that of our messages: 0 if we chose the reference."""

    def __init__(self, link, reference, flag):
        self.link, self.reference, self.flag = link, reference, flag
        self.received = []
        self.channel = None
        self.is_open = False
        link.calls[reference, flag] = self

    setup = property(lambda self: self.received[0])

    def bearer(self):
        return Bearer(self.link, self.channel)

    def send(self, name, *elements):
        self.is_open = name == "SETUP" or (self.is_open and name != "RELEASE COMPLETE")
        self.link.send(q931.encode(name, self.reference, self.flag, *elements))

    def expect(self, *names):
        """The next message with one of these names."""
        message = self.link.network.wait(
            lambda: next((m for m in self.received if not m.taken and m.name in names), None),
            f"{' or '.join(names)} at {self.link}")
        message.taken = True
        return message

    def state(self):
        """5.8.10. All that the gateway has said of the call so far is here afterwards."""
        self.send("STATUS ENQUIRY")
        status = self.expect("STATUS")
        assert status.cause == 30
        return status.state

    def expect_nothing(self):
        self.state()
        assert not [message for message in self.received if not message.taken]

    def proceed(self, timeslot=None):
        self.channel = timeslot or self.channel
        self.send("CALL PROCEEDING", q931.channel(self.channel))

    def hang_up(self, value=16, *elements):
        self.send("DISCONNECT", q931.cause(value), *elements)
        self.expect("RELEASE")
        self.send("RELEASE COMPLETE")

    def accept_clearing(self):
        """Returns the first clearing message, and sees the clearing to its end."""
        first = self.expect("DISCONNECT", "RELEASE", "RELEASE COMPLETE")
        if first.name == "DISCONNECT":
            self.send("RELEASE")
            self.expect("RELEASE COMPLETE")
        elif first.name == "RELEASE":
            self.send("RELEASE COMPLETE")
        return first

    def receive(self, message):
        self.received.append(message)
        self.channel = message.channel or self.channel
        self.is_open = message.name == "SETUP" or (
            self.is_open and message.name != "RELEASE COMPLETE")
        if message.name == "CONNECT" and self.link.acknowledges_connect:
            self.send("CONNECT ACKNOWLEDGE")
        if self.link.is_winding_up:
            self.is_open |= message.name in ("DISCONNECT", "RELEASE", "STATUS ENQUIRY")
            self.wind_up()

    def wind_up(self):
        if self.is_open:
            self.send("RELEASE COMPLETE", q931.cause(16))


class Exchange(Converter):
    """While `keeps_layer_2` is False, frames are the test's to take and to send."""

    def __init__(self, *arguments, **keys):
        self.keeps_layer_2 = True
        self.acknowledges_connect = True
        self.is_winding_up = False
        self.data_link = DataLink(self.send_frame, self._deliver)
        self.calls = {}
        self.interface_restarts = 0
        self._unseen_frames = []
        self._references = itertools.count(1)
        self._closed = threading.Event()
        super().__init__(*arguments, **keys)
        self.our_restart, self.its_restart = Call(self, 0, 0), Call(self, 0, 1)
        threading.Thread(target=self._run_timer, daemon=True).start()

    def _run_timer(self):
        while not self._closed.wait(0.2):
            with self.network.lock:
                if self.keeps_layer_2:
                    self.data_link.run_timer()

    def close(self):
        self._closed.set()
        super().close()

    def wind_up(self):
        super().wind_up()
        with self.network.lock:
            self.is_winding_up = self.keeps_layer_2 = True
            for call in self.calls.values():
                call.wind_up()
            for message in self.its_restart.received:
                if message.name == "RESTART" and not message.taken:
                    self._acknowledge(message)

    # Layer 2

    def send_frame(self, frame):
        self.network.record(f"{self} sends {frame} {frame.information.hex()}")
        self.tell("frame", frame.encode(OTHER_SIDE[self.side]).hex())

    def expect_frame(self, *kinds, **fields):
        """The next such frame, and those that came before it."""
        def matches(frame):
            return frame.kind in kinds and all(getattr(frame, name) == value
                                               for name, value in fields.items())
        self.lab.start()
        with self.network.lock:
            found = self.network.wait(lambda: next(filter(matches, self._unseen_frames), None),
                                      f"{kinds} {fields} at {self}")
            place = self._unseen_frames.index(found)
            before, self._unseen_frames = (self._unseen_frames[:place],
                                           self._unseen_frames[place + 1:])
        return found, before

    def _hear(self, kind, *words):
        super()._hear(kind, *words)
        frame = Frame.parse(self.frames[-1], self.side)
        self.network.record(f"{self} gets {frame} {frame.information.hex()}")
        if self.keeps_layer_2:
            self.data_link.receive(frame)
        else:
            self._unseen_frames.append(frame)

    # Layer 3

    def send(self, octets):
        with self.network.lock:
            self.data_link.send(octets)

    def _deliver(self, octets):
        message = q931.Message(octets)
        self.network.record(f"{self} gets {message.name}")
        if message.name == "RESTART" and not message.channel:
            self.interface_restarts += 1
            self._acknowledge(message)
            return
        if message.name == "RESTART" and self.is_winding_up:
            self._acknowledge(message)
        key = message.reference, 1 - message.flag
        if key not in self.calls or (message.name == "SETUP" and not self.calls[key].is_open):
            Call(self, *key)
        self.calls[key].receive(message)

    def _acknowledge(self, restart):
        self.send(q931.encode("RESTART ACKNOWLEDGE", 0, 1,
                              restart.channel and q931.channel(restart.channel),
                              q931.element(q931.RESTART_CLASS, restart[q931.RESTART_CLASS])))

    def new_call(self):
        """A call reference on which nothing has been sent."""
        with self.network.lock:
            return Call(self, next(self._references), 0)

    def setup(self, *elements, called=CALLEE, calling=CALLER, priority=None, timeslot=1,
              complete=True):
        """Starts a call. One of `elements` replaces the usual one of its kind."""
        usual = [q931.SPEECH, q931.channel(timeslot, exclusive=self.side == "user"),
                 called and q931.number(q931.CALLED, called), q931.number(q931.CALLING, calling),
                 priority is not None and q931.precedence(priority),
                 complete and q931.SENDING_COMPLETE]
        call = self.new_call()
        call.channel = timeslot
        call.send("SETUP", *{each[0]: each for each in [*usual, *elements] if each}.values())
        return call

    def expect_call(self):
        """The Call of the next SETUP, which is its `setup`."""
        def offered():
            return next((call for call in self.calls.values() if call.received
                         and call.setup.name == "SETUP" and not call.setup.taken), None)
        call = self.network.wait(offered, f"a call at {self}")
        call.setup.taken = True
        return call
