"""Sorting the planes of a series by time, slice and channel."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import tifffile

from bgsub.media.read.tiff.pages import Page, TiffPages
from bgsub.media.read.tiff.series import Series, Stored

MOST_CHANNELS = 6  # a longer axis is channels only if the file says so and has a time axis
_UNNAMED = "QI"


class Block(NamedTuple):
    """The fewest consecutive pages that hold whole planes, and how they make an array."""

    file: TiffPages
    pages: tuple[int, ...]
    shape: tuple[int, ...]
    order: tuple[int, ...]  # of its axes, so that rows, columns and any colours come last


@dataclass(frozen=True, slots=True)
class Plane:
    """The location of one grey or colour picture: `index` in a block, or a whole page if None."""

    block: Block
    index: tuple[int, ...] | None


class Moment(NamedTuple):
    """One time point of a stack, which becomes one frame."""

    planes: np.ndarray  # by slice and channel; None where one is missing
    seconds: float  # as measured, or NaN
    series: Series


def is_one_moment(series: Series) -> bool:
    """Return whether a series is one picture or a few channels, and so not a recording."""
    others = [(axis, size) for axis, size in named(series).sizes if axis not in "YXS"]
    return all(axis == "C" and size <= MOST_CHANNELS for axis, size in others)


def named(series: Series) -> Series:
    """Return the series with colour and channel axes relabelled where tifffile guessed wrongly."""
    axes, shape = "".join(axis for axis, _ in series.sizes), [size for _, size in series.sizes]
    page = _first_page(series)
    if "C" in page.axes and "C" not in axes:
        axes = axes.replace("S", "C")
    elif series.kind == "shaped":
        # It stores any three or four planes as RGB or RGBA, and a last axis as a page's width.
        if axes.endswith("SYX") and shape[-3] == 4:
            axes = axes.replace("S", "Q" if len(axes) == 3 or "C" in axes else "C")
        elif axes.endswith("QYX") and 1 < shape[-1] <= MOST_CHANNELS < min(shape[-3:-1]):
            axes = f"{axes[:-3]}YXC"
    return series._replace(sizes=tuple(zip(axes, shape, strict=True)))


def moments_of(series: Series, *, needs_time: bool) -> tuple[list[Moment], list[str]]:
    """Return a series' time points, and notes on what was guessed or left out.

    With `needs_time`, a series without a time axis has another axis taken as time, as programs
    often call the frames of a plain stack slices or channels.
    """
    sizes = [(axis, size) for axis, size in series.sizes if axis not in "YXS"]
    roles, notes = _roles(sizes, needs_time)
    counts = [size for _, size in sizes]
    planes = _planes(series)
    # A truncated file has only part of its first axis.
    if counts:
        counts[0] = -(-len(planes) // math.prod(counts[1:]))
    if math.prod(counts) > 1000 * len(planes):
        return [], notes
    table = np.full(math.prod(counts), None)
    table[: len(planes)] = planes
    times = np.full(counts, math.nan)
    for place, seconds in series.metadata.times:
        with suppress(LookupError):
            at = tuple(place[axis] for axis, _ in sizes)
            times[at] = np.fmin(times[at], seconds)
    table, times = (_by_role(each.reshape(counts), roles) for each in (table, times))
    here = table.astype(bool)
    if not here.all():
        kept = np.ix_(*(here.any(axis=others) for others in ((1, 2), (0, 2), (0, 1))))
        table, times, counts = table[kept], times[kept], here[kept].sum(axis=(1, 2)).tolist()
        while counts and counts[-1] < counts[0]:  # a last moment that was not finished
            counts.pop()
        table = table[: len(counts)]
    if not all(series.pages):
        notes.append("is part of a larger set, and only its own planes are read")
    starts = np.fmin.reduce(times, axis=(1, 2), initial=math.nan).tolist()
    return [Moment(each, at, series) for each, at in zip(table, starts, strict=False)], notes


def _roles(sizes: list[tuple[str, int]], needs_time: bool) -> tuple[list[str], list[str]]:
    """Return each axis's role, and notes for the user.

    A role is T, Z or C, or "" for an axis of which only the first plane is read.
    """
    axes, notes = [axis for axis, _ in sizes], []
    roles = [
        axis if axis in "TZC" and axis not in axes[:at] else "" for at, axis in enumerate(axes)
    ]
    if needs_time and sizes and "T" not in roles:
        ranks = [(axis in _UNNAMED, axis == "Z", axis != "C", size) for axis, size in sizes]
        roles[time := ranks.index(max(ranks))] = "T"
        if sum(axis in _UNNAMED for axis in axes) > 1:
            notes.append(f"does not name its axes, so the one of {sizes[time][1]} is taken as time")
    for at, (axis, size) in reversed([*enumerate(sizes)]):
        if roles[at]:
            continue
        is_few = axis in _UNNAMED and size <= MOST_CHANNELS
        if "C" not in roles and (is_few or axis == "E"):  # E is the wavelength
            roles[at] = "C"
        elif "Z" not in roles and axis in _UNNAMED:
            roles[at] = "Z"
        else:
            name = tifffile.TIFF.AXES_NAMES.get(axis, axis)
            notes.append(f"has {size} planes along its axis '{name}', and only the first is read")
    return roles, notes


def _by_role(table: np.ndarray, roles: list[str]) -> np.ndarray:
    """Rearrange an array to the axes T, Z and C, taking the first entry of any other axis."""
    table = table[(*(slice(None) if role else 0 for role in roles), ...)]
    names = "".join(roles)
    names += "".join(axis for axis in "TZC" if axis not in names)
    return table.reshape(*table.shape, *[1] * (3 - table.ndim)).transpose(*map(names.index, "TZC"))


def _planes(series: Series) -> list[Plane | None]:
    """Return a series' planes in stored order, with None for those that are missing.

    Usually each is one page. But a page may hold several channels, and a plane whose channels come
    last may take a page for each row.
    """
    axes, shape = "".join(axis for axis, _ in series.sizes), [size for _, size in series.sizes]
    page_size = math.prod(_first_page(series).shape)
    start = min(axes.index(axis) for axis in "YXS" if axis in axes)
    while start and math.prod(shape[start:]) % page_size:
        start -= 1
    axes, shape = axes[start:], shape[start:]
    length = max(math.prod(shape) // page_size, 1)
    order = tuple(sorted(range(len(axes)), key=lambda at: "YXS".find(axes[at])))
    within = [shape[at] for at in order if axes[at] not in "YXS"]
    is_page = length == 1 and axes in ("YX", "YXS", "SYX")
    planes: list[Plane | None] = []
    for first in range(0, len(series.pages) - length + 1, length):
        block = _block(series.pages[first : first + length], tuple(shape), order)
        planes += (block and Plane(block, None if is_page else at) for at in np.ndindex(*within))
    return planes


def _block(
    pages: list[Stored | None], shape: tuple[int, ...], order: tuple[int, ...]
) -> Block | None:
    """Return the block of these pages, or None if one is missing."""
    there = [page for page in pages if page]
    if len(there) < len(pages):
        return None
    return Block(there[0][0], tuple(index for _, index in there), shape, order)


def _first_page(series: Series) -> Page:
    file, index = next(filter(None, series.pages))
    return file.pages[index]
