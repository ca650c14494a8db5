"""Cars, vans and lorries in three dimensions, since a camera mostly looks down on them.

Lengths are in metres: x is forward, y to the left and z up.
"""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from training.synthetic.cast import Actor
from training.synthetic.rng import Rng
from training.synthetic.stage import Stage, _placed

_PAINT, _OTHER_PAINT, _LAMP, _GLASS, _RUBBER = range(5)
_Marks = list[tuple[int, np.ndarray]]  # each a part, and corners from 0 to 1 on its face
_Face = tuple[int, np.ndarray, np.ndarray]  # its part, its corners, and its normal


class Vehicle(NamedTuple):
    """A rendered vehicle: three sprites with a common centre, and its heading."""

    body: np.ndarray  # (rows, columns, 4), with premultiplied alpha
    shadow: np.ndarray  # in the sun
    underside: np.ndarray  # the ground from which it hides the sky as well
    heading: float  # in the picture, in radians


def _pane(left: float, right: float, low: float, high: float) -> np.ndarray:
    return np.array([(left, low), (right, low), (right, high), (left, high)])


def _level(back: float, front: float, half: float, height: float) -> np.ndarray:
    """Return a horizontal rectangle's corners, anticlockwise from above, front edge first."""
    corners = (front, -half), (front, half), (back, half), (back, -half)
    return np.array([(*corner, height) for corner in corners])


def _faces(part: int, base: np.ndarray, top: np.ndarray, marks: list[_Marks]) -> Iterator[_Face]:
    """Yield the faces of a box, with the `marks` on its ends and on its sides."""
    for side in range(4):
        a, b, c, d = corners = np.array([base[side], base[side - 3], top[side - 3], top[side]])
        normal = np.cross(b - a, d - a)
        yield part, corners, normal
        for mark, places in marks[side % 2]:
            along, up = places[:, :1], places[:, 1:]
            yield mark, (a + along * (b - a)) * (1 - up) + (d + along * (c - d)) * up, normal
    yield part, top, np.array([0.0, 0, 1])


def _build(rng: Rng) -> tuple[list[_Face], np.ndarray]:
    """Return a random vehicle's faces in painting order, and its floor plan."""
    kind = rng.pick({"car": 6, "van": 2, "lorry": 1})
    long, half = rng.between(1.8, 2.5) * (1.5 if kind == "lorry" else 1), rng.between(0.8, 1)
    floor, waist = rng.between(0.18, 0.32), rng.between(0.8, 1.1)
    roof = waist + (rng.between(0.45, 0.65) if kind == "car" else rng.between(0.7, 1.6))
    plan, turns = _level(-long, long, half, 0), np.linspace(0, 2 * np.pi, 12, endpoint=False)
    faces: list[_Face] = []
    for x, y in plan[:, :2] * (0.62, 1):
        tyre = x - 0.25, x + 0.25, 0.12
        tread = (_level(*tyre, height) + (0, y * 0.86, 0) for height in (0, 0.5))
        faces += _faces(_RUBBER, *tread, [[], []])
    lamp, grille = rng.between(0.12, 0.25), rng.between(0.15, 0.6)
    end: _Marks = [(rng.pick({_RUBBER: 3, _PAINT: 1}), _pane(0, 1, 0, rng.between(0.1, 0.35)))]
    end += [(_RUBBER, _pane(0.28, 0.72, 0.8 - grille, 0.8)), (_LAMP, _pane(0.42, 0.58, 0.2, 0.36))]
    end += [(_LAMP, _pane(left, left + lamp, 0.58, 0.85)) for left in (0.03, 0.97 - lamp)]
    disc = np.stack([np.cos(turns) / 2 / long, np.sin(turns) / (waist - floor)], axis=1)
    wheels = [
        (part, disc * radius + (axle, (0.33 - floor) / (waist - floor)))
        for axle in (0.19, 0.81)
        for part, radius in ((_RUBBER, 0.35), (rng.count(1, 4), 0.19))
    ]
    deck = _level(-long * 0.96, long * 0.92, half * 0.94, waist)
    faces += _faces(_PAINT, plan + (0, 0, floor), deck, [end, wheels])

    back = -long * (rng.between(0.5, 0.95) if kind == "car" else 0.95)
    front, rake = long * rng.between(0.4, 0.6 if kind == "car" else 0.85), rng.between(0.3, 0.8)
    base = _level(back, front, half * 0.93, waist)
    top = _level(back + rake * (kind == "car"), front - rake, half * 0.78, roof)
    lit = 0.9 if kind == "car" else 0.55
    sides = [(_GLASS, _pane(left, left + 0.41, 0.1, lit)) for left in (0.06, 0.53)]
    marks = [[(_GLASS, _pane(0.06, 0.94, 0.06, lit))], sides * (kind == "car" or rng.chance(0.4))]
    faces += _faces(_OTHER_PAINT if kind == "lorry" else _PAINT, base, top, marks)
    return faces, plan


