"""A model file that was changed in any way is refused with a BgsubError, or else it works."""

import io
import zipfile
from pathlib import Path

import numpy as np
import pytest
from drawn_scenes import backdrop, ellipse, paint
from hypothesis import given
from hypothesis import strategies as st

from bgsub import BackgroundSubtractor, BgsubError
from bgsub.scene import Model

STORED = (Path(__file__).parents[1] / "scene" / "model-format-1.npz").read_bytes()
with zipfile.ZipFile(io.BytesIO(STORED)) as archive:
    MEMBERS = {name: archive.read(name) for name in archive.namelist()}
    DIRECTORY_START = archive.start_dir
NAMES = st.sampled_from(sorted(MEMBERS))
FRAME = paint(backdrop(0, 48, 64) * 0.8, ellipse(30, 24, 8, 14, (48, 64))).astype(np.uint8)
EXTREMES = [0, 1, -1, 2, 63, 255, 65535, 1e-30, 1e6, -1e6, 9e11, 2**31, 2**62, np.nan, np.inf]
RESHAPINGS = [
    np.ravel,
    np.transpose,
    np.asfortranarray,
    lambda array: array[None],
    lambda array: array.ravel()[:0],
    lambda array: np.atleast_1d(array)[:0],
    lambda array: np.atleast_1d(array)[:1],
    lambda array: np.atleast_1d(array)[..., 1:],
    lambda array: np.repeat(np.atleast_1d(array), 2, axis=0),
    lambda array: array.ravel()[0],
    lambda array: array.astype(array.dtype.newbyteorder()),
    *(lambda array, kind=kind: array.astype(kind) for kind in ("f8", "i4", "c8", "U3", "O")),
]


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()


@st.composite
def overwritten(draw, data, start, stop):
    changed = bytearray(data)
    for _ in range(draw(st.integers(1, 4))):
        changed[draw(st.integers(start, stop - 1))] = draw(st.integers(0, 255))
    return bytes(changed)


@st.composite
def with_a_changed_header(draw):
    """The checksums are right, so the header is parsed."""
    name = draw(NAMES)
    return zipped(MEMBERS | {name: draw(overwritten(MEMBERS[name], 0, 80))})


@st.composite
def with_a_changed_array(draw):
    name = draw(NAMES)
    array = np.load(io.BytesIO(MEMBERS[name]))
    if draw(st.booleans()):
        array = draw(st.sampled_from(RESHAPINGS))(array)
    else:
        with np.errstate(all="ignore"):
            value = np.array(draw(st.sampled_from(EXTREMES))).astype(array.dtype)
        array.flat[draw(st.slices(array.size))] = value
    np.save(file := io.BytesIO(), array)
    return zipped(MEMBERS | {name: file.getvalue()})


MUTATIONS = {
    "cut short": st.integers(0, len(STORED) - 1).map(lambda size: STORED[:size]),
    "any bytes": overwritten(STORED, 0, len(STORED)),
    "the directory": overwritten(STORED, DIRECTORY_START, len(STORED)),
    "a header": with_a_changed_header(),
    "an array": with_a_changed_array(),
    "one missing": NAMES.map(lambda gone: zipped({n: d for n, d in MEMBERS.items() if n != gone})),
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("models") / "changed.npz"


@pytest.mark.parametrize("mutation", MUTATIONS)
@given(data=st.data())
def test_a_changed_model_is_refused_or_works(mutation, path, data):
    path.write_bytes(data.draw(MUTATIONS[mutation]))
    try:
        model = Model.load(path)
    except BgsubError as error:
        assert str(path) in str(error)
        with pytest.raises(BgsubError):
            BackgroundSubtractor(model=path)
        return
    subtractor, frame = BackgroundSubtractor(model=path), FRAME[: model.height, : model.width]
    for _ in range(3):
        mask = subtractor.apply(frame)
        assert mask.shape == frame.shape[:2] and np.isin(mask, (0, 255)).all()
    assert subtractor.getBackgroundImage().shape == frame.shape
