"""The daemon's database, as another process sees it, and the reports that go into it."""

import contextlib
import json
import sqlite3

from .daemon import ROOT
from .dialog import CALLER

FROZEN = ROOT / "tests" / "databases"
CENTRE = "1612"
REFERENCE = "12345299"
ACCEPTED, RETRY, REJECTED = "000200", "000201", "000280"


def path(lab):
    (lab.folder / "state").mkdir(exist_ok=True)
    return lab.folder / "state" / "railgate.db"


def opened(lab):
    return contextlib.closing(sqlite3.connect(path(lab), isolation_level=None))


def query(lab, statement, *values):
    with opened(lab) as database:
        return database.execute(statement, values).fetchall()


def thaw(lab, version):
    """Makes the database that a release with this schema version left behind."""
    with opened(lab) as database:
        database.executescript((FROZEN / f"version-{version}.sql").read_text())


@contextlib.contextmanager
def locked(lab, even_to_readers=False):
    with opened(lab) as database:
        if even_to_readers:
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
        database.execute("BEGIN EXCLUSIVE")
        yield


def bcd(digits):
    digits += "F" * (len(digits) % 2)
    return "".join(high + low for low, high in zip(digits[::2], digits[1::2]))


def report(duration=30, since_end=5, reference=REFERENCE, initiator=False, functional_number=None):
    """Of a call of priority 0 that ended normally, in hex. Times are seconds."""
    times = round(duration * 10).to_bytes(3, "little") + round(since_end * 10).to_bytes(4, "little")
    octets = f"00{3 if initiator else 2:02X}0D{times.hex().upper()}0500{bcd(reference)}"
    if functional_number:
        octets += f"05{len(bcd(functional_number)) // 2:02X}{bcd(functional_number)}"
    return octets


def send_report(peer, octets, caller=CALLER):
    headers = {"User-to-User": octets and f"{octets};encoding=hex;content=gsmr-uui"}
    return peer.invite(CENTRE, caller, headers=headers)


def verdict(mobile):
    release = mobile.final()
    assert release.status >= 400 and release.cause == 16
    return release["User-to-User"].split(";")[0]


def confirm(peer, octets, caller=CALLER):
    return verdict(send_report(peer, octets, caller))


def listed(daemon, *options):
    """The calls that `railgatectl confirmations` prints."""
    result = daemon.ctl("confirmations", "--json", *options)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def callers(daemon, *options):
    """Who confirmed, call by call."""
    return [[each["caller"] for each in call["confirmations"]] for call in listed(daemon, *options)]
