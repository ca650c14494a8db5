"""The model file: an .npz of plain arrays, versioned and checked. See docs/formats.md."""

import math
import os
import tokenize
import zipfile
import zlib
from dataclasses import replace
from typing import Any

import numpy as np

from bgsub._errors import InputError
from bgsub._staging import staged
from bgsub.scene.model.cell_history import CellHistory
from bgsub.scene.model.detail import detail_shape
from bgsub.scene.model.grid import FROM_BGR, Grid
from bgsub.scene.model.view import Change, View

VERSION = 2
MAX_RANK = 64
_MOST_BYTES = 2**31  # unpacked; an 8K model with the most views takes 1.3 GiB
_MOST_PIXELS = 2**26
_TYPES = {
    "basis": np.float32,
    "states": np.float32,
    "noise": np.float32,
    "samples": np.int64,
    "detail": np.uint16,
}
_LONG_AGO = -1e11  # seconds; stands for minus infinity, as a file holds finite numbers only

Contents = tuple[Grid, tuple[View, ...], np.ndarray]


def write_model(
    path: str | os.PathLike[str], grid: Grid, views: tuple[View, ...], sampled_frames: np.ndarray
) -> None:
    """Save a model atomically, so that a failure leaves any earlier file whole."""
    contents: dict[str, Any] = {
        "bgsub_model": np.int64(VERSION),
        "size": np.array([grid.width, grid.height, grid.factor, grid.smoothed], np.int64),
        "levels": np.array([grid.black, grid.gain], np.float64),
        "sampled_frames": sampled_frames,
        "views": np.int64(len(views)),
    }
    if grid.swarm_noise:
        contents["swarm_noise"] = np.float64(grid.swarm_noise)
    for number, view in enumerate(views):
        contents |= {f"{name}_{number}": getattr(view, name) for name in _TYPES}
        if view.cell_history:
            contents[f"record_{number}"] = view.cell_history.shares
            contents[f"watched_{number}"] = np.float64(view.cell_history.seconds)
        rows = [
            (max(since, _LONG_AGO), min(until, -_LONG_AGO), top, left, *offset.shape[1:])
            for since, until, top, left, offset in view.changes
        ]
        offsets = [change.offset.ravel() for change in view.changes]
        contents[f"changes_{number}"] = np.array(rows, np.float64).reshape(-1, 6)
        contents[f"offsets_{number}"] = np.concatenate([np.zeros(0, np.float32), *offsets])
    with staged(path, keep_if_refused=False) as partial, partial.open("wb") as file:
        np.savez(file, **contents)


def read_model(path: str | os.PathLike[str]) -> Contents:
    """Return a model file's grid, views and sampled frames, or raise `InputError`."""
    try:
        with zipfile.ZipFile(path) as archive:
            return _read_checked(archive)
    except InputError as error:
        raise InputError(f"{path} {error}") from None
    except zipfile.BadZipFile as error:
        raise InputError(f"{path} is damaged, or is not a bgsub model: {error}") from error
    except OSError as error:
        raise InputError(f"cannot read the model {path}: {error.strerror or error}") from error
    except (ValueError, EOFError, RuntimeError, zlib.error, tokenize.TokenError) as error:
        raise InputError(f"{path} is a damaged model: {error}") from error


def _read_checked(archive: zipfile.ZipFile) -> Contents:
    """Read a model of any released format, and raise InputError if it is not valid."""
    if "bgsub_model.npy" not in archive.namelist():
        raise InputError("is not a bgsub model; make one with `bgsub fit`")
    version = _read_array(archive, "bgsub_model", np.int64)
    _require(version.shape == () and version >= 1, "its version is not a number from 1 up")
    if version > VERSION:
        raise InputError(f"has model format {version}, and needs a newer bgsub")
    unpacked = sum(entry.file_size for entry in archive.infolist())
    if unpacked > _MOST_BYTES:
        raise InputError(
            f"is too large for a model: {unpacked >> 20} MiB, over the limit of {_MOST_BYTES >> 20}"
        )
    size = _read_array(archive, "size", np.int64)
    levels = _read_array(archive, "levels", np.float64)
    _require(size.shape == (4,) and size[:3].min() >= 1 and size[2] <= 64, "its size is impossible")
    _require(levels.shape == (2,) and 0 <= levels[0] <= 255, "its black level is impossible")
    _require(1 <= levels[1] <= 128, "its gain is impossible")
    black, gain = levels.tolist()
    width, height, factor, smoothed = size.tolist()
    grid = Grid(width, height, factor, black, gain, bool(smoothed))
    _require(grid.width * grid.height <= _MOST_PIXELS, "its frames are too large")
    sampled_frames = _read_array(archive, "sampled_frames", np.int64)
    _require(sampled_frames.ndim == 1, "its sampled frames are not a list")
    if version == 1:
        return grid, (_checked(grid, _migrated_view(archive, grid)),), sampled_frames
    count = _read_array(archive, "views", np.int64)
    _require(count.shape == () and 1 <= count <= 64, "its number of views is impossible")
    views = [_checked(grid, _read_view(archive, grid, number)) for number in range(count)]
    if "swarm_noise.npy" in archive.namelist():
        noise = _read_array(archive, "swarm_noise", np.float64)
        _require(noise.shape == () and 0 <= noise <= 255, "its swarm's noise is impossible")
        grid = replace(grid, swarm_noise=float(noise))
        # A view with no cell history is from 0.2.0, whose noise includes the swarm.
        views = [
            view
            if view.cell_history
            else replace(view, noise=np.minimum(view.noise, float(noise) ** 2))
            for view in views
        ]
    return grid, tuple(views), sampled_frames


