"""Fixtures of the black-box tests. harness/__init__.py has the tour."""

import itertools

import pytest

pytest.register_assert_rewrite("harness")

from harness import PROFILES, Lab, Leg  # noqa: E402
from harness.recorder import Recorder, record  # noqa: E402

LAB = pytest.StashKey()


@pytest.fixture
def lab(request):
    """A daemon and its peers on a subnet of their own, which must all end clean."""
    with Lab() as lab:
        request.node.stash[LAB] = lab
        yield lab


@pytest.fixture
def nss(lab):
    return lab.peer("nss", "gsmr")


@pytest.fixture
def desks(lab):
    return lab.peer("desks", "sip")


@pytest.fixture
def daemon(lab, nss, desks):
    return lab.daemon


@pytest.fixture
def config_path(lab, nss, desks):
    """A good file, with no daemon started on it."""
    lab.route("in", to=desks)
    path = lab.folder / "unused.conf"
    path.write_text(lab.configuration())
    return path


@pytest.fixture
def srs(lab, nss, desks):
    """A recorder on every route."""
    recorder = Recorder(lab)
    record(recorder)
    return recorder


@pytest.fixture(params=PROFILES)
def peer(lab, request):
    """One peer, of each profile in turn."""
    return lab.peer("peer", request.param)


@pytest.fixture(params=list(itertools.product(PROFILES, PROFILES)), ids="-to-".join)
def pairing(lab, request):
    """The caller's peer and the callee's, in each pairing of profiles."""
    return lab.peer("origin", request.param[0]), lab.peer("target", request.param[1])


@pytest.fixture(params=[PROFILES, PROFILES[::-1]], ids="-to-".join)
def crossing(lab, request):
    """The two mixed pairings, which put each profile in each role."""
    return lab.peer("origin", request.param[0]), lab.peer("target", request.param[1])


@pytest.fixture(params=list(itertools.product(PROFILES, ["caller", "callee"])), ids="-".join)
def leg(lab, request):
    """One end of a call, in each profile and role."""
    return Leg(lab, *request.param)


@pytest.fixture(params=["caller", "callee"])
def railway_leg(lab, request):
    return Leg(lab, "gsmr", request.param)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    report = (yield).get_result()
    if report.failed and LAB in item.stash:
        report.sections.extend(item.stash[LAB].evidence())
