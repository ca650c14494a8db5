import os
import threading
import weakref

import numpy as np
import pytest
from visit_clips import (
    COUNT,
    RATE,
    VISITS,
    draw,
    everything_in,
    overlap,
    read_times,
    read_video,
    save_visits,
    yard,
)

import bgsub
from bgsub._errors import Cancelled, InputError, OutputError
from bgsub._settings import Output, Settings, Stretch, Time
from bgsub.exports.tables.table import TableSink
from bgsub.jobs.fit import fit, learn_background
from bgsub.jobs.run import run
from bgsub.masking import file_pass
from bgsub.masking.maskers import FixedMasker
from bgsub.media import MaskWriter, PlayableWriter, Video, write_picture
from bgsub.runtime import progress
from bgsub.scene import Segmenter

pytestmark = pytest.mark.usefixtures("by_threshold")


def masks_of(source, tmp_path, **settings):
    run(source, [Output("masks", tmp_path / "masks.mkv")], Settings(**settings), overwrite=True)
    return read_video(tmp_path / "masks.mkv")


def many_outputs(folder):
    names = {"masks": "m.mkv", "overlay": "o.mp4", "cutout": "c", "boxes": "b.csv"}
    names |= {"events": "e.json", "clips": "clips", "plot": "p.png", "background": "b.png"}
    return [Output(kind, folder / name) for kind, name in names.items()]


def job_threads():
    return [each for each in threading.enumerate() if each.name.startswith("bgsub_")]


@pytest.mark.weights
def test_masks_are_exact_and_do_not_depend_on_threads(visits, tmp_path):
    masks = masks_of(visits, tmp_path, threads=3)
    assert set(np.unique(masks)) == {0, 255}
    assert overlap(masks) > 0.7
    assert read_times(tmp_path / "masks.mkv") == pytest.approx(read_times(visits))
    np.testing.assert_array_equal(masks_of(visits, tmp_path, threads=1), masks)


def test_a_saved_model_gives_the_same_masks_on_any_part(visits, tmp_path):
    fit(visits, tmp_path / "model.npz", Settings())
    whole = masks_of(visits, tmp_path)
    part = masks_of(visits, tmp_path, model=tmp_path / "model.npz", start=Time(0.6), end=75)
    assert overlap(part, range(15, 75)) > 0.85
    np.testing.assert_array_equal(part, whole[15:75])


def test_an_empty_scene_finds_what_never_moves(tmp_path):
    parked = save_visits(tmp_path / "parked.mkv", [0, 1, 2] + [20] * 17)
    write_picture(tmp_path / "empty.png", draw(0))
    clip = save_visits(tmp_path / "empty.mkv", range(8))
    for source in (
        {"background": tmp_path / "empty.png"},
        {"background": clip},
        {"empty_range": "0-3"},
    ):
        assert overlap(masks_of(parked, tmp_path, **source)[3:], [20] * 17) > 0.85


@pytest.mark.learns
def test_learning_says_which_frames_it_saw(visits):
    learned = learn_background(visits, Settings(empty_range=Stretch(40, Time(2))))
    assert learned.frame_numbers == tuple(range(40, 50))


@pytest.mark.weights
def test_online_is_the_subtractor_frame_by_frame(visits, tmp_path):
    subtractor = bgsub.BackgroundSubtractor(sensitivity=0.6, hold_seconds=0.2)
    expected = [subtractor.apply(draw(index), seconds=index / RATE) for index in range(COUNT)]
    masks = masks_of(visits, tmp_path, online=True, sensitivity=0.6, hold=0.2)
    np.testing.assert_array_equal(masks, expected)
    assert masks.any()


@pytest.mark.parametrize("online", [False, True])
@pytest.mark.parametrize("blind", [{"min_area": 2000}, {"threshold": 250}])
def test_mask_settings_reach_the_masks(blind, online, visits, tmp_path):
    assert overlap(masks_of(visits, tmp_path, end=30, online=online), range(30)) > 0.85
    assert not masks_of(visits, tmp_path, end=30, online=online, **blind).any()


def test_a_model_or_clip_of_another_size(visits, yard_model, tmp_path):
    small = tmp_path / "small.png"
    write_picture(small, yard(80, 60))
    fit(small, tmp_path / "small.npz", Settings())
    for source in ({"background": small}, {"model": tmp_path / "small.npz"}):
        with pytest.raises(InputError, match=r"small\.\w+ is 80x60, but .*visits.mkv is 160x120"):
            masks_of(visits, tmp_path, **source)
    with pytest.raises(InputError, match="the model is 160x120"):
        run(small, [], Settings(), model=yard_model)


def test_activity_without_any_output(visits, yard_model):
    seen = []
    result = run(visits, [], Settings(), model=yard_model, on_activity=seen.append)
    assert [each.frame for each in seen] == list(range(COUNT))
    assert [event.frames for event in result.events] == list(VISITS)


