"""The usual steps in mid-call: hold, identity, replacement, group commands."""

import time

from .dialog import PACKAGE, PLAIN_METHODS
from .flows import answered_call
from .waiting import wait_until

GROUP = "0495012345299"
THIRD_PARTY = "04971234502"
FUNCTIONAL_NUMBER = "37075000501"
PRESENTS_IT = {"User-to-User": "0005067370050005F1;encoding=hex;content=gsmr-uui"}
SEQUENCES = {"unmute": "###", "mute": "#**", "kill": "***"}
KNOWS_UPDATE = {"Allow": PLAIN_METHODS + ", PRACK, UPDATE", "Supported": "100rel"}


def either_side(caller, callee):
    """Each party in turn, with the other."""
    return [(caller, callee), (callee, caller)]


def leg_of(party):
    """What `railgatectl calls` says of the one leg on this party's peer."""
    [found] = [each for call in party.peer.lab.daemon.calls() for each in call["legs"]
               if each["peer"] == party.peer.name]
    return found


def expect_count(lab, counter, value):
    wait_until(lambda: lab.daemon.counter(counter) >= value, f"{counter} to reach {value}")
    assert lab.daemon.counter(counter) == value


def outlast(seconds):
    """Lets a timer's period pass. Only time can show that a timer does not run."""
    time.sleep(seconds * 1.3)


def change(party, other, **reinvite):
    """A re-INVITE that crosses. Returns the one that the other party got."""
    party.reinvite(**reinvite)
    return other.accept("INVITE")


def hold(holder, held, direction="sendonly"):
    return change(holder, held, sdp={"direction": direction})


def resume(holder, held):
    return hold(holder, held, "sendrecv")


def accept_offers(*parties):
    """Accepts re-INVITEs until the gateway has no more to say."""
    for _ in range(5):
        parties[0].peer.barrier()
        offered = [party for party in parties
                   if any(not m.taken and not m.status and m.method == "INVITE"
                          for m in party.received)]
        if not offered:
            return
        for party in offered:
            party.accept("INVITE")
    raise AssertionError("the re-INVITEs do not come to an end")


def asserting(peer, number):
    """The headers by which a peer names its party."""
    return {"P-Asserted-Identity": f"<{peer.uri(number)}>", "Privacy": "none"}


def identity(message):
    """The number that a message asserts, or None."""
    if "P-Asserted-Identity" not in message:
        return None
    assert message["Privacy"] == "none"
    return message.uri("P-Asserted-Identity").user


def replacing(old, flags="", headers=None, **invite):
    """A new dialog from the same peer, whose INVITE asks to replace the old one."""
    return old.peer.invite(headers={"Replaces": old.replaces() + flags, **(headers or {})},
                           **invite)


def replace(old, **invite):
    """Replaces a confirmed dialog, and returns the new one."""
    new = replacing(old, **invite)
    new.ack(new.expect(200))
    old.accept("BYE")
    return new


def group_call(origin, target, origin_uses, target_uses, **call):
    origin.configure(group_control=origin_uses)
    target.configure(group_control=target_uses)
    return answered_call(origin, target, **{"callee": GROUP, **call})


def send_command(party, action, expect=200, **parameters):
    """An INFO of TS 103 389 table 6.12; tone_length stands for tone-length."""
    lines = {"Method": "VGCS-Control", "action": action, **parameters}
    body = "".join(f"{name.replace('_', '-')}={value}\r\n" for name, value in lines.items())
    return party.info(body, expect=expect)


def command_in(info):
    """The parameters of a group command, which must have the form of TS 103 389 6.4.11."""
    assert (info["Info-Package"], info["Content-Type"]) == (PACKAGE, "text/plain")
    first, *lines, last = info.body.decode().split("\r\n")
    assert (first, last) == ("Method=VGCS-Control", "")
    return dict(line.split("=") for line in lines)


def accept_command(party):
    return command_in(party.accept("INFO"))
