"""A camera that moves, from frames to what the user is told."""

import json
import tracemalloc

import cv2
import numpy as np
import pytest
from drawn_scenes import f_measure, live_masks
from moving_scenes import landscape, pan, save, shoot, stroll, view
from visit_clips import read_video

import bgsub
from bgsub.cli import main
from bgsub.jobs.batch import tasks
from bgsub.scene.align import tuning

pytestmark = pytest.mark.usefixtures("by_threshold")


@pytest.fixture(scope="module")
def panned(tmp_path_factory):
    frames, truths = shoot(pan, stroll)
    return save(tmp_path_factory.mktemp("moving") / "pan.mkv", frames), frames, truths


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def file_masks(frames, **settings):
    return [result.mask for result in bgsub.segment(save("clip.mkv", frames), **settings)]


def command(capsys, *words):
    """The exit code, the facts and the warnings."""
    code = main([*map(str, words), "--json", "--quiet", "--overwrite"])
    printed = capsys.readouterr()
    return code, json.loads(printed.out) if code == 0 else None, printed.err


@pytest.mark.parametrize("flags", [[], ["--online"]])
def test_a_pan_is_found_followed_and_reported(panned, capsys, flags):
    path, _, truths = panned
    outputs = "-o", "masks.mkv", "--save-background", "ground.png"
    code, facts, warnings = command(capsys, "run", path, *outputs, *flags)
    assert (code, facts["camera"], warnings) == (0, "moving", "")
    assert f_measure(read_video("masks.mkv"), truths) > 0.9
    assert abs(cv2.imread("ground.png") - view(landscape(), *pan(59))).mean() < 6


def test_the_user_can_overrule_auto(panned, capsys):
    path, frames, _ = panned
    assert command(capsys, "run", path, "--end", "20", "--camera", "fixed")[1]["camera"] == "fixed"
    still = save("still.mkv", frames[:1] * 5)
    assert command(capsys, "run", still)[1]["camera"] == "fixed"
    assert main(["run", str(still), "--camera", "moving", "--overwrite"]) == 0
    assert "moving camera" in capsys.readouterr().out


@pytest.mark.parametrize("online", [False, True])
@pytest.mark.weights
def test_somebody_who_stops_joins_the_background_after_the_hold(online):
    frames, truths = shoot(
        lambda i: (200 + 25 * np.sin(i / 14),), lambda i: max(320 - 8 * i, 200), 80
    )
    results = bgsub.segment(save("clip.mkv", frames, rate=5), hold=3, online=online)
    masks = [each.mask for each in results]
    assert f_measure(masks[:11], truths[:11]) > 0.7
    assert np.count_nonzero(masks[-10:]) < 0.05 * np.count_nonzero(truths[-10:])


@pytest.mark.parametrize("words", [["run"], ["run", "--online"]])
def test_a_cut_and_a_blank_are_named_and_flood_nothing(panned, capsys, words):
    after, _ = shoot(pan, lambda _: None, 20, landscape(1))
    blank = [np.full_like(after[0], 90)] * 3
    path = save("cut.mkv", panned[1][:30] + after[:10] + blank + after[10:])
    code, _, warnings = command(capsys, *words, path, "-o", "masks.mkv")
    assert code == 0
    assert "could not be followed in frames 30, 40-43 " in warnings
    masks = read_video("masks.mkv")
    assert masks[:30].any()
    assert not masks[30:].any()


def test_a_file_with_two_set_positions_is_fixed_and_floods_nothing_in_silence(capsys):
    frames, truths = shoot(
        lambda i: (200 + 22 * np.clip(i - 50, 0, 6),), lambda i: 110 + 4 * i - 80 * (i > 53), 110
    )
    _, facts, warnings = command(capsys, "run", save("two.mkv", frames), "-o", "masks.mkv")
    masks = read_video("masks.mkv")
    assert facts["camera"] == "fixed"
    assert min(f_measure(masks[s], truths[s]) for s in (np.s_[:50], np.s_[56:])) > 0.9
    assert (masks.mean(axis=(1, 2)).max() > 255 / 5) == ("the camera moves in frame" in warnings)


