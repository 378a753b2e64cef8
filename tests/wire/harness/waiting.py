"""How long tests wait. Only a failing test ever reaches the deadline."""

import time

DEADLINE = 30.0


def wait_until(probe, what="the condition", timeout=DEADLINE, longest_pause=0.1):
    """Polls until probe() is true, and returns its value."""
    end = time.monotonic() + timeout
    pause = 0.01
    while not (value := probe()):
        assert time.monotonic() < end, f"waited {timeout} s in vain for {what}"
        time.sleep(pause)
        pause = min(pause * 1.5, longest_pause)
    return value
