"""The usual steps of a call. `invite` stands for the arguments of Peer.invite()."""


def offered_call(origin, target, **invite):
    """The caller's and the callee's dialogs, once the INVITE has crossed."""
    caller = origin.invite(**invite)
    return caller, target.expect_call()


def ringing_call(origin, target, **invite):
    caller, callee = offered_call(origin, target, **invite)
    callee.respond(180)
    caller.expect(180)
    return caller, callee


def answered_call(origin, target, callee_sdp=True, **invite):
    caller, callee = ringing_call(origin, target, **invite)
    answer(caller, callee, sdp=callee_sdp)
    return caller, callee


def answer(caller, callee, **response):
    """Returns the 200 that the caller got. The gateway has had the ACK by then."""
    callee.respond(200, callee.invite, **response)
    ok = caller.expect(200, caller.invite)
    caller.ack(ok)
    callee.expect("ACK")
    caller.peer.barrier()
    return ok


def hang_up(party, other, **bye):
    """Returns the BYE that the other party got."""
    party.bye(**bye)
    return other.accept("BYE")


def cancel(caller, callee, **message):
    """Returns the CANCEL that the callee got."""
    caller.cancel(**message)
    caller.expect(487)
    return callee.accept("CANCEL")


class Leg:
    """`peer` plays the end under test, and `far_peer`, of the other profile, the other end."""

    def __init__(self, lab, profile, role):
        self.peer = lab.peer("near", profile)
        self.far_peer = lab.peer("far", "sip" if self.peer.railway else "gsmr")
        self.is_caller = role == "caller"

    def answered_call(self, **invite):
        """The dialog at this end, then that at the other."""
        if self.is_caller:
            return answered_call(self.peer, self.far_peer, **invite)
        return answered_call(self.far_peer, self.peer, **invite)[::-1]
