"""Learning each clip's background only once, for the many tests that run the same few clips."""

import copy
import hashlib
from unittest import mock

from bgsub.masking import learning

_models = {}  # by all that `learn` was given: the other frames that it asked for, and its model
_MOST_MODELS = 32


def _digest(pixels):
    return pixels.shape, pixels.dtype.str, hashlib.sha1(pixels.tobytes()).digest()


def remembered_learning():
    """A context in which a job gets a copy of the model that the very same frames gave before.

    The frames are still read. Use it only together with `thresholded`, as the key does not tell
    how objects were detected.
    """
    learn = learning.learn

    def learn_once(frames, *, seconds, frame_at, checkpoint, **options):
        frames = [pixels.copy() for pixels in frames]
        key = (*map(_digest, frames), tuple(seconds), *options.items())
        asked, model = _models.get(key, ({}, None))
        if model is None or any(_digest(frame_at(at)) != then for at, then in asked.items()):
            asked = {}

            def noted_frame_at(at):
                asked[at] = _digest(pixels := frame_at(at))
                return pixels

            model = learn(
                frames, seconds=seconds, frame_at=noted_frame_at, checkpoint=checkpoint, **options
            )
            if len(_models) == _MOST_MODELS:
                del _models[next(iter(_models))]
            _models[key] = asked, model
        checkpoint()
        return copy.deepcopy(model)

    return mock.patch.object(learning, "learn", learn_once)
