import pytest
from exports.given import rows
from gui.desk import click
from recognition.colours import RATE, VISITS, ColourDetector, save

from bgsub._errors import BgsubError

pytestmark = pytest.mark.usefixtures("by_threshold")


def test_labels_are_shown_chosen_and_exported(desk, tmp_path, monkeypatch):
    monkeypatch.setattr("bgsub.jobs.run.load_detector", lambda *_: ColourDetector())
    page = desk.open_video(save(tmp_path / "yard.mkv", VISITS[:2], 55))
    click(page, "Label events and tracks")
    desk.wait(lambda: page.scan.complete)
    for seconds, ending in (1, "person 90%"), (2, "frame 20"), (5, "vehicle 90%"):
        page.player.seek(seconds * RATE)
        assert page.player.readout.text().endswith(ending)

    click(page, "Person")
    desk.wait(lambda: page.scan.complete)
    assert page.player.timeline.events == [VISITS[1].frames]
    assert "--only vehicle,animal,unknown" in page.command()
    dialog = desk.begin_export()
    for kind, tick in dialog.ticks.items():
        tick.setChecked(kind == "events")
    click(dialog, "Export")
    desk.settle()
    assert [row["label"] for row in rows(tmp_path / "yard-events.csv")] == ["vehicle"]
    assert page.jobs.message.text().endswith("left out: 1 person")


def test_a_detector_that_cannot_be_had_is_explained_until_labels_are_off(desk, page, monkeypatch):
    def fail(*_):
        raise BgsubError("there is no network")

    monkeypatch.setattr("bgsub.jobs.run.load_detector", fail)
    click(page, "Label events and tracks")
    desk.wait(page.labels_panel.trouble.isVisible)
    assert "no network" in page.labels_panel.trouble.text()
    click(page, "Label events and tracks")
    desk.wait(lambda: page.scan.complete)
    assert len(page.player.timeline.events) == 2 and not page.labels_panel.trouble.text()