def vehicle(rng: Rng, height: float, palette: list[np.ndarray]) -> Vehicle:
    """Render a vehicle that is `height` cells tall, from a random side and elevation."""
    faces, plan = _build(rng)
    turn = rng.pick({rng.between(0, 7): 3, rng.random.normal(np.pi / 2 * rng.sign(), 0.2): 2})
    tilt, rise, bearing = rng.between(0.05, 0.9), rng.between(0.35, 1.3), rng.between(0, 7)
    right, ahead = np.array([(np.cos(turn), -np.sin(turn), 0), (np.sin(turn), np.cos(turn), 0)])
    eye = ahead * np.cos(tilt) + (0, 0, np.sin(tilt))
    view = np.stack([right, ahead * np.sin(tilt) - (0, 0, np.cos(tilt))], axis=1)
    sun = np.array([np.cos(bearing), np.sin(bearing), np.tan(rise)])

    points = np.concatenate([corners for _, corners, _ in faces])
    fallen = np.concatenate([plan, points - points[:, 2:] * sun / sun[2]])
    low, high = (points @ view).min(axis=0), (points @ view).max(axis=0)
    middle, metre = (low + high) / 2, min(max(2 * height, 30), 130) / (high - low)[1]
    reach = np.maximum(abs(fallen @ view - middle).max(axis=0), (high - low) / 2) * metre + 4
    shape = int(2 * reach[1]), int(2 * reach[0])

    def fill(canvas: np.ndarray, corners: np.ndarray, value: list[float]) -> None:
        places = (((corners @ view - middle) * metre + reach) * 16).astype(np.int32)
        cv2.fillConvexPoly(canvas, cv2.convexHull(places), value, shift=4)

    body, cast, under = np.zeros((*shape, 4), np.float32), *np.zeros((2, *shape), np.float32)
    dark = palette[3].clip(0, rng.scale(15, 70))
    colours = *palette[:3], dark * rng.scale(0.8, 2), dark
    sunny, gloss = rng.between(0, 0.8), np.float32([1, 0.9, 0.8]) * rng.scale(5, 90)
    for part, corners, normal in faces:
        if normal @ eye > 0:
            unit = normal / np.linalg.norm(normal)
            light = (0.8 + 0.25 * unit[2]) * (
                1 - sunny + sunny * max(unit @ sun / sun[2], 0) ** 0.5
            )
            sky = gloss * max(unit[2], 0) * {_GLASS: rng.between(0, 2), _RUBBER: 0}.get(part, 1)
            fill(body, corners, [*(colours[part] * light + sky).tolist(), 1])
    fill(cast, fallen, [1])
    fill(under, plan, [1])

    # Panels are curved: corners are round, and the light and the glints vary over them.
    size = metre * rng.between(0.015, 0.065)
    soft = cv2.GaussianBlur(body, (0, 0), size)
    cover = (cv2.GaussianBlur(body[..., 3], (0, 0), 2 * size) * 5 - 2).clip(0, 1)
    sheen = np.exp(rng.field(shape, metre * rng.scale(0.15, 0.7), 2.5) * rng.between(0.03, 0.25))
    glints = (rng.field(shape, metre / 7, 2) - 2).clip(0) * rng.pick({0: 1, 250: 1})
    shaded = soft[..., :3] / (soft[..., 3:] + 1e-4) * sheen[..., None] + glints[..., None]
    body = np.dstack([shaded * cover[..., None], cover])
    under = cv2.GaussianBlur(under, (0, 0), size)
    # The stage takes a sprite's lower edge for its foot, so the shadow's margin must go.
    left, top = (reach - (high - low) / 2 * metre - 2).astype(int)
    zoom = height / metre / (high - low)[1]
    how = cv2.INTER_AREA if zoom < 1 else cv2.INTER_LINEAR
    sprites = (
        cv2.copyMakeBorder(cv2.resize(each, None, None, zoom, zoom, how), 1, 1, 1, 1, 0)
        for each in (body[top:-top, left:-left], cast, under)
    )
    return Vehicle(*sprites, heading=float(np.arctan2(view[0, 1], view[0, 0])))


class VehicleStage(Stage):
    """A stage on which the actors whose sprite is one of the `vehicles` cast its own shadows."""

    def __init__(
        self, rng: Rng, ground: np.ndarray, actors: list[Actor], vehicles: list[Vehicle]
    ) -> None:
        super().__init__(rng, ground, actors, from_above=False)
        self._vehicles = {id(each.body): each for each in vehicles}
        self._underside = rng.between(0.3, 0.85)

    def paint(self, picture: np.ndarray, index: int) -> tuple[np.ndarray, np.ndarray]:
        for actor in self._actors:
            if solid := self._vehicles.get(id(actor.poses[0])):
                turn, middle = actor.zooms[index] * np.eye(2), actor.places[index]
                if under := _placed(solid.underside, turn, middle, picture.shape[1:]):
                    picture[:, *under[0]] *= 1 - self._underside * under[1]
        return super().paint(picture, index)

    def _cast(
        self, shade: np.ndarray, sprite: np.ndarray, turn: np.ndarray, middle: np.ndarray
    ) -> None:
        if not (solid := self._vehicles.get(id(sprite))):
            super()._cast(shade, sprite, turn, middle)
        elif cast := _placed(solid.shadow, turn, middle, shade.shape):
            np.maximum(shade[cast[0]], cast[1], out=shade[cast[0]])
