"""Runs that mask only around motion: for tables alone, and with --quick."""

import json
from itertools import pairwise

import numpy as np
import pytest
from quiet_archive import COUNT, KEYS, VISITS, ends, save_archive
from thresholding import thresholded

from bgsub._errors import Cancelled, InputError
from bgsub._settings import Output, Settings
from bgsub.cli import main
from bgsub.jobs.fit import learn_background
from bgsub.jobs.run import run
from bgsub.masking import prescan
from bgsub.masking.maskers import FixedMasker
from bgsub.masking.packet_sizes import may_hide_motion, sizes_by_stretch
from bgsub.media.read.ffmpeg.coded import CodedFile
from bgsub.media.read.ffmpeg.timeline import read_timeline

pytestmark = pytest.mark.usefixtures("by_threshold")


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    return save_archive(tmp_path_factory.mktemp("archive") / "yard.mp4")


@pytest.fixture(scope="module")
def model(archive):
    path = archive.with_name("model.npz")
    with thresholded():
        learn_background(archive, Settings(empty_range="0-130")).model.save(path)
    return path


@pytest.fixture
def scan(model):
    def scan(source, outputs=(), **settings):
        settings = Settings(**{"model": model, "camera": "fixed", "threads": 1} | settings)
        return run(source, outputs, settings, on_activity=lambda _: None)

    return scan


@pytest.fixture
def masked(monkeypatch):
    """The frames of which a mask is made."""
    indices, look = set(), FixedMasker.detect

    def noting(self, frame):
        indices.add(frame.index)
        return look(self, frame)

    monkeypatch.setattr(FixedMasker, "detect", noting)
    return indices


def found(result):
    return [(event.first_frame, event.last_frame) for event in result.events]


@pytest.mark.slow
def test_tables_alone_are_those_of_a_full_run_from_far_fewer_masks(scan, masked, tmp_path):
    count = 2 * COUNT
    archive = save_archive(tmp_path / "yard.mp4", range(count))

    def tables(name, *others, **settings):
        kinds = "events", "boxes", "tracks"
        outputs = [Output(kind, tmp_path / f"{name}-{kind}.csv") for kind in kinds]
        result = scan(archive, [*outputs, *others], **settings)
        assert (found(result), result.unseen_frames) == (ends(), None)
        return [output.path.read_text() for output in outputs]

    alone = tables("alone")
    # A visit is judged by the seconds around it. Elsewhere, a few frames are enough.
    assert len(masked) < count * 0.6
    quiet = range(VISITS[-1].stop + 4 * KEYS, count)
    assert len(masked.intersection(quiet)) < len(quiet) * 0.2
    assert tables("threaded", threads=3) == alone
    assert tables("full", Output("masks", tmp_path / "masks.mkv")) == alone
    assert len(masked) == count


@pytest.mark.weights
def test_the_networks_boxes_alone_are_those_of_a_full_run(archive, scan, tmp_path):
    alone, full = (Output("boxes", tmp_path / name) for name in ("alone.csv", "full.csv"))
    assert found(scan(archive, [alone], end=300))
    scan(archive, [full, Output("masks", tmp_path / "masks.mkv")], end=300)
    assert alone.path.read_text() == full.path.read_text()


def test_a_blip_of_one_frame_is_not_passed_over(scan, tmp_path):
    blips = [range(index, index + 1) for index in (30, 81, 132, 183)]  # in each kind of frame
    video = save_archive(tmp_path / "blips.mp4", range(220), blips)
    assert found(scan(video, event_length=0)) == ends(blips)


def test_what_is_ignored_costs_no_masks(archive, scan, masked):
    assert found(scan(archive, ignore=["0,40 160,105"])) == []
    assert len(masked) < COUNT * 0.2
    assert found(scan(archive, ignore=["0,0 160,40"], start=100, end=250)) == ends(VISITS[:1])


@pytest.mark.parametrize("threads", [1, 3])
def test_quick_finds_whole_visits_at_keyframes_and_between_them(archive, scan, threads):
    result = scan(archive, quick=True, threads=threads)
    assert found(result) == ends()
    assert result.frames == range(COUNT)
    assert COUNT * 0.3 < result.unseen_frames < COUNT - sum(map(len, VISITS))


def test_quick_follows_an_event_back_through_what_it_had_skipped(scan, tmp_path, monkeypatch):
    """The packets tell nothing, as at a constant rate, and only the last showing has a keyframe."""
    monkeypatch.setattr(prescan, "may_hide_motion", lambda each: np.zeros(len(each), bool))
    showings = [range(105, 120), range(130, 145), range(155, 170), range(180, 210)]
    video = save_archive(tmp_path / "shy.mp4", range(300), [range(30, 45), *showings])
    assert found(scan(video, quick=True)) == [(105, 209)]


def test_quick_skips_with_a_keyframe_every_ten_frames(scan, tmp_path):
    visit = range(141, 149)  # between two of them
    result = scan(save_archive(tmp_path / "yard.mp4", range(300), [visit], keys=10), quick=True)
    assert (found(result), result.warnings) == (ends([visit]), ())
    assert result.unseen_frames > 100


def test_quick_decodes_no_empty_keyframe_that_learning_has_read(archive, scan, monkeypatch):
    decoded, pictures = [], CodedFile.pictures

    def noting(self, frames):
        decoded.append(frames)
        return pictures(self, frames)

    monkeypatch.setattr(CodedFile, "pictures", noting)
    result = scan(archive, model=None, quick=True, input_fps=50)  # too many to sample evenly
    assert found(result) == ends()
    assert result.unseen_frames > COUNT * 0.3
    assert all(frames.start in VISITS[0] for frames in decoded if len(frames) == 1)