def break_after(good_calls, owner, method, error, monkeypatch):
    real, calls = getattr(owner, method), iter(range(10**6))

    def failing(*arguments):
        if next(calls) == good_calls:
            raise error
        return real(*arguments)

    monkeypatch.setattr(owner, method, failing)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    ("owner", "method", "good_calls"),
    [
        (Segmenter, "_residual", 30),
        (FixedMasker, "draw", 30),
        (MaskWriter, "write", 30),
        (MaskWriter, "write", COUNT - 1),
        (PlayableWriter, "write", COUNT + 5),  # in a clip
    ],
)
def test_a_fault_in_any_stage_leaves_nothing(
    owner, method, good_calls, threads, visits, yard_model, tmp_path, monkeypatch
):
    break_after(good_calls, owner, method, RuntimeError("broken"), monkeypatch)
    with pytest.raises(RuntimeError, match="broken"):
        run(visits, many_outputs(tmp_path), Settings(threads=threads), model=yard_model)
    assert everything_in(tmp_path) == job_threads() == []


@pytest.mark.parametrize(
    ("owner", "method", "good_calls", "error", "lost"),
    [
        (MaskWriter, "write", 3, OutputError, "m.mkv"),
        (TableSink, "finish", 0, OutputError, "b.csv"),
        (PlayableWriter, "write", 45, OutputError, "clips"),
        (Video, "frames", 1, InputError, "clips"),
    ],
)
def test_an_output_that_fails_costs_no_other(
    owner, method, good_calls, error, lost, visits, yard_model, tmp_path, monkeypatch
):
    break_after(good_calls, owner, method, error("broken"), monkeypatch)
    outputs, warnings = many_outputs(tmp_path), []
    with pytest.raises(OutputError, match=r"broken; wrote .*o\.mp4") as caught:
        run(visits, outputs, Settings(threads=2, end=40), model=yard_model, warn=warnings.append)
    assert lost not in str(caught.value).split("; wrote ")[1]
    assert set(os.listdir(tmp_path)) == {each.path.name for each in outputs} - {lost}
    assert len(read_video(tmp_path / "o.mp4")) == 40
    assert warnings == ["broken; going on with the other outputs"] * (owner is MaskWriter)


def test_a_run_ends_with_its_last_output(visits, yard_model, tmp_path, monkeypatch):
    break_after(3, MaskWriter, "write", OutputError("broken"), monkeypatch)
    outputs, seen = [Output("masks", tmp_path / "m.mkv")], []
    with pytest.raises(OutputError, match=r"^broken$"):
        run(visits, outputs, Settings(threads=1), model=yard_model, on_activity=seen.append)
    assert (len(seen), everything_in(tmp_path)) == (4, [])


def test_an_error_in_decoding_keeps_the_old_output(visits, yard_model, tmp_path, monkeypatch):
    real = Video.frames

    def failing(video, start, end):
        yield from real(video, start, 30)
        raise InputError("unplugged")

    monkeypatch.setattr(Video, "frames", failing)
    old = tmp_path / "m.mkv"
    old.write_text("last week's")
    with pytest.raises(InputError, match="unplugged"):
        run(visits, many_outputs(tmp_path), Settings(threads=2), model=yard_model, overwrite=True)
    assert (everything_in(tmp_path), old.read_text()) == (["m.mkv"], "last week's")


@pytest.mark.parametrize(
    "stage", [progress.READING, progress.LEARNING, progress.MASKING, progress.CLIPPING]
)
@pytest.mark.learns
def test_cancelling_in_any_stage_leaves_nothing(stage, visits, tmp_path):
    stages = []
    with pytest.raises(Cancelled):
        run(
            visits,
            many_outputs(tmp_path),
            Settings(threads=2, end=40),
            progress=lambda name, done, total: stages.append(name),
            cancel=lambda: stage in stages,
        )
    assert stages[-1] == stage
    assert everything_in(tmp_path) == job_threads() == []


def test_only_a_few_frames_are_held_at_once(visits, yard_model, tmp_path, monkeypatch):
    real, made, alive = Video.frames, [], []

    def watched(video, start, end):
        for frame in real(video, start, end):
            made.append(weakref.ref(frame.pixels))
            alive.append(sum(pixels() is not None for pixels in made))
            yield frame

    monkeypatch.setattr(Video, "frames", watched)
    # As with large frames, of which only so many may wait for those that follow.
    monkeypatch.setattr(file_pass, "_WAITING_BYTES", 10 * draw(0).nbytes)
    outputs = [each for each in many_outputs(tmp_path) if each.kind != "clips"]
    run(visits, outputs, Settings(threads=2), model=yard_model)
    assert len(alive) == COUNT
    assert max(alive) < 36
