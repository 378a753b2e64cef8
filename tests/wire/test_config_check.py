"""`railgate -c FILE --check`, as an operator runs it. The binary comes from $RAILGATE_BUILD."""

import os
import re
import socket
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
RAILGATE = ROOT / os.environ.get("RAILGATE_BUILD", "build") / "railgate"

SITE = """\
[gateway]
state_dir = state

[peer nss]
profile = gsmr
listen = 192.0.2.1:5060
address = 192.0.2.10, msc.railway.example
domain = nss.railway.example
local_domain = fts.railway.example

[peer Liège]
profile = sip
listen = 192.0.2.1:5060
address = 192.0.2.20
unmute_sequence = ###  ; the default

[route to-controllers]
from = nss
number = 0497*
to = Liège
"""


def railgate(folder, *arguments):
    return subprocess.run([RAILGATE, "-c", "site.conf", *arguments], cwd=folder, timeout=60,
                          capture_output=True, encoding="utf-8")


@pytest.fixture
def check(tmp_path):
    def save_and_check(text, encoding="utf-8"):
        (tmp_path / "site.conf").write_bytes(text.encode(encoding))
        return railgate(tmp_path, "--check")
    return save_and_check


def findings(result):
    """Each line of stderr as (line number, cause)."""
    matches = [re.fullmatch(r"site\.conf:(\d+): (.+)", line) for line in result.stderr.splitlines()]
    assert all(matches), result.stderr
    return [(int(match[1]), match[2]) for match in matches]


def test_a_sound_file_passes_and_nothing_is_created(check, tmp_path):
    result = check(SITE)
    assert (result.returncode, result.stderr) == (0, "")
    assert os.listdir(tmp_path) == ["site.conf"]


def test_a_file_can_be_checked_while_its_port_is_in_use(check):
    with socket.socket(type=socket.SOCK_DGRAM) as running:
        running.bind(("127.0.0.1", 0))
        listen = "%s:%d" % running.getsockname()
        result = check(SITE.replace("192.0.2.1:5060", listen) + "[media]\nports = 100-199\n")
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_file_saved_on_windows_reads_as_the_clean_one(check, encoding):
    result = check(SITE.replace("\n", "\r\n"), encoding)
    assert (result.returncode, result.stderr, result.stdout) == (0, "", check(SITE).stdout)


def test_a_name_in_a_legacy_code_page_is_refused_with_the_fix(check):
    result = check("; café\n" + SITE, "cp1252")
    assert result.returncode == 1
    assert [line for line, cause in findings(result) if "UTF-8" in cause] == [12, 21]


def test_every_error_is_reported_in_line_order_with_a_suggestion(check):
    result = check(SITE.replace("from = nss", "from = nns").replace("state_dir", "statedir")
                   .replace("= gsmr", "= gsm-r"))
    suggestions = [(line, re.findall(r'"([^"]+)"\?', cause)) for line, cause in findings(result)]
    assert (result.returncode, result.stdout) == (1, "")
    assert suggestions == [(2, ["state_dir"]), (5, ["gsmr"]), (18, ["nss"])]


def test_a_warning_does_not_fail_the_check(check):
    result = check(SITE.replace("profile = sip\n", "profile = sip\nmin_se = 5s\n"))
    [(line, cause)] = findings(result)
    assert (result.returncode, line) == (0, 13)
    assert cause.startswith("warning: ")


def test_a_missing_file_is_named(tmp_path):
    result = railgate(tmp_path, "--check")
    assert result.returncode == 1
    assert result.stderr.startswith("site.conf: ")


def test_the_daemon_refuses_a_faulty_file_with_the_same_report(check, tmp_path):
    checked = check(SITE + "priority = 5\n")
    started = railgate(tmp_path)
    assert [line for line, _ in findings(checked)] == [21]
    assert (started.returncode, started.stderr) == (1, checked.stderr)
    assert os.listdir(tmp_path) == ["site.conf"]
