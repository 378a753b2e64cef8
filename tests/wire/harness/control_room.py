"""Consoles at fixed addresses, their groups, and the steps of a transfer.

    north, south = control_room(nss, "north", "south")
    group(north, south, ring="in_turn")
    caller, callee = offered_call(nss, north, callee=ROOM)
"""

import urllib.parse

from .conformance import Checker
from .dialog import CALLER
from .flows import answered_call
from .message import Message, parameters, split
from .peer import Peer
from .services import hold, identity

ROOM = "04971234500"
OTHER_TRAIN = "049267890101"
CALL_WAITING = "<urn:alert:service:call-waiting>"


class Console(Peer):
    """A [console] section and the script that plays it. By default it calls a train as itself."""

    def __init__(self, lab, name, number):
        super().__init__(lab, name, "sip", (lab.network.new_ip(), 5060), (lab.ip, 5060), Checker())
        self.number = number
        lab.peers.append(self)
        self.configure(numbers=number, address="%s:%d" % self.address)

    def configure(self, **keys):
        self.lab.configure(f"console {self.name}", **keys)

    def dialog(self, callee=CALLER, caller=None, priority=None):
        return super().dialog(callee, caller or self.number, priority)

    def invite(self, callee=CALLER, caller=None, priority=None, **message):
        return super().invite(callee, caller, priority, **message)


def control_room(nss, *names, **defaults):
    """Consoles with the numbers 04971234501 and up. 0497 leads to them, and all else to the NSS."""
    lab = nss.lab
    lab.configure("consoles", listen=lab.ip, t1=lab.sections[f"peer {nss.name}"]["t1"],
                  failover_after="30s", heartbeat="off")
    lab.configure("consoles", **defaults)
    lab.route("controllers", number="0497*", to="consoles")
    lab.route("trains", from_="consoles", to=nss)
    return [Console(lab, name, f"049712345{place:02}") for place, name in enumerate(names, 1)]


def group(*members, name="room", **keys):
    members[0].lab.configure(f"group {name}", **{"numbers": ROOM, "members": members, **keys})


def call_to(console, origin, **invite):
    """An answered call to the console's own number: the caller's dialog and the console's."""
    return answered_call(origin, console, callee=console.number, **invite)


def expect_calls(*consoles):
    return [console.expect_call() for console in consoles]


def expect_no_call(*peers):
    for peer in peers:
        peer.barrier()
        offered = [m for m in peer.received if m.dialog and m is m.dialog.invite and not m.taken]
        assert not offered, f"{peer} got {offered}"


def is_focus(message):
    return "isfocus" in parameters(message["Contact"])


def refer(transferor, target, headers=None, expect=202):
    """`target` is a number, or for an attended transfer the transferor's other dialog."""
    if isinstance(target, str):
        uri = transferor.peer.uri(target, transferor.peer.gateway[0])
    else:
        uri = f"{target.target}?Replaces={urllib.parse.quote(target.replaces(), safe='')}"
    headers = {"Refer-To": f"<{uri}>", "Contact": transferor.contact, **(headers or {})}
    return transferor.request("REFER", expect, headers=headers)


def accept_notice(transferor):
    """The status in the next NOTIFY, which must have the form of RFC 3515 2.4.4 to 2.4.7."""
    notify = transferor.accept("NOTIFY")
    assert split(notify["Event"], ";")[0] == "refer" and "Contact" in notify
    assert split(notify["Content-Type"], ";")[0] == "message/sipfrag"
    status = Message.parse(notify.body.split(b"\r\n")[0] + b"\r\n\r\n").status
    state = notify["Subscription-State"]
    if status < 200:
        assert split(state, ";")[0] == "active" and int(parameters(state)["expires"]) > 0
    else:
        assert split(state, ";")[0] == "terminated"
    return status


def outcome(transferor):
    """The final status of a transfer."""
    while (status := accept_notice(transferor)) < 200:
        pass
    return status


def start_transfer(transferor, number):
    refer(transferor, number)
    assert accept_notice(transferor) == 100


def expect_dismissal(transferor, *other_dialogs):
    """The transfer has succeeded, and the transferor is let go."""
    assert outcome(transferor) == 200
    for dialog in transferor, *other_dialogs:
        dialog.accept("BYE")


def pick_up(target):
    target.respond(200, target.invite)
    target.expect("ACK")


def expect_transfer(transferee, number):
    """6.4.12.2: one re-INVITE names the new party and retrieves the call."""
    notice = transferee.accept("INVITE")
    assert (identity(notice), notice.sdp.direction) == (number, "sendrecv")
    transferee.expect_nothing()
    return notice


def consultation(nss, north, south, start=answered_call, first=4, second=4):
    """North holds a train and calls south: the train, north's two dialogs, and south."""
    train, transferor = call_to(north, nss, priority=first)
    hold(transferor, train)
    return train, transferor, *start(north, south, callee=south.number, priority=second)


def assert_refused(transferor, target, statuses=(403,)):
    status = transferor.final(refer(transferor, target, expect=None)).status
    assert (outcome(transferor) if status == 202 else status) in statuses
