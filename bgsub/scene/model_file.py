"""The model file: an .npz of plain arrays, versioned and checked. See docs/formats.md."""

import math
import os
import secrets
import tokenize
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from bgsub._errors import InputError, OutputError
from bgsub.scene.detail import detail_shape
from bgsub.scene.grid import Grid

VERSION = 1
MAX_RANK = 64
_MOST_BYTES = 2**29  # unpacked; an 8K model of the highest rank takes 0.3 GiB
_MOST_PIXELS = 2**26
_TYPES = {
    "basis": np.float32,
    "states": np.float32,
    "covariance": np.float32,
    "samples": np.int64,
    "sampled_frames": np.int64,
    "detail": np.uint16,
}


def write_model(path: str | os.PathLike[str], grid: Grid, arrays: dict[str, np.ndarray]) -> None:
    """Write under another name first, so that a failure leaves any earlier file whole."""
    target = Path(path)
    partial = target.parent / f".bgsub-{secrets.token_hex(4)}.partial"
    contents: dict[str, Any] = {
        "bgsub_model": np.int64(VERSION),
        "size": np.array([grid.width, grid.height, grid.factor, grid.smoothed], np.int64),
        "levels": np.array([grid.black, grid.gain], np.float64),
        **arrays,
    }
    try:
        with open(partial, "xb") as file:
            np.savez(file, **contents)
        os.replace(partial, target)
    except OSError as error:
        raise OutputError(f"cannot write {target}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def read_model(path: str | os.PathLike[str]) -> tuple[Grid, dict[str, np.ndarray]]:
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


def _read_checked(archive: zipfile.ZipFile) -> tuple[Grid, dict[str, np.ndarray]]:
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
    grid = Grid(int(size[0]), int(size[1]), int(size[2]), levels[0], levels[1], bool(size[3]))
    _require(grid.width * grid.height <= _MOST_PIXELS, "its frames are too large")
    arrays = {name: _read_array(archive, name, kind) for name, kind in _TYPES.items()}
    _check_arrays(grid, **arrays)
    return grid, arrays


def _read_array(archive: zipfile.ZipFile, name: str, kind: type) -> np.ndarray:
    """Check an array's header before any memory is set aside on its word."""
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


def _check_arrays(
    grid: Grid,
    basis: np.ndarray,
    states: np.ndarray,
    covariance: np.ndarray,
    samples: np.ndarray,
    sampled_frames: np.ndarray,
    detail: np.ndarray,
) -> None:
    # The kernels check no index, so every shape is settled here.
    _require(basis.shape[1:] == (3, *grid.shape), "its basis does not match its size")
    _require(1 <= len(basis) <= 2 * MAX_RANK, f"its rank is {len(basis)}")
    _require(states.shape[1:] == (len(basis),), "its states do not match its basis")
    _require(1 <= len(states) <= 256, f"it has {len(states)} states")
    _require(covariance.shape == (6, *grid.shape), "its noise does not match its size")
    _require(covariance[:3].min() >= 0, "its noise is negative")
    _require(detail.shape == detail_shape(grid), "its detail does not match its size")
    _require(samples.ndim == sampled_frames.ndim == 1, "its samples are not lists")
    _require(1 <= len(samples) <= 2**16, f"it has {len(samples)} samples")
    _require(0 <= samples.min() <= samples.max() < basis[0, 0].size, "a sample is off the picture")


def _require(condition: object, otherwise: str) -> None:
    if not condition:
        raise InputError(f"is a damaged model: {otherwise}")
