"""Fixtures and flows for E1 links. A test module takes the fixtures by `from ... import *`.

`msc` is a scripted exchange (isdn.py) with a route each way to `desks`, and the gateway as user.
`link(...)` makes others. `ready(msc)` starts the daemon, and the flows do that by themselves.
"""

import contextlib
import itertools

import pytest

from . import q931
from .converter import PORT
from .isdn import Exchange

__all__ = ["converters", "link", "msc", "side"]


@pytest.fixture(autouse=True)
def converters():
    """Set up before `lab`, so that the links outlast the daemon."""
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def link(converters, lab):
    made, ports = [], itertools.count(PORT)

    def make(name="msc", side="user", kind=Exchange, to=None, **keys):
        made.append(kind(lab, name, side, next(ports), **keys))
        converters.callback(made[-1].close)
        if to:
            lab.route(f"from-{name}", from_=name, to=to)
            lab.route(f"to-{name}", from_=to, to=name)
        return made[-1]
    yield make
    for each in made:
        each.wind_up()


@pytest.fixture
def msc(link, desks):
    return link(to=desks)


@pytest.fixture(params=["user", "network"])
def side(request):
    """The gateway's."""
    return request.param


def ready(exchange):
    exchange.wait_until_up()
    return exchange


def uui(hexadecimal):
    return {"User-to-User": f"{hexadecimal};encoding=hex;content=gsmr-uui"}


def uui_in(message):
    return message["User-to-User"] and message["User-to-User"].partition(";")[0]


def reason(value):
    return {"Reason": f"Q.850;cause={value}"}


def offered_to(exchange, origin, **invite):
    """The SIP caller and the exchange's call, once the SETUP has come."""
    ready(exchange)
    caller = origin.invite(**invite)
    return caller, exchange.expect_call()


def connect(caller, call, *elements):
    """Returns the 200 that the SIP caller got."""
    call.send("CONNECT", *elements)
    call.expect("CONNECT ACKNOWLEDGE")
    ok = caller.expect(200)
    caller.ack(ok)
    return ok


def answered_to(exchange, origin, **invite):
    caller, call = offered_to(exchange, origin, **invite)
    call.proceed()
    connect(caller, call)
    return caller, call


def offered_from(exchange, target, *elements, **setup):
    """The exchange's call and the SIP callee, once the INVITE has come."""
    call = ready(exchange).setup(*elements, **setup)
    call.expect("CALL PROCEEDING")
    return call, target.expect_call()


def pick_up(call, callee, **response):
    """Returns the CONNECT that the exchange got."""
    callee.respond(200, callee.invite, **response)
    callee.expect("ACK")
    return call.expect("CONNECT")


def answered_from(exchange, target, *elements, **setup):
    call, callee = offered_from(exchange, target, *elements, **setup)
    pick_up(call, callee)
    assert call.state() == q931.ACTIVE
    return call, callee
