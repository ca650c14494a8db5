"""Files that appear at an output's name, or change there, while a job is at work."""

import errno
import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from threading import Barrier

import pytest
from batch_clips import contents, scene
from exports.given import rows
from live_rig.scenes import SteppedSource, wait_until
from visit_clips import RATE, draw, read_video, truth

from bgsub._errors import Cancelled, OutputError
from bgsub._settings import EXPORTS, Output, Settings
from bgsub._staging import KeptElsewhere, put_folder_in_place, put_in_place
from bgsub.jobs.batch import ledger, run_batch, tasks
from bgsub.jobs.fit import fit
from bgsub.jobs.live import LiveResult, LiveSession
from bgsub.jobs.live.journal import Journal
from bgsub.jobs.run import OutputsFailed, run

SETTINGS = Settings(threshold=30, threads=1, line="gate=32,0 32,48")
MINE = b"mine"


@pytest.fixture(autouse=True)
def source(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return scene(Path("a.mp4"))


def planting(*names):
    """A callback that saves the user's files."""

    def plant(*_):
        for path in map(Path, names):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(MINE)

    return plant


def test_every_export_keeps_a_file_that_appeared_and_is_kept_beside_it(source):
    names = {f"{kind}{end}": kind for kind, each in EXPORTS.items() for end in each.suffixes[:1]}
    names |= {"cuts.edl": "events", "cuts.otio": "events", "still.png": "background"}

    def outputs(folder):
        Path(folder).mkdir()
        return [Output(kind, Path(folder, name)) for name, kind in names.items()]

    run(source, outputs("alone"), SETTINGS)
    plant = planting(*(f"out/{name}" for name in names))
    with pytest.raises(OutputsFailed) as caught:
        run(source, outputs("out"), SETTINGS, progress=plant)
    found, alone = contents("out"), contents("alone")
    assert len(found) == 2 * len(names)
    for name in names:
        beside = name.replace(".", "-new1.")
        assert (found[name], found[beside]) == (MINE, alone[name])
        assert f"kept as {Path('out', beside)}" in str(caught.value)
    assert "wrote" not in str(caught.value)


@pytest.mark.parametrize("existed", [False, True])
@pytest.mark.parametrize(
    ("kind", "mine", "first"),
    [
        ("clips", "event-0001.mp4", "event-0001.mp4"),
        ("clips", "event-0007.mp4", "event-0001.mp4"),
        ("masks", "000099.png", "000000.png"),
    ],
)
def test_files_that_appeared_in_a_folder_are_neither_removed_nor_mixed_in(
    source, kind, mine, first, existed
):
    if existed:
        Path("out").mkdir()
    kept = Path("out/files-new1" if existed else "out-new1")
    with pytest.raises(OutputsFailed, match=f"{mine} appeared.*kept as .*{kept.name}$"):
        run(source, [Output(kind, Path("out"))], SETTINGS, progress=planting(f"out/{mine}"))
    assert {name: data for name, data in contents("out").items() if "/" not in name} == {mine: MINE}
    assert read_video(kept / first).shape[1:] == (48, 64)


def test_other_files_that_appeared_in_a_folder_are_no_obstacle(source):
    run(source, [Output("clips", Path("out"))], SETTINGS, progress=planting("out/notes.txt"))
    assert sorted(os.listdir("out")) == ["event-0001.mp4", "notes.txt"]


@pytest.mark.parametrize(
    ("overwrite", "kept"), [(True, []), ([Path("a.csv")], ["b.csv"])], ids=["all", "confirmed"]
)
def test_only_what_may_be_overwritten_is(source, overwrite, kept):
    outputs = [Output("events", Path(name)) for name in ("a.csv", "b.csv")]
    failures = []
    try:
        run(source, outputs, SETTINGS, overwrite=overwrite, progress=planting("a.csv", "b.csv"))
    except OutputsFailed as error:
        failures = [output.path.name for output in error.failures]
    assert failures == [name for name, data in contents(".").items() if data == MINE] == kept


def test_fit_keeps_a_model_that_appeared(source):
    with pytest.raises(KeptElsewhere, match=r"m-new1\.npz"):
        fit(source, Path("m.npz"), Settings(), progress=planting("m.npz"))
    assert Path("m.npz").read_bytes() == MINE


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege there")
def test_a_broken_link_is_refused_before_the_work(source):
    Path("e.csv").symlink_to("unplugged/e.csv")
    with pytest.raises(OutputError, match=r"e\.csv exists"):
        run(source, [Output("events", Path("e.csv"))], SETTINGS)


@pytest.mark.parametrize("is_folder", [False, True])
def test_of_runs_that_end_together_one_gets_the_name_and_none_is_lost(is_folder):
    count, together = 6, Barrier(6)

    def publish(number):
        made = Path(f"made{number}")
        for file in [made / "1.png", made / "2.png"] if is_folder else [made]:
            file.parent.mkdir(exist_ok=True)
            file.write_text(str(number))
        put = partial(put_folder_in_place, members=r"\d\.png") if is_folder else put_in_place
        together.wait(60)
        try:
            put(made, Path("out"), overwrite=False)
        except KeptElsewhere as error:
            return Path(str(error).rpartition(" ")[2])
        return Path("out")

    if is_folder:
        Path("out").mkdir()
    with ThreadPoolExecutor(count) as pool:
        places = list(pool.map(publish, range(count)))
    assert places.count(Path("out")) == 1
    for number, place in enumerate(places):
        files = [place / "1.png", place / "2.png"] if is_folder else [place]
        assert {file.read_text() for file in files} == {str(number)}


def test_a_disk_without_hard_links_is_served_too(source, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "link", refuse)
    outputs = [Output("events", Path(name)) for name in ("a.csv", "b.csv")]
    with pytest.raises(OutputsFailed, match=r"kept as a-new1\.csv; wrote b\.csv"):
        run(source, outputs, SETTINGS, progress=planting("a.csv"))
    assert (Path("a.csv").read_bytes(), rows("a-new1.csv")) == (MINE, rows("b.csv"))


@pytest.fixture
def batch(source, monkeypatch):
    """Runs a batch into the source's folder, and calls `meanwhile` as the video is worked on."""
    names = {"masks": "masks.mkv", "overlay": "overlay.mp4", "clips": "clips"}
    names |= {"events": "events.csv", "track_summary": "track-summary.csv", "report": "report.html"}
    exports = [Output(kind, Path(name)) for kind, name in names.items()]

    def run_it(meanwhile=lambda: None, **options):
        monkeypatch.setattr(tasks, "run", lambda *a, **k: (meanwhile(), run(*a, **k))[1])
        (outcome,) = run_batch([Path()], Path(), SETTINGS, exports=exports, **options)
        return outcome

    return run_it


@pytest.mark.parametrize("is_rerun", [False, True])
def test_a_batch_keeps_what_appeared_or_changed_also_when_it_is_run_again(batch, source, is_rerun):
    if is_rerun:
        batch()
        scene(source, 15)
    names = ["a-events.csv", "a-masks.mkv", "a-overlay.mp4", "a-clips/event-0009.mp4"]
    outcome = batch(planting(*names))
    assert outcome.status == "failed" and outcome.error.count("appeared or changed") == 4
    assert len(rows("a-events-new1.csv")) == 1
    assert os.listdir("a-clips-new1") == ["event-0001.mp4"]
    assert "no batch left it so" in batch().error
    assert [Path(name).read_bytes() for name in names] == [MINE] * 4
    assert batch(overwrite=True).status == "done"
    assert MINE not in contents(".").values()


@pytest.mark.parametrize("is_rerun", [False, True])
def test_a_batch_keeps_tables_and_an_index_that_appeared_or_changed(batch, source, is_rerun):
    if is_rerun:
        batch()
        scene(source, 15)
    names = ["events.csv", "track-summary.csv", "index.html"]
    with pytest.raises(OutputError, match=r"events-new1.*summary-new1.*index-new1\.html$"):
        batch(planting(*names))
    assert [Path(name).read_bytes() for name in names] == [MINE] * 3
    assert len(rows("events-new1.csv")) == 1
    with pytest.raises(OutputError, match="no batch left it so"):
        batch()


def test_a_stopped_batch_says_where_its_table_is_kept(batch):
    warnings = []
    with pytest.raises(Cancelled):
        batch(planting("events.csv"), cancel=Path("events.csv").exists, warn=warnings.append)
    assert Path("events.csv").read_bytes() == MINE
    assert [Path(each.rpartition(" ")[2]).name for each in warnings] == ["events-new1.csv"]


@pytest.mark.parametrize("name", ["events.csv", "a-events.csv"])
def test_an_edit_far_into_a_table_is_noticed(batch, source, name, monkeypatch):
    monkeypatch.setattr(ledger, "_SEALED_BYTES", 8)
    batch()
    edited = Path(name).read_bytes()[:-2] + b"x\n"
    Path(name).write_bytes(edited)
    scene(source, 15)
    try:
        error = batch().error
    except OutputError as raised:
        error = str(raised)
    assert "no batch left it so" in error
    assert Path(name).read_bytes() == edited


@pytest.mark.parametrize("overwrite", [False, True])
def test_live_keeps_what_appeared_while_it_was_connecting(overwrite):
    record = {"mask": Path("m.mkv"), "boxes": Path("b.csv"), "clips": Path("clips")}
    names = ["b.csv", "clips/event-0005.mp4", "m.mkv"]
    session = LiveSession(camera := SteppedSource(), record=record, overwrite=overwrite)
    planting(*names)()
    session.start()
    wait_until(lambda: camera.give(1, 0.1) or session.status().frames > 2)
    session.stop()
    camera.end()
    assert session.wait(60) and session.error is None
    kept = sorted(name for name, data in contents(".").items() if data == MINE)
    assert kept == ([] if overwrite else names)
    recorded = dict(session.recorded)
    assert recorded["mask"].name == ("m.mkv" if overwrite else "m-new1.mkv")
    assert len(read_video(recorded["mask"])) >= len(rows(recorded["boxes"])) > 2
    assert sum("appeared" in each.text for each in session.take_notices()) == 2 * (not overwrite)


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")
def test_a_live_clip_takes_a_free_name_which_the_command_is_told():
    results = [LiveResult(draw(index), truth(index), index, index / RATE) for index in range(40)]
    command, warnings = ["sh", "-c", 'echo "$BGSUB_CLIP" >> told'], []
    paths = {"clips": Path("clips")}
    journal = Journal(paths, results[0], Settings(padding=0), "camera", command, warnings.append)
    planting("clips/event-0001.mp4")()
    for result in results:
        journal.add(result)
    journal.close()
    assert Path("clips/event-0001.mp4").read_bytes() == MINE
    (told,) = set(Path("told").read_text().splitlines())
    assert len(read_video(told)) == 20
    assert [each.rpartition(" ")[2] for each in warnings] == ["clips/event-0001-new1.mp4"]