def _read_view(archive: zipfile.ZipFile, grid: Grid, number: int) -> View:
    arrays = {name: _read_array(archive, f"{name}_{number}", kind) for name, kind in _TYPES.items()}
    table = _read_array(archive, f"changes_{number}", np.float64)
    offsets = _read_array(archive, f"offsets_{number}", np.float32)
    _require(table.shape[1:] == (6,) and offsets.ndim == 1, "its changes are not a table")
    boxes = table[:, 2:].astype(np.int64)
    corners, shapes = np.hsplit(boxes, 2)
    inside = (boxes >= [0, 0, 1, 1]).all() and (corners + shapes <= grid.shape).all()
    _require(inside, "a change is off the picture")
    sizes = 3 * shapes.prod(axis=1)
    _require(sizes.sum() == len(offsets), "its changes do not match their sizes")
    changes = (
        Change(since, until, top, left, offset.reshape(3, rows, columns))
        for (since, until), (top, left, rows, columns), offset in zip(
            table[:, :2].tolist(), boxes.tolist(), np.split(offsets, sizes.cumsum()), strict=False
        )
    )
    return View(
        **arrays, changes=tuple(changes), cell_history=_read_cell_history(archive, grid, number)
    )


def _read_cell_history(archive: zipfile.ZipFile, grid: Grid, number: int) -> CellHistory | None:
    if f"record_{number}.npy" not in archive.namelist():
        return None
    shares = _read_array(archive, f"record_{number}", np.float32)
    seconds = _read_array(archive, f"watched_{number}", np.float64)
    _require(shares.shape == (3, *grid.shape), "its record does not match its size")
    _require(seconds.shape == () and min(seconds, shares.min()) >= 0, "its record is impossible")
    return CellHistory(shares, float(seconds))


def _migrated_view(archive: zipfile.ZipFile, grid: Grid) -> View:
    """Read the single view of format 1, converting its BGR basis and covariances to YCrCb."""
    names = "basis", "states", "samples", "detail"
    arrays = {name: _read_array(archive, name, _TYPES[name]) for name in names}
    covariance = _read_array(archive, "covariance", np.float32)
    _require(arrays["basis"].shape[1:] == (3, *grid.shape), "its basis does not match its size")
    _require(covariance.shape == (6, *grid.shape), "its noise does not match its size")
    _require(covariance[:3].min() >= 0, "its noise is negative")
    matrices = covariance[[[0, 3, 4], [3, 1, 5], [4, 5, 2]],]
    variances = np.einsum("pi,ijyx,pj->pyx", FROM_BGR, matrices, FROM_BGR).clip(0)
    arrays["basis"] = np.einsum("pi,kiyx->kpyx", FROM_BGR, arrays["basis"], order="C")
    noise = np.array([variances[0], variances[1:].mean(axis=0)], order="C")
    return View(**arrays, noise=noise, changes=(), cell_history=None)


def _read_array(archive: zipfile.ZipFile, name: str, kind: type) -> np.ndarray:
    """Read one array, checking its header before any memory is allocated for it."""
    _require(f"{name}.npy" in archive.namelist(), f"`{name}` is missing")
    entry = archive.getinfo(f"{name}.npy")
    with archive.open(entry) as file:
        _require(np.lib.format.read_magic(file) == (1, 0), f"`{name}` has an unknown header")
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        _require(dtype.type is kind, f"`{name}` holds {dtype}")
        size = math.prod(shape) * dtype.itemsize
        _require(size == entry.file_size - file.tell() <= _MOST_BYTES, f"`{name}` has a wrong size")
        file.seek(0)
        array = np.lib.format.read_array(file, allow_pickle=False)
    if dtype.kind == "f":
        _require(np.all(abs(array) < 1e12), f"`{name}` holds numbers that are not finite")
    return np.require(array, kind, ["C", "W"])


def _checked(grid: Grid, view: View) -> View:
    """Return the view if all its shapes are consistent. The kernels check no index."""
    basis, states, samples = view.basis, view.states, view.samples
    _require(basis.shape[1:] == (3, *grid.shape), "its basis does not match its size")
    _require(1 <= len(basis) <= 8 * MAX_RANK, f"its rank is {len(basis)}")
    _require(states.shape[1:] == (len(basis),), "its states do not match its basis")
    _require(1 <= len(states) <= 256, f"it has {len(states)} states")
    _require(view.noise.shape == (2, *grid.shape), "its noise does not match its size")
    _require(view.noise.min() >= 0, "its noise is negative")
    _require(view.detail.shape == detail_shape(grid), "its detail does not match its size")
    _require(samples.ndim == 1, "its samples are not a list")
    _require(1 <= len(samples) <= 2**16, f"it has {len(samples)} samples")
    _require(0 <= samples.min() <= samples.max() < basis[0, 0].size, "a sample is off the picture")
    return view


def _require(condition: object, otherwise: str) -> None:
    """Raise InputError for a damaged model, with the reason `otherwise`, unless `condition`."""
    if not condition:
        raise InputError(f"is a damaged model: {otherwise}")
