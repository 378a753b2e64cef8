"""kill -9 in mid-call, and the journal as another process sees it.

    caller, callee = answered_call(nss, desks)
    crash(caller)
    accept_refreshes(caller, callee)
"""

import contextlib
import json
import signal
import sqlite3
import time

from .registration import restart
from .waiting import wait_until


def opened(lab):
    path = lab.folder / "state" / "journal.db"
    return contextlib.closing(sqlite3.connect(path, isolation_level=None))


def pages(lab):
    """Those of the calls, by id."""
    with opened(lab) as journal:
        return {id: json.loads(page) for id, page in
                journal.execute("SELECT id, page FROM pages WHERE kind = 'call'")}


def rewrite(lab, id, page):
    with opened(lab) as journal:
        text = page if isinstance(page, bytes) else json.dumps(page).encode()
        journal.execute("INSERT OR REPLACE INTO pages VALUES ('call', ?, ?)", (id, text))


def journalled(*parties, read=pages):
    """Returns when the journal has each party's call as it now is. Any request renews a page."""
    lab = parties[0].peer.lab
    parties[0].peer.barrier()
    since = time.monotonic() * 1000
    time.sleep(0.001)  # a page has whole milliseconds
    for party in parties:
        party.request("OPTIONS")

    def has_all():
        fresh = json.dumps([page for page in read(lab).values() if page["now"] >= since])
        return all(party.call_id in fresh for party in parties)
    wait_until(has_all, "the journal")


def crash(*parties, meanwhile=lambda: None):
    """Takes one party of each call."""
    journalled(*parties)
    restart(parties[0].peer.lab, signal.SIGKILL, meanwhile)


def accept_refreshes(*parties):
    """Each resumed leg is refreshed once, and that changes nothing. Returns the requests."""
    def refresh_of(party):
        return next((m for m in party.received if not m.taken and not m.status
                     and m.method in ("UPDATE", "INVITE")), None)

    refreshes = {}
    while waiting := [party for party in parties if party not in refreshes]:
        party = parties[0].network.wait(lambda: next(filter(refresh_of, waiting), None),
                                        f"a refresh at {[each.peer for each in waiting]}")
        refreshes[party] = party.accept(refresh_of(party).method)
        earlier = [m.cseq for m in party.received if not m.status and m.method != "ACK"][:-1]
        assert all(cseq < refreshes[party].cseq for cseq in earlier)
    return [refreshes[party] for party in parties]
