import zipfile
from pathlib import Path

import numpy as np
import pytest
from drawn_scenes import backdrop, crossing, ellipse, f_measure, film, paint

from bgsub import BackgroundSubtractor
from bgsub._errors import InputError, OutputError
from bgsub.scene import Model, Segmenter, learn
from bgsub.scene.model.grid import bgr_levels

pytestmark = pytest.mark.usefixtures("by_threshold")

# Each was written by its format, and never to be written again: every later release opens them.
STORED = Path(__file__).with_name("model-format-1.npz")
STORED_2 = Path(__file__).with_name("model-format-2.npz")
SHAPE = 48, 64
PERSON = ellipse(30, 24, 8, 14, SHAPE)


def test_format_1_opens_whole_and_works():
    model = Model.load(STORED)
    assert (model.width, model.height, model.rank, model.grid.factor) == (64, 48, 2, 2)
    [view] = model.views
    with np.load(STORED) as stored:
        for name in "states", "samples", "detail":
            assert np.array_equal(getattr(view, name), stored[name])
        assert np.array_equal(model.sampled_frames, stored["sampled_frames"])
        modes = [bgr_levels(mode).transpose(2, 0, 1) for mode in view.basis]
        np.testing.assert_allclose(modes, stored["basis"], atol=1e-3)
        blue, green, red = 0.114, 0.587, 0.299
        weights = [blue**2, green**2, red**2, 2 * blue * green, 2 * blue * red, 2 * green * red]
        luma_variance = np.tensordot(weights, stored["covariance"], 1)
        np.testing.assert_allclose(view.noise[0], luma_variance, rtol=1e-4)
    frame = paint(backdrop(0, *SHAPE) * 0.8, PERSON).astype(np.uint8)
    assert f_measure([Segmenter(model).mask(frame)], [PERSON]) > 0.95
    assert f_measure([BackgroundSubtractor(model=STORED).apply(frame)], [PERSON]) > 0.95


def test_a_migrated_model_is_the_same_once_saved(tmp_path):
    Model.load(STORED).save(tmp_path / "again.npz")
    assert np.array_equal(
        Model.load(tmp_path / "again.npz").picture(), Model.load(STORED).picture()
    )


def test_format_2_has_both_its_views_and_what_was_left_behind():
    """It was learned from two scenes in turn, with a bag left in the first after 5 seconds."""
    segmenter = Segmenter(Model.load(STORED_2), hold=3)
    for seed in 0, 1:
        frame = paint(backdrop(seed, *SHAPE), PERSON).astype(np.uint8)
        assert f_measure([segmenter.mask(frame)], [PERSON]) > 0.95
    bag = paint(backdrop(0, *SHAPE), ellipse(50, 30, 6, 6, SHAPE), (20, 20, 20)).astype(np.uint8)
    assert segmenter.mask(bag, 6.0).any()
    assert not segmenter.mask(bag, 10.0).any()


def test_saving_loses_nothing(tmp_path):
    Model.load(STORED_2).save(tmp_path / "again.npz")
    with np.load(STORED_2) as before, np.load(tmp_path / "again.npz") as after:
        assert set(before) == set(after)
        assert all(np.array_equal(before[name], after[name]) for name in before)


def test_the_record_is_saved_and_checked(tmp_path):
    frames, _ = film(lambda index: (paint(backdrop(), crossing(index, 0)), None), 20)
    model, path = learn(frames), tmp_path / "model.npz"
    model.save(path)
    cell_history = Model.load(path).views[0].cell_history
    assert np.array_equal(cell_history.shares, model.views[0].cell_history.shares)
    assert cell_history.seconds == pytest.approx(0.8)
    arrays = dict(np.load(path))
    for name, wrong in (
        ("record_0", cell_history.shares[:2]),
        ("record_0", -cell_history.shares),
        ("watched_0", -1.0),
    ):
        np.savez(path, **arrays | {name: wrong})
        with pytest.raises(InputError, match="its record"):
            Model.load(path)


def test_a_swarms_noise_takes_the_place_of_the_cells_own(tmp_path):
    with np.load(STORED_2) as stored:
        np.savez(tmp_path / "model.npz", **stored, swarm_noise=np.float64(0.5))
        assert stored["noise_0"].max() > 0.25
        noise = Model.load(tmp_path / "model.npz").views[0].noise
        assert np.array_equal(noise, stored["noise_0"].clip(max=0.25))


def test_a_failed_save_leaves_nothing(tmp_path):
    (tmp_path / "taken.npz").mkdir()
    with pytest.raises(OutputError, match="cannot write"):
        Model.load(STORED).save(tmp_path / "taken.npz")
    assert [path.name for path in tmp_path.iterdir()] == ["taken.npz"]


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("bgsub_model", None, "not a bgsub model"),
        ("bgsub_model", lambda version: version + 2, "needs a newer bgsub"),
        ("basis", None, "`basis` is missing"),
        ("basis", lambda basis: basis[:, :, 1:], "basis does not match"),
        ("basis", lambda basis: basis * np.nan, "not finite"),
        ("basis", lambda basis: basis.astype(object), "holds object"),
        ("states", lambda states: states[:, :1], "states do not match"),
        ("covariance", np.negative, "noise is negative"),
        ("samples", lambda samples: samples + 10**6, "off the picture"),
        ("detail", lambda detail: detail[1:], "detail does not match"),
        ("size", lambda size: size * 0, "size is impossible"),
        ("views", lambda views: views + 1, "`basis_2` is missing"),
        ("noise_1", np.negative, "noise is negative"),
        ("changes_0", lambda changes: changes + 40, "change is off the picture"),
        ("offsets_0", lambda offsets: offsets[1:], "changes do not match"),
    ],
)
def test_wrong_contents_are_named(tmp_path, name, change, cause):
    with np.load(STORED_2 if name == "views" or name[-1].isdigit() else STORED) as stored:
        arrays = dict(stored)
    old = arrays.pop(name)
    np.savez(tmp_path / "model.npz", **arrays, **({name: change(old)} if change else {}))
    with pytest.raises(InputError, match=cause):
        Model.load(tmp_path / "model.npz")


def test_damage_is_refused_or_harmless(tmp_path):
    whole, path, random = STORED.read_bytes(), tmp_path / "model.npz", np.random.default_rng(0)
    for length in 0, 10, len(whole) // 2, len(whole) - 1:
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match="damaged"):
            Model.load(path)
    basis = Model.load(STORED).views[0].basis
    for place in [*random.integers(0, len(whole), 50), *range(200), *range(-600, 0)]:
        damaged = bytearray(whole)
        damaged[place] ^= 1 << random.integers(8)
        path.write_bytes(damaged)
        try:
            model = Model.load(path)
        except InputError:
            continue
        assert np.array_equal(model.views[0].basis, basis)


def test_an_oversized_model_is_refused_before_it_is_unpacked(tmp_path):
    (tmp_path / "model.npz").write_bytes(STORED.read_bytes())
    with zipfile.ZipFile(tmp_path / "model.npz", "a") as archive:
        archive.writestr("more.npy", b"")
        archive.getinfo("more.npy").file_size = 2**31 + 1
    with pytest.raises(InputError, match="too large"):
        Model.load(tmp_path / "model.npz")
