"""/metrics, for Prometheus."""

import re
import subprocess

import pytest

from harness import answered_call, wait_until
from harness.monitoring import metrics, scrape, serve_metrics
from harness.snmp import MIB


@pytest.fixture(autouse=True)
def http(lab, nss, desks):
    serve_metrics(lab)


def test_gauges_and_counters_show_a_call(lab, nss, desks):
    nss.configure(max_calls=30)
    answered_call(nss, desks)
    expected = {
        "ready": 1, "calls_active": 1, "calls_limit": 0, "ports_used": 2, "peers_up": 2,
        "calls_answered_total": 1, 'peer_up{peer="nss",profile="gsmr"}': 1,
        'peer_calls{peer="desks",profile="sip"}': 1, 'alarms{severity="major"}': 0,
        'peer_calls_limit{peer="nss",profile="gsmr"}': 30}
    wait_until(lambda: expected.items() <= metrics(lab).items())
    assert 'peer_calls_limit{peer="desks",profile="sip"}' not in metrics(lab)


def test_every_counter_and_every_gauge_of_the_mib_is_on_the_page(lab):
    page = scrape(lab)
    assert re.findall(r"# TYPE railgate_(\w+)_total counter", page) == [
        re.sub("_ms$", "_seconds", name) for name in lab.daemon.status()["counters"]]
    scalars = re.findall(r"railgate(\w+) OBJECT-TYPE[^:]*::= { railgateGauges", MIB.read_text())
    assert scalars and scalars == [
        name.title().replace("_", "")
        for name in re.findall(r"^railgate_(\w+)(?<!_total) ", page, re.MULTILINE)]


def test_promtool_accepts_a_page_with_an_alarm_and_an_awkward_name(lab, nss, desks):
    lab.configure("alarms", raise_after="off")
    lab.configure('peer Zürich "Ost" \\ 2', profile="sip", listen=f"{lab.ip}:5060",
                  address=lab.network.new_ip(), heartbeat="200ms", max_calls=2)
    lab.route("all", from_=nss, to=desks)
    name = r'"Zürich \"Ost\" \\ 2"'
    wait_until(lambda: f'alarm{{name="peer_down",severity="major",subject={name}}}' in metrics(lab))
    assert metrics(lab)[f'peer_up{{peer={name},profile="sip"}}'] == 0
    check = subprocess.run(["promtool", "check", "metrics"], input=scrape(lab), text=True,
                           capture_output=True)
    assert (check.returncode, check.stdout + check.stderr) == (0, "")


def test_only_allowed_clients_get_the_page(lab):
    with pytest.raises(ConnectionError):
        scrape(lab, source=lab.network.new_ip())
    assert metrics(lab)["http_strangers_total"] == 1