def test_bgsub_live_warns_of_a_cut_too(panned, capsys):
    after, _ = shoot(pan, lambda _: None, 5, landscape(1))
    path = save("cut.mkv", panned[1][:5] + after, rate=10)
    assert main(["live", str(path), "--no-window", "--camera", "moving", "--json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["camera"] == "moving"
    assert "could not be followed in frame" in printed.err


@pytest.mark.slow
def test_threads_spans_and_batch_parts_agree(monkeypatch, capsys):
    """With short epochs, so that the later parts start in the middle of the file."""
    for name, value in {"EPOCH": 6, "REACH": 5, "TRACK_FRAMES": 8}.items():
        monkeypatch.setattr(tuning, name, value)
    monkeypatch.setattr(tasks, "_LONGEST_PART", 6)
    frames, _ = shoot(pan, lambda i: stroll(min(i, 20)) + 3 * max(i - 48, 0), 66)
    straight = np.array(file_masks(frames, threads=1))
    assert straight[50:].any()
    assert np.array_equal(straight, file_masks(frames, threads=3))
    assert np.array_equal(straight[47:59], file_masks(frames, start=47, end=59, camera="moving"))
    _, facts, _ = command(capsys, "batch", "clip.mkv", "-o", "out")
    assert facts["videos"][0]["camera"] == "moving"
    assert np.array_equal(straight, read_video(facts["videos"][0]["output"]))


def test_regions_stay_with_the_frame(panned):
    masks = np.array(file_masks(panned[1], ignore=["0,0 80,120"]))
    assert not masks[..., :80].any()
    assert f_measure(masks[..., 81:], np.array(panned[2])[..., 81:]) > 0.9


def test_a_given_background_means_a_fixed_camera(panned, capsys):
    path = panned[0]
    code, _, warnings = command(capsys, "fit", path, "-o", "model.npz")
    assert code == 0
    assert "the camera moves" in warnings
    code, facts, warnings = command(capsys, "run", path, "--model", "model.npz")
    assert (code, facts["camera"]) == (0, "fixed")
    assert "the camera moves" in warnings
    for words in (
        ["run", path, "--model", "model.npz"],
        ["run", path, "--background", path],
        ["fit", path, "-o", "other.npz"],
    ):
        code, _, error = command(capsys, *words, "--camera", "moving")
        assert code != 0
        assert "moving" in error and error.count("\n") == 1
    with pytest.raises(bgsub.BgsubError, match="moving"):
        bgsub.BackgroundSubtractor(model="model.npz", camera="moving")
    with pytest.raises(bgsub.BgsubError, match="auto, fixed or moving"):
        bgsub.BackgroundSubtractor(camera="pan")


def test_live_a_camera_that_sets_out_and_settles_is_followed_for_that_time():
    frames, _ = shoot(
        lambda i: (200 + 3 * np.clip(i - 40, 0, 12),), lambda i: max(350 - 5 * i, 220), 130
    )
    subtractor, moving = bgsub.BackgroundSubtractor(fps=5), []
    for frame in frames:
        subtractor.apply(frame)
        moving.append(subtractor.camera_is_moving)
    assert (any(moving[:40]), all(moving[46:90]), any(moving[110:])) == (False, True, False)


@pytest.mark.slow
def test_live_memory_is_flat_over_a_long_pan(monkeypatch):
    monkeypatch.setattr(tuning, "REACH", 8)
    frames, _ = shoot(lambda i: (100 + 6 * i,), lambda _: None, 100)
    subtractor, sizes = bgsub.BackgroundSubtractor(camera="moving"), []
    subtractor.apply(frames[0])
    tracemalloc.start()
    for frame in frames[1:]:
        subtractor.apply(frame)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert max(sizes[70:]) < 1.1 * max(sizes[20:40])


@pytest.mark.parametrize("shape", [(1, 1), (3, 40), (300, 9, 4)])
def test_frames_too_small_to_follow(shape):
    frames = np.random.default_rng(0).integers(0, 256, (3, *shape), np.uint8)
    assert [mask.shape for mask in live_masks(frames)] == [shape[:2]] * 3
    with pytest.raises(bgsub.BgsubError, match="too small to follow"):
        live_masks(frames, camera="moving")
