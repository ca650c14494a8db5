import pytest
from visit_clips import save_visits

from bgsub._settings import Settings
from bgsub.jobs.learning import learn_background


@pytest.fixture(scope="session")
def visits(tmp_path_factory):
    return save_visits(tmp_path_factory.mktemp("visits") / "visits.mkv")


@pytest.fixture(scope="session")
def yard_model(visits):
    return learn_background(visits, Settings()).model
