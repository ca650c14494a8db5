import zipfile
from pathlib import Path

import numpy as np
import pytest
from drawn_scenes import backdrop, ellipse, f_measure, paint

from bgsub._errors import InputError, OutputError
from bgsub.scene import Model, Segmenter

# Written by format 1, and never to be written again: every later release has to open it.
STORED = Path(__file__).with_name("model-format-1.npz")


def test_format_1_opens_whole_and_works():
    model = Model.load(STORED)
    assert (model.width, model.height, model.rank, model.grid.factor) == (64, 48, 2, 2)
    with np.load(STORED) as stored:
        for name in set(stored) - {"bgsub_model", "size", "levels"}:
            assert np.array_equal(getattr(model, name), stored[name])
    person = ellipse(30, 24, 8, 14, (48, 64))
    frame = paint(backdrop(0, 48, 64) * 0.8, person).astype(np.uint8)
    assert f_measure([Segmenter(model).mask(frame)], [person]) > 0.95


def test_saving_loses_nothing(tmp_path):
    Model.load(STORED).save(tmp_path / "again.npz")
    with np.load(STORED) as before, np.load(tmp_path / "again.npz") as after:
        assert set(before) == set(after)
        assert all(np.array_equal(before[name], after[name]) for name in before)


def test_a_failed_save_leaves_nothing(tmp_path):
    (tmp_path / "taken.npz").mkdir()
    with pytest.raises(OutputError, match="cannot write"):
        Model.load(STORED).save(tmp_path / "taken.npz")
    assert [path.name for path in tmp_path.iterdir()] == ["taken.npz"]


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("bgsub_model", None, "not a bgsub model"),
        ("bgsub_model", lambda version: version + 1, "needs a newer bgsub"),
        ("basis", None, "`basis` is missing"),
        ("basis", lambda basis: basis[:, :, 1:], "basis does not match"),
        ("basis", lambda basis: basis * np.nan, "not finite"),
        ("basis", lambda basis: basis.astype(object), "holds object"),
        ("states", lambda states: states[:, :1], "states do not match"),
        ("covariance", np.negative, "noise is negative"),
        ("samples", lambda samples: samples + 10**6, "off the picture"),
        ("detail", lambda detail: detail[1:], "detail does not match"),
        ("size", lambda size: size * 0, "size is impossible"),
    ],
)
def test_wrong_contents_are_named(tmp_path, name, change, cause):
    with np.load(STORED) as stored:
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
    basis = Model.load(STORED).basis
    for place in [*random.integers(0, len(whole), 50), *range(200), *range(-600, 0)]:
        damaged = bytearray(whole)
        damaged[place] ^= 1 << random.integers(8)
        path.write_bytes(damaged)
        try:
            model = Model.load(path)
        except InputError:
            continue
        assert np.array_equal(model.basis, basis)


def test_an_oversized_model_is_refused_before_it_is_unpacked(tmp_path):
    (tmp_path / "model.npz").write_bytes(STORED.read_bytes())
    with zipfile.ZipFile(tmp_path / "model.npz", "a") as archive:
        archive.writestr("more.npy", b"")
        archive.getinfo("more.npy").file_size = 2**30
    with pytest.raises(InputError, match="too large"):
        Model.load(tmp_path / "model.npz")
