import time

import pytest

from bgsub._errors import InputError
from bgsub._settings import Settings, load_settings


@pytest.fixture(autouse=True)
def in_berlin(monkeypatch):
    if not hasattr(time, "tzset"):
        pytest.skip("the time zone cannot be set here")
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize(
    "text",
    [
        *("2024-06-01 14:30", "2024-06-01T14:30:00+02:00", "2024-06-01T14:30:00.000+0200"),
        *("2024/6/1 14:30", "2024:06:01 14:30:00", "20240601_143000", "20240601T1430"),
        *("2024-06-01_14-30-00", "2024-06-01 at 14.30.00", "1 June 2024 14h30", "1 Jun 2024 14.30"),
        *("June 1st, 2024 at 2:30\u202fPM", "Sat, 01 Jun 2024 14:30:00 +0200", "14:30 2024-06-01"),
        *("2024-06-01 14:30 UTC+2", "2024-06-01 2:30 p.m. CEST", " 01-Jun-2024  14:30 "),
        *("Sat Jun 1 14:30:00 CEST 2024", "2024\u201106\u201101 14:30", "2:30pm 1 June 2024"),
    ],
)
def test_ways_to_type_one_moment(text):
    assert Settings(recorded_at=text).recorded_at.isoformat() == "2024-06-01T14:30:00+02:00"


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("25/12/2024 8:05", "2024-12-25T08:05:00+01:00"),
        ("12/25/2024 8 pm", "2024-12-25T20:00:00+01:00"),
        ("25.12.2024, 08:05", "2024-12-25T08:05:00+01:00"),
        ("3/3/2024 0:00Z", "2024-03-03T00:00:00+00:00"),
        ("2024-10-27 02:30 -03:30", "2024-10-27T02:30:00-03:30"),
    ],
)
def test_a_date_that_can_mean_only_one_thing(text, moment):
    assert Settings(recorded_at=text).recorded_at.isoformat() == moment


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("03/04/2024 10:00", "4 March or 3 April: write 2024-03-04 or 2024-04-03"),
        ("03.04.2024 10:00", "ambiguous"),
        ("1/2/2024", "ambiguous"),
        ("13/04/05 10:00", "year of four digits"),
        ("June 1 14:30", "year of four digits"),
        ("June 2024 14:30", "needs a day"),
        ("2024-06-01", "no time of day"),
        ("2024-06-01 14:30 IST", "IST, that is unknown or ambiguous"),
        ("14:30 EST 2024-06-01", "zone at the end"),
        ("2024-10-27 02:30", "comes twice"),
        ("2024-03-31 02:30", "is skipped"),
        ("2024-02-30 10:00", "must be a date"),
        ("2024-13-01 10:00", "must be a date"),
        ("yesterday", "must be a date"),
        ("", "must be a date"),
    ],
)
def test_a_date_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        Settings(recorded_at=text)


def test_a_settings_file_may_use_the_dates_of_toml(tmp_path):
    (tmp_path / "s.toml").write_text("recorded-at = 2024-06-01 14:30:00\n")
    assert load_settings(tmp_path / "s.toml") == Settings(recorded_at="2024-06-01 12:30Z")
