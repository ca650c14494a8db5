"""Composite actors into a picture, with their shadows and reflections."""

import cv2
import numpy as np

from training.synthetic.cast import Actor
from training.synthetic.rng import Rng
from training.synthetic.surfaces import blurred, lay, outline

_Box = tuple[slice, slice]


def _placed(
    sprite: np.ndarray,
    turn: np.ndarray,
    middle: np.ndarray,
    shape: tuple[int, ...],
    blur: float = 0,
) -> tuple[_Box, np.ndarray] | None:
    """Warp a sprite by the 2x2 matrix `turn`, and centre it on `middle`, which is (x, y).

    Return its box in the picture and its pixels there, or None if it is out of view.
    """
    half = np.array(sprite.shape[1::-1]) / 2
    reach = abs(turn) @ half + 1 + 2 * blur
    left, top = np.maximum(middle - reach, 0).astype(int).tolist()
    right, bottom = np.minimum(middle + reach + 1, shape[::-1]).astype(int).tolist()
    if right <= left or bottom <= top:
        return None
    move = np.column_stack([turn, middle - (left, top) - turn @ (half - 0.5)])
    placed = cv2.warpAffine(sprite, move, (right - left, bottom - top))
    if blur:
        placed = cv2.GaussianBlur(placed, (0, 0), blur, sigmaY=blur / 2)
    return np.s_[top:bottom, left:right], placed


def _is_like_a_shadow(sprite: np.ndarray, ground: np.ndarray) -> bool:
    """Return whether a sprite looks like a shadow. It then casts none, to keep labels clear."""
    solid = sprite[::2, ::2][sprite[::2, ::2, 3] > 0.99, :3] / np.maximum(ground, 1)
    return bool(len(solid) and solid.max() < 0.8 and np.ptp(solid) < 0.08)


class Stage:
    """Paints actors with one scene's random choice of shadows, reflections and occlusion."""

    def __init__(
        self,
        rng: Rng,
        ground: np.ndarray,
        actors: list[Actor],
        from_above: bool,
        sharp: bool = False,
        overcast: bool = False,
    ) -> None:
        self._actors, self._ground = actors, ground.mean(axis=(1, 2))
        sunny = rng.chance(0.25 if from_above or overcast else 0.65)
        self._darkness = (
            rng.pick({rng.between(0.1, 0.5): 1, rng.between(0.5, 0.88): 1.5})
            * sunny
            * rng.tint(0.04)
        )
        self._softness = rng.scale(0.5, 1.5) if rng.chance(0.7) else rng.scale(1.5, 7)
        self._softness *= not sharp or rng.chance(0.3)
        # Where the top of a figure's shadow lies from its foot, in heights.
        self._lean = np.array([rng.random.normal(0, 1.2), rng.scale(0.1, 0.7) * rng.sign()])
        # A low sun from the side lays them along the ground.
        self._flat = rng.scale(0.5, 2.6) if rng.chance(0.4) and not from_above else 0
        self._drop = (
            rng.random.normal(0, 0.18, 2) + (0, 0.1) if from_above or rng.chance(0.55) else None
        )
        self._ambient = rng.pick({0: 1 + 9 * sharp, rng.between(0.1, 0.45): 1}), rng.scale(3, 16)
        self._gloss = rng.between(0.08, 0.4) * (rng.chance(0.15) and not (from_above or sharp))
        self._blur = rng.scale(0.8, 3) * (rng.chance(0.13) and not sharp)  # by speed or nearness
        # Some of the scene stands in front.
        self._posts = (
            outline(rng, ground.shape[1:], rng.scale(15, 60)) if rng.chance(0.15) else None
        )
        # Somebody out of view, or in the air, may cast a shadow too.
        self._unseen = rng.random.normal(0, 1, 2) * rng.chance(0.4) * (self._flat > 0)

    def paint(self, picture: np.ndarray, index: int) -> tuple[np.ndarray, np.ndarray]:
        """Paint frame `index` in place, and return each cell's object cover and shade, 0 to 1."""
        shape = picture.shape[1:]
        cover, shade = np.zeros((2, *shape), np.float32)
        present = [
            actor for actor in self._actors if abs(actor.places[index]).max() < 3 * max(shape)
        ]
        bodies = []
        for actor in sorted(
            present, key=lambda each: each.places[index, 1] + len(each.poses[0]) / 2
        ):
            sprite, middle = actor.poses[actor.steps[index]], actor.places[index]
            zoom, angle = actor.zooms[index], actor.turns[index]
            turn = zoom * np.array(
                [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
            )
            if body := _placed(sprite, turn, middle, shape, self._blur * (len(sprite) > 20)):
                bodies.append(body)
            if self._darkness.any() and not _is_like_a_shadow(sprite, self._ground):
                self._cast(shade, sprite, turn, middle)
                if self._unseen.any():
                    self._cast(shade, sprite, turn, middle + self._unseen * len(sprite))
            if self._gloss and (
                image := _placed(
                    sprite, turn * [1, -1], middle + (0, zoom * (len(sprite) - 4)), shape
                )
            ):
                faint = blurred(image[1].transpose(2, 0, 1).copy(), 1.5) * self._gloss
                picture[:, *image[0]] += faint[:3] - faint[3] * picture[:, *image[0]]
        for box, body in bodies:
            cover[box] += body[..., 3] * (1 - cover[box])
        shade = blurred(shade, self._softness)
        picture *= 1 - self._darkness * shade
        if bodies and self._ambient[0]:
            picture *= 1 - self._ambient[0] * blurred(cover, self._ambient[1])
        scene = None if self._posts is None else picture.copy()
        for box, body in bodies:
            planes = body.transpose(2, 0, 1)
            picture[:, *box] += planes[:3] - planes[3] * picture[:, *box]
        if scene is not None:
            lay(picture, self._posts, scene)
            cover *= 1 - self._posts
        return cover, shade * self._darkness.mean()

    def _cast(
        self, shade: np.ndarray, sprite: np.ndarray, turn: np.ndarray, middle: np.ndarray
    ) -> None:
        """Add the sprite's cast shadow to `shade`."""
        height = (len(sprite) - 4) * abs(np.linalg.det(turn)) ** 0.5
        if self._flat:
            length, thickness = self._flat * np.sign(self._lean[0]), abs(self._lean[1]) ** 0.7 * 0.7
            turn = (
                np.array(
                    [(0, -length), (thickness * min(height / sprite.shape[1] * 2.5, 1) * 0.7, 0)]
                )
                @ turn
            )
            middle = middle + height * np.array([length * 0.4, 0.45])
        elif self._drop is None:
            turn = np.column_stack([(1, 0), -self._lean]) @ turn
            middle = middle + height / 2 * (self._lean + (0, 1))
        else:
            middle = middle + height * self._drop
        if cast := _placed(cv2.extractChannel(sprite, 3), turn, middle, shade.shape):
            np.maximum(shade[cast[0]], cast[1], out=shade[cast[0]])
