"""History-Info and redirections."""

from .lab import LOCAL_DOMAIN
from .message import Uri, parameters

ELSEWHERE = "04981234501"


def history_info(peer, *steps):
    """The header for steps of (number, cause)."""
    return {"History-Info": ", ".join(
        f"<{peer.uri(number)}{f';cause={cause}' if cause else ''}>;index=1{'.1' * depth}"
        for depth, (number, cause) in enumerate(steps))}


def history(message):
    """The steps of (number, cause), whose indexes must form one chain (RFC 4244 4.3.3.1.3)."""
    entries = message.values("History-Info")
    assert [parameters(entry)["index"] for entry in entries] == [
        "1" + ".1" * depth for depth in range(len(entries))]
    uris = [Uri(Uri.text_in(entry)) for entry in entries]
    if message.receiver.railway:
        assert all((uri.host, uri.parameters["user"]) == (LOCAL_DOMAIN, "gsmr") for uri in uris)
    return [(uri.user, int(uri.parameters.get("cause", 0)) or None) for uri in uris]


def redirect(callee, number, status=302, suffix=""):
    callee.respond(status, callee.invite,
                   headers={"Contact": f"<{callee.peer.uri(number)}{suffix}>"})
