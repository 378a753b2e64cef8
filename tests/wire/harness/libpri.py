"""libpri at the far end of an E1. tests/e1peer/exchange.h lists what it can be told."""

from .converter import Converter


class Libpri(Converter):
    runs_libpri = True

    def __init__(self, *arguments, **keys):
        self._events = []
        self.remarks = []  # libpri's complaints
        super().__init__(*arguments, **keys)

    def _hear(self, kind, *words):
        super()._hear(kind, *words)
        self.network.record(" ".join([self.name, kind, *words]))
        if kind == "event":
            self._events.append((words[0], dict(word.split("=") for word in words[1:])))
        elif kind == "remark":
            self.remarks.append(" ".join(words))

    def wait_until_up(self):
        """The gateway's first RESTART would end a call that crossed it."""
        super().wait_until_up()
        self.network.wait(lambda: any(name == "PRI_EVENT_RESTART" for name, _ in self._events),
                          "the first RESTART")

    def expect(self, name):
        """The values of the next event PRI_EVENT_name."""
        with self.network.lock:
            event = self.network.wait(
                lambda: next((each for each in self._events if each[0] == f"PRI_EVENT_{name}"),
                             None), f"libpri's {name}")
            self._events.remove(event)
        return event[1]
