"""A short form of the soak of a year."""

import pytest
from archive_year import soak_archive

from bgsub._settings.retention import Retention


@pytest.mark.parametrize("keep", [Retention(seconds=2 * 86_400), Retention(size=50_000)])
def test_an_archive_under_a_limit_loses_no_event_and_stays_level(tmp_path, keep):
    checks = soak_archive(tmp_path / "door", days=10, per_day=2, keep=keep)
    assert [finding for finding, passed in checks.items() if not passed] == []
