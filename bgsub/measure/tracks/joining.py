"""The second step: the cheapest way to string pieces into tracks, as one assignment.

It is solved for some hundreds of pieces at a time, of which the last are only looked ahead to.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from scipy.optimize import linear_sum_assignment

from bgsub.measure.tracks.links import Scene, link_costs
from bgsub.measure.tracks.pieces import Piece
from bgsub.measure.tracks.track import SIGHTINGS_TO_COUNT

_WINDOW, _LOOK_AHEAD = 600, 200  # pieces
_NEW_TRACK = 16.0
_NEW_OBJECT = 24.0  # in a closed arena, where it is likelier that one has come back
_SIGHTING = _NEW_TRACK / (SIGHTINGS_TO_COUNT - 0.1)  # what it is worth to explain one
_SPECK = 0.1
_JOURNEY = 4
_MEMORY = 200  # frames, over which a track's looks are averaged


def join(
    pieces: Iterable[Piece], scene: Scene, usual_area: float
) -> Iterator[tuple[Piece, int, int]]:
    """Takes pieces in order of their starts. Gives those that belong to a track, with its number
    from 1, and the serial of the piece before or -1."""
    pieces = iter(pieces)
    tails: dict[int, Piece] = {}
    lengths: dict[int, int] = {}
    window: list[Piece] = []
    count = 0
    while window := window + list(islice(pieces, _WINDOW - len(window))):
        unused = scene.objects - count if scene.objects else None
        before = _predecessors([*tails.values()], window, scene, usual_area, unused)
        settled = len(window) if len(window) < _WINDOW else _WINDOW - _LOOK_AHEAD
        numbers = [*tails]  # of each row
        for piece, row in zip(window[:settled], before, strict=False):
            if row is None:
                numbers.append(0)
                continue
            if row < 0:
                numbers.append(count := count + 1)
                yield piece, count, -1
                tails[count], lengths[count] = piece, piece.frames
                continue
            numbers.append(number := numbers[row])
            yield piece, number, tails[number].serial
            tails[number] = _with_memory(piece, tails[number], lengths[number])
            lengths[number] += piece.frames
        window = window[settled:]
        if window and not scene.objects:
            since = min(piece.seen_from for piece in window) - scene.gap
            tails = {
                n: t
                for n, t in tails.items()
                if t.seen_until >= since or max(t.heirs) >= 0 and t.last.seconds >= since
            }
            lengths = {number: lengths[number] for number in tails}


def _with_memory(piece: Piece, tail: Piece, length: int) -> Piece:
    share = piece.frames / (piece.frames + min(length, _MEMORY))
    look, area = (
        tail.look + share * (piece.look - tail.look),
        tail.area + share * (piece.area - tail.area),
    )
    return replace(piece, look=look, area=area)


def _predecessors(
    tails: list[Piece], window: list[Piece], scene: Scene, usual_area: float, unused: int | None
) -> list[int | None]:
    """For each piece: its predecessor among the tails and the window, -1 if it begins a track,
    or None if it is part of none."""
    count, old = len(window), len(tails)
    links = link_costs([*tails, *window], window, scene)
    worth = _SIGHTING * np.array([piece.frames for piece in window])
    if unused is None:
        sizes = np.array([piece.area for piece in window])
        ways = np.array([np.hypot(*(p.last.centre - p.first.centre)) for p in window])
        worth *= (
            np.maximum(
                sizes / (_SPECK * usual_area), (ways / (_JOURNEY * np.sqrt(sizes))) ** 2
            ).clip(max=1)
            ** 2
        )
        births = np.where(np.eye(count), _NEW_TRACK, np.inf)
    else:
        worth *= np.minimum([piece.area / usual_area for piece in window], 1) ** 2
        births = np.full((min(unused, count), count), _NEW_OBJECT)
    costs = np.vstack([links, births]) - worth
    # A piece that follows itself is left out, and nothing else can follow it.
    costs[old + np.arange(count), np.arange(count)] = 0
    columns, rows = linear_sum_assignment(costs.T)
    return [
        None if row == old + column else -1 if row >= old + count else row
        for column, row in zip(columns.tolist(), rows.tolist(), strict=True)
    ]
