import time

import pytest


@pytest.fixture
def in_berlin(tmp_path, monkeypatch):
    """The working folder, on a computer that is two hours ahead of UTC in summer."""
    if not hasattr(time, "tzset"):
        pytest.skip("the time zone cannot be set here")
    monkeypatch.chdir(tmp_path)
    with monkeypatch.context() as zone:
        zone.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield tmp_path
    time.tzset()
