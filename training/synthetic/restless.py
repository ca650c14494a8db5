"""Dynamic backgrounds: foliage, screens, lamps and other things that move but are no objects.

Each effect may add its static parts to `ground`, and returns a function that paints a frame.
"""

from collections.abc import Callable

import cv2
import numpy as np

from training.synthetic.fluids import waves
from training.synthetic.rng import Rng, Shape
from training.synthetic.surfaces import Painter, blurred, box_of, lay, outline, photograph, surface


def _wind(
    rng: Rng, shape: Shape, times: np.ndarray, reach: float
) -> Callable[[np.ndarray, int], np.ndarray]:
    """Return a function that warps a picture as wind does: boughs swing and leaves flutter."""
    size, period = rng.scale(12, 120), rng.scale(0.5, 4)
    fine, padded = min(rng.scale(0.2, 3), reach), [-(-side // 16) * 16 for side in shape]
    flutter = waves(rng, (padded[0], padded[1]), rng.scale(2, 10), 1, period / 3)
    modes = [(rng.field(shape, size) * 0.5 + rng.between(0, 1)) * reach / 2 for _ in range(3)]
    gusts = np.exp(rng.wave(times, rng.scale(4, 25)) * rng.between(0, 0.9)).clip(0, 2.5)
    courses = [[rng.wave(times, period) * 0.8 for _ in modes] for _ in "yx"]
    weights = (np.array(courses) * gusts * [[[rng.between(0.2, 0.7)]], [[1]]]).astype(np.float32)
    flat, places = np.reshape(modes, (len(modes), -1)), np.indices(shape, np.float32)

    def bend(picture: np.ndarray, index: int) -> np.ndarray:
        rows, columns = places + (weights[..., index] @ flat).reshape(2, *shape)
        stir = flutter(times[index])[: shape[0], : shape[1]] * float(fine * gusts[index] * 0.6)
        return cv2.remap(
            picture, columns + stir.real, rows + stir.imag, 1, None, cv2.BORDER_REFLECT
        )

    return bend


def leafage(rng: Rng, shape: Shape) -> np.ndarray:
    """Return an alpha mask of leaves of one size, in clumps with gaps between."""
    size = rng.scale(1.5, 10)
    clumps = rng.field(shape, size) + rng.field(shape, size * 4) * rng.between(0, 1)
    return ((clumps + rng.between(-0.7, 1.2)) * size / 1.5).clip(0, 1)


def twigs(rng: Rng, shape: Shape) -> np.ndarray:
    """Return an alpha mask of thin, crooked lines."""
    canvas, thickness = np.zeros(shape, np.uint8), rng.count(1, 4)
    for _ in range(int(rng.scale(2, 40))):
        start = np.array([rng.between(0, shape[1]), rng.between(0, shape[0])])
        steps = rng.random.normal(0, rng.scale(0.3, 4), (5, 2)) + rng.random.normal(0, 7, 2)
        points = (start + steps.cumsum(axis=0)).astype(np.int32)
        cv2.polylines(canvas, [points], False, 255, rng.count(1, thickness), cv2.LINE_AA)
    return canvas / np.float32(255)


def tree(
    rng: Rng, ground: np.ndarray, times: np.ndarray, least: tuple[float, float] = (40, 0.7)
) -> Painter:
    """Paint a swaying tree of up to the picture's size. `least` is its minimum size and swing."""
    whole, reach = ground.shape[1:], rng.scale(least[1], 16)
    crown = blurred(outline(rng, whole, rng.scale(least[0], 300), boxy=0), rng.between(1, 8))
    box = box_of(crown, int(2 * reach))
    shape = crown[box].shape
    ragged = (crown[box] * 6 - 3 + rng.field(shape, rng.scale(3, 12)) * (crown[box] > 0.02)).clip(
        0, 1
    )
    cover = ragged * (twigs(rng, shape) if rng.chance(0.25) else leafage(rng, shape))
    green = np.float32([0.55, 1, 0.75]) * rng.between(25, 170) * rng.tint(0.2).ravel()
    colour = green if rng.chance(0.7) else rng.colour()
    sheen = np.exp(rng.field(shape, rng.scale(1.5, 6)) * rng.between(0.05, 0.55))
    sheen *= np.exp(rng.field(shape, rng.scale(6, 25)) * rng.between(0, 0.5))  # boughs in shade
    layer, bend = np.dstack([cover, cover * sheen]), _wind(rng, shape, times, reach)
    glints = np.exp(rng.wave(times, 0.7) * rng.pick({0: 2, 0.08: 1, 0.25: 0.3})).astype("f4")
    if rng.chance(0.4):  # against the sky or a bright wall
        behind = blurred(cv2.dilate(crown, np.ones((int(2 * reach) + 1,) * 2)).round(), 0.7)
        lay(ground, behind, np.float32([1, 0.93, 0.87])[:, None, None] * rng.between(150, 260))

    def paint(picture: np.ndarray, index: int) -> None:
        bent, lit = cv2.split(bend(layer, index))
        part = picture[:, *box]
        part *= 1 - bent
        part += colour[:, None, None] * glints[index] * lit

    return paint


def storm(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Painter:
    """Paint large, overlapping tree crowns in a strong wind."""
    crowns = [tree(rng, ground, times, least=(110, 4)) for _ in range(rng.count(1, 3))]

    def paint(picture: np.ndarray, index: int) -> None:
        for crown in crowns:
            crown(picture, index)

    return paint


def branches(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Painter:
    """Paint a few stems, reeds or cables that swing far, mostly against the sky."""
    rows, columns = shape = ground.shape[1:]
    if rng.chance(0.7):
        sky = np.float32([1, 0.93, 0.87])[:, None, None] * rng.between(150, 255)
        ground[:, : rng.count(rows // 4, rows)] = sky
    stems, reach, period = [], rng.between(3, 14), rng.scale(0.6, 3)
    for _ in range(rng.count(1, 5)):
        root = np.array([rng.between(0, columns), rng.pick({-3: 2, rng.between(0, rows): 1})])
        tip = root + (rng.random.normal(0, rng.scale(1, 25)), rng.between(18, 65))
        swings = (
            rng.wave(times, period)
            if rng.chance(0.5)
            else 1.4 * np.sin(times * 7 / period * rng.scale(0.7, 1.4))
        )
        stems.append(
            (
                np.array([root, tip]),
                swings * reach,
                [[min(rng.between(0, 1.6), 1), 0], [1, 0]],
                rng.count(1, 4),
            )
        )
    colours = (
        rng.colour(0.6).clip(0, 110) * np.exp(rng.wave(times, 0.8) * rng.between(0, 0.4))[:, None]
    )

    def paint(picture: np.ndarray, index: int) -> None:
        canvas = np.zeros(shape, np.uint8)
        for ends, swings, give, width in stems:
            cv2.line(
                canvas, *(ends + swings[index] * np.array(give)).astype(int).tolist(), 255, width
            )
        lay(picture, canvas / np.float32(255), colours[index, :, None, None].astype(np.float32))

    return paint


def dapples(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Painter:
    """Paint the moving shadows of leaves."""
    shape = ground.shape[1:]
    area = blurred(outline(rng, shape, rng.scale(50, 300), boxy=0), 5)
    shade = 1 - blurred(leafage(rng, shape), rng.scale(0.5, 3)) * area * rng.between(0.2, 0.7)
    bend = _wind(rng, shape, times, rng.scale(1, 10))

    def paint(picture: np.ndarray, index: int) -> None:
        picture *= bend(shade, index)

    return paint


def cloth(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Painter:
    """Paint a flag, a curtain or washing, or heat shimmer."""
    cover = outline(rng, ground.shape[1:], rng.scale(12, 70), boxy=0.8)
    box = box_of(cover, 10)
    image = ground[:, *box].copy()
    lay(image, cover[box] * rng.chance(0.7), surface(rng, image.shape[1:], 1))
    layer, bend = cv2.merge(list(image)), _wind(rng, image.shape[1:], times, rng.scale(0.7, 4))
    area = blurred(cv2.dilate(cover[box], np.ones((9, 9))), 2)

    def paint(picture: np.ndarray, index: int) -> None:
        lay(picture[:, *box], area, np.array(cv2.split(bend(layer, index))))

    return paint


def _framed(rng: Rng, ground: np.ndarray, size: float) -> np.ndarray:
    """Add a window frame to `ground`, and return the alpha mask of its pane."""
    shape = ground.shape[1:]
    pane = outline(rng, shape, size, boxy=0.92)
    frame = cv2.dilate(pane, np.ones((rng.pick({1: 1, 3: 1, 5: 1, 9: 1}),) * 2))
    lay(ground, frame, rng.colour(0.3)[:, None, None] * rng.between(0.2, 1))
    return pane


def screen(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Painter:
    """Paint a monitor with a rolling bar or flicker, or a television with cuts and action."""
    pane = _framed(rng, ground, rng.scale(10, 85))
    box = box_of(pane)
    shape = pane[box].shape
    wide = shape[0] + 40, shape[1] + 40
    shows = rng.chance(0.5)
    shots = (times / rng.scale(0.6, 5) + rng.between(0, 1)).astype(int) % 12 * shows
    images = [
        photograph(rng, wide) * rng.tint(0.3) if rng.chance(0.4) else surface(rng, wide, 1.5)
        for _ in range(shots.max() + 1)
    ]
    for image in images:
        for _ in range(rng.count(0, 4)):
            lay(image, outline(rng, wide, rng.scale(6, 50)), rng.colour(1.5)[:, None, None])
    pans = [20 + rng.wave(times, 4) * rng.between(0, 7) * shows * rng.chance(0.7) for _ in "yx"]
    depth = rng.between(0.1, 0.8) * (not shows or rng.chance(0.2))
    width, roll = rng.between(0.1, 0.7), rng.sign() * rng.scale(0.1, 12)
    bars, hard = rng.pick({1: 5, 2: 1, 0: 1.5}), rng.scale(4, 60)
    rows = np.linspace(0, bars, shape[0], dtype=np.float32)[:, None]
    actors = [
        (
            outline(rng, wide, rng.scale(6, 25)),
            rng.colour(1.5)[:, None, None],
            rng.random.normal(0, 15, 2),
        )
        for _ in range(rng.count(0, 3) * shows)
    ]
    glow = blurred(pane, rng.scale(4, 25)) * rng.pick({0: 1, rng.between(0.1, 0.6): 1})

    def paint(picture: np.ndarray, index: int) -> None:
        top, left = (int(pan[index]) for pan in pans)
        image = images[shots[index]].copy()
        for cover, colour, speed in actors:
            lay(image, np.roll(cover, (speed * times[index]).astype(int), (0, 1)), colour)
        image = image[:, top : top + shape[0], left : left + shape[1]]
        phase = (rows + roll * times[index]) % 1
        image = image * (1 - depth * ((width / 2 - abs(phase - 0.5)) * hard).clip(0, 1))
        picture *= 1 + glow * (image.mean(axis=(1, 2), keepdims=True) / 160)
        lay(picture[:, *box], pane[box], image)

    return paint


def lamp(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Painter:
    """Paint a window, a sign or a signal that lights up within an outline in the scene."""
    blinks = rng.chance(0.3)
    pane = _framed(rng, ground, rng.scale(3, 20) if blinks else rng.scale(10, 65))
    box = box_of(pane)
    shape = pane[box].shape
    lay(ground[:, *box], pane[box], surface(rng, shape, 0.5) * rng.between(0.15, 0.6))
    if rng.chance(0.4):  # glazing bars
        pane[box][shape[0] // 2 :][:2] = pane[box][:, shape[1] // 2 :][:, :2] = 0
    warm = np.float32([0.6, 0.9, 1.05])[:, None, None]
    light = rng.between(60, 210) * (warm * rng.tint(0.25) if rng.chance(0.7) else rng.tint(0.7))
    light = light * (pane + blurred(pane, rng.scale(2, 16)) * rng.pick({0: 1, 0.2: 1, 0.6: 1}))
    course = rng.switch(times)
    if blinks:
        course = (times / rng.scale(0.3, 3) % 1 < rng.between(0.2, 0.7)) * 1.0

    def paint(picture: np.ndarray, index: int) -> None:
        picture += light * float(course[index])

    return paint


def twinkles(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Painter:
    """Paint fixed points that flicker: stars, far lamps, glints or hot pixels."""
    shape, count = ground.shape[1:], int(rng.scale(4, 120))
    places = tuple(rng.random.integers(0, side, count) for side in shape)
    size, unrest = rng.between(0.3, 1), rng.scale(0.05, 0.5)
    levels = rng.random.uniform(0.2, 1, count) * rng.scale(30, 220) * max(6 * size**2, 1)

    def paint(picture: np.ndarray, index: int) -> None:
        points = np.zeros(shape, np.float32)
        points[places] = levels * rng.random.lognormal(0, unrest, count)
        picture += blurred(points, size)

    return paint


def clock(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Painter:
    """Paint a burnt-in timestamp."""
    rows, columns = ground.shape[1:]
    size, start, pace = (
        rng.between(0.25, 0.7),
        rng.count(0, 80_000),
        rng.pick({1: 4, 7: 1, 60: 1}),
    )
    corner = rng.count(2, columns // 2), rng.pick({18: 1, rows - 4: 1})
    ink, rimmed = np.float32(rng.pick({250: 4, 10: 1})), rng.chance(0.5)
    pen = rng.count(1, 2), rng.pick({cv2.LINE_8: 1, cv2.LINE_AA: 1})

    def paint(picture: np.ndarray, index: int) -> None:
        now, text = start + int(times[index] * pace), np.zeros((rows, columns), np.uint8)
        digits = f"{now // 3600}:{now // 60 % 60:02}:{now % 60:02}"
        cv2.putText(text, digits, corner, 0, size, 255, *pen)
        band = np.s_[corner[1] - 18 : corner[1] + 4]
        if rimmed:
            lay(picture[:, band], cv2.dilate(text[band], None) / np.float32(255), 255 - ink)
        lay(picture[:, band], text[band] / np.float32(255), ink)

    return paint


def web(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Painter:
    """Paint a spider's web before the lens, out of focus and lit by the camera's lamp."""
    shape = ground.shape[1:]
    threads = np.zeros(shape, np.uint8)
    for _ in range(rng.count(1, 7)):
        ends = rng.random.uniform(-0.3, 1.3, (2, 2)) * shape[::-1]
        cv2.line(threads, *ends.astype(int).tolist(), rng.count(120, 255), rng.count(1, 4))
    veil = blurred(threads / np.float32(255), rng.scale(0.6, 4)) * rng.between(0.2, 0.9)
    bend = _wind(rng, shape, times, rng.scale(1.5, 14))

    def paint(picture: np.ndarray, index: int) -> None:
        lay(picture, bend(veil, index), np.float32(245))

    return paint


def dirt(rng: Rng, ground: np.ndarray, times: np.ndarray) -> Painter:
    """Paint dirt on the lens, or fixed-pattern noise: a texture that overlays objects too."""
    marks = rng.field(ground.shape[1:], rng.scale(1, 5)) * rng.scale(3, 20)

    def paint(picture: np.ndarray, index: int) -> None:
        picture += marks

    return paint
