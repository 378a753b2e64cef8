"""A module that imports `short_t1` halves the 64 x T1 for which each test waits at its end.

It suits tests that answer each request promptly and do not reckon with T1 themselves.
"""

import pytest

from . import lab


@pytest.fixture(autouse=True)
def short_t1(monkeypatch):
    monkeypatch.setattr(lab, "T1", lab.T1 / 2)
