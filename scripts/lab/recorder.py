"""A SIPREC recorder. SIPp does its signalling, and its ears are ours."""

import collections
import http.client
import re
import select
import threading
import urllib.parse
from contextlib import closing

from sipp import DEADLINE, Address, Message, Party, Stage
from talker import PCMA, RTP_HEADER, bind_port_pair


class Recorder:
    def __init__(self, stage: Stage, address: Address) -> None:
        pairs = [bind_port_pair(address[0]) for _ in range(2)]
        self._sockets = [udp for pair in pairs for udp in pair]
        self._audio: dict[int, bytearray] = collections.defaultdict(bytearray)  # by source port
        self._taken: set[str] = set()
        self._listening = True
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()
        stage.callback(self._stop_listening)
        first, second = (str(rtp.getsockname()[1]) for rtp, _ in pairs)
        self._sipp = stage.serve("recorder.xml", address,
                                 ["-key", "first_port", first, "-key", "second_port", second])

    def next_session(self) -> tuple[Party, Message]:
        """With its INVITE."""
        invite = self._sipp.next_invite(self._taken)
        return Party(self._sipp, invite.header("Call-ID")), invite

    def audio(self, invite: Message) -> list[bytes]:
        """The A-law that has come in each stream of a session."""
        return [bytes(self._audio[int(port)]) for port in re.findall(r"m=audio (\d+)", invite.text)]

    def metadata(self, invite: Message) -> str:
        url = urllib.parse.urlsplit(invite.find(r"<(http:[^>]*)> *; *purpose=info"))
        with closing(http.client.HTTPConnection(
                url.netloc, timeout=DEADLINE, source_address=(self._sipp.address[0], 0))) as server:
            server.request("GET", url.path)
            return server.getresponse().read().decode()

    def kill(self) -> None:
        self._sipp.close()
        self._stop_listening()

    def _stop_listening(self) -> None:
        self._listening = False
        self._thread.join()
        for udp in self._sockets:
            udp.close()

    def _listen(self) -> None:
        while self._listening:
            for udp in select.select(self._sockets, [], [], 0.1)[0]:
                packet, (_, port) = udp.recvfrom(2048)
                if packet[1] & 0x7F == PCMA:
                    self._audio[port] += packet[RTP_HEADER.size:]