def test_quick_keeps_to_the_range(archive, scan):
    result = scan(archive, quick=True, start=160, end=365)
    assert (found(result), result.frames) == ([(160, 204), (356, 364)], range(160, 365))


def test_quick_reads_parts_as_one_recording(scan, tmp_path):
    edges = pairwise([0, 180, COUNT])  # in the first visit
    parts = [save_archive(tmp_path / f"{start}.mp4", range(start, stop)) for start, stop in edges]
    result = scan(parts, quick=True, threads=2)
    assert found(result) == ends()
    assert result.unseen_frames > COUNT * 0.2


@pytest.mark.parametrize(
    ("coding", "settings"),
    [({"keys": 250}, {}), ({"rate": 4}, {}), ({}, {"online": True})],
    ids=["rare keyframes", "slow frames", "online"],
)
def test_quick_skips_nothing_where_it_cannot_help(coding, settings, scan, tmp_path):
    video = save_archive(tmp_path / "yard.mp4", range(260), **coding)
    result = scan(video, quick=True, **settings)
    assert (len(result.events), result.unseen_frames) == (1, 0)


@pytest.mark.parametrize("coding", [{"layout": "yuv420p10le"}, {"codec": "mpeg4"}], ids=str)
def test_quick_takes_other_codings(coding, scan, tmp_path):
    video = save_archive(tmp_path / "yard.mkv", range(300), **coding)
    result = scan(video, quick=True)
    assert found(result) == ends(VISITS[:1])
    assert result.unseen_frames > KEYS


def test_damage_in_an_empty_stretch_is_still_reported(archive, scan, tmp_path):
    packets, data = read_timeline(archive).packets, bytearray(archive.read_bytes())
    start, size = int(packets.position[275]), int(packets.size[275])
    data[start + size // 2 : start + size] = bytes(size - size // 2)
    (video := tmp_path / "damaged.mp4").write_bytes(data)
    for quick in (False, True):
        result = scan(video, quick=quick)
        assert "decoded with errors" in result.damage
        assert result.frames == range(COUNT)


def test_an_end_that_cannot_be_decoded_is_damage_and_no_failure(archive, scan, tmp_path):
    packets, data = read_timeline(archive).packets, bytearray(archive.read_bytes())
    start, stop = int(packets.position[250]), int(packets.position[-1] + packets.size[-1])
    data[start:stop] = bytes(stop - start)
    (video := tmp_path / "damaged.mp4").write_bytes(data)
    result = scan(video, quick=True)
    assert (found(result), result.frames) == (ends(VISITS[:1]), range(250))
    assert "350 of 600 frames could not be decoded" in result.damage


def test_a_scan_can_be_stopped_while_nothing_moves(archive, model, masked):
    settings = Settings(model=model, quick=True, threads=1)
    with pytest.raises(Cancelled):
        run(archive, [], settings, cancel=lambda: bool(masked))
    assert max(masked) < VISITS[0].start


def test_packets_point_to_the_stretch_with_a_bulge():
    sizes = np.tile([9000.0, *[100, 100, 900] * 8], 12) * np.random.default_rng(0).normal(
        1, 0.03, 300
    )
    sizes[130:138] *= 1.2
    keys = np.arange(0, 300, 25)
    stretches = sizes_by_stretch(sizes, keys, [range(key, key + 25) for key in keys])
    assert np.flatnonzero(may_hide_motion(stretches)).tolist() == [5]
    assert may_hide_motion(stretches[:4]).all()  # too few to know what is usual


def test_quick_refuses_what_needs_every_frame_by_name(archive, scan, tmp_path, capfd):
    with pytest.raises(InputError, match=r"cannot write tracks \(--tracks\):"):
        scan(archive, [Output("tracks", tmp_path / "tracks.csv")], quick=True)
    outputs = ["--events", "e.csv", "--boxes", "b.csv", "--save-background", "b.mp4"]
    for words, names in [
        (["run", archive], "masks (--output):"),
        (["run", archive, *outputs], "boxes (--boxes) or background (--save-background):"),
        (["batch", archive, "-o", tmp_path / "out", "--export", "events,overlay"], "overlay"),
    ]:
        assert main([*map(str, words), "--quick"]) == 2
        assert f"cannot write {names}" in capfd.readouterr().err
    assert not [*tmp_path.iterdir()]


def test_the_summary_and_the_page_say_what_quick_can_miss(archive, model, tmp_path, capfd):
    """Of a stretch in which no frame but the keyframes needs a mask."""
    (config := tmp_path / "quick.toml").write_text("quick = true")
    page, still = tmp_path / "page.html", tmp_path / "background.png"
    words = archive, "--model", model, "--config", config, "--start", 375, "--end", 575
    assert main(["run", *map(str, (*words, "--report", page, "--save-background", still))]) == 0
    for text in (capfd.readouterr().out, page.read_text("utf-8")):
        assert "can miss a small or faint visit between two keyframes" in text
    assert still.exists()


def test_a_batch_takes_a_full_result_for_a_quick_one_but_not_the_reverse(
    archive, model, tmp_path, capfd
):
    def batch(folder, *flags):
        words = archive, "-o", tmp_path / folder, "--model", model, "--export", "events", *flags
        main(["batch", *map(str, words), "--json"])
        return json.loads(capfd.readouterr().out)["videos"][0]

    quick = batch("quick", "--quick")
    assert (quick["events"], quick["unseen_frames"] > 0) == (len(VISITS), True)
    assert batch("quick", "--quick") == quick | {"status": "skipped"}
    assert "made with other settings" in batch("quick")["error"]
    assert batch("full")["unseen_frames"] is None
    again = batch("full", "--quick")
    assert (again["status"], again["unseen_frames"]) == ("skipped", 0)
