"""The gap in the audio when the active machine dies. It is not part of the suite:

    python3 -m pytest -s tests/wire/measure_failover.py | grep gap
"""

import itertools
import random
import threading
import time

from harness import answered_call, hang_up
from harness.phone import phone
from test_two_machines import expect_takeover, lab, pair  # noqa: F401

ROUNDS = 6


def longest_silence(caller, callee, event):
    """Seconds, at the callee, while the caller talks through the event."""
    arrivals = []
    talker = threading.Thread(target=phone(caller).talk, args=[4000])
    striker = threading.Timer(random.uniform(0.5, 1), event)
    heard = len(phone(callee).packets)
    talker.start()
    striker.start()
    while talker.is_alive():
        if (now_heard := len(phone(callee).packets)) > heard:
            heard = now_heard
            arrivals.append(time.monotonic())
        time.sleep(0.005)
    striker.join()
    return max(b - a for a, b in itertools.pairwise([*arrivals, time.monotonic()]))


def test_measure(nss, desks, pair):  # noqa: F811
    active, standby, redis = pair
    call = answered_call(nss, desks)
    redis.await_calls(*call)
    for _ in range(ROUNDS):
        print(f"gap: {longest_silence(*call, active.die):.2f} s")
        expect_takeover(standby, call, redis)
        active.boot()
        active, standby = standby, active
    hang_up(*call)
