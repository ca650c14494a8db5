"""The plates of live video whose camera moves, from past frames only."""

import numpy as np

import bgsub.scene.align.tuning as tuning
from bgsub.scene.align.homography import STILL, moved, outline
from bgsub.scene.moving.observations import Observation, Observer
from bgsub.scene.moving.plate import Memory, median_plate, remember
from bgsub.scene.moving.segmenter import MotionContext


class LivePlates:
    """Follows a moving camera's live frames, and renews the plate from its recent samples."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._shape, self._observer, self._outline = shape, Observer(shape), outline(shape)
        self._shot: list[Observation] = []  # its samples, each with the step from the last sample
        self._memory: Memory | None = None
        self._from_sample = self._from_plate = self._from_still_pose = STILL
        self.still_since = -np.inf  # the time from which the view has stayed in one place
        self._unused_samples = 0

    def motion_context(
        self, planes: np.ndarray, seconds: float, hold: float, frozen: bool
    ) -> MotionContext:
        """Return the next frame's context, from its uint8 planes. Unless `frozen`, learn it too."""
        # Slightly early, so that jitter in the frames' times does not put a sample off by a frame.
        due = not self._shot or seconds - self._shot[-1].seconds > 0.8 * tuning.SAMPLE_SECONDS
        sample = (due or len(self._shot) < tuning.SAMPLES_A_PLATE) and not frozen
        frame = self._observer.see(planes, 0, seconds, sample=sample)
        self._note_stillness(frame)
        if frame.step is None:
            lost = bool(self._shot)
            self._shot, self._memory, self._from_sample = [frame], None, STILL
            return MotionContext(None, [(self._renew(hold).plate, STILL)], lost)
        if len(self._shot) == 1 and self._from_sample is STILL:
            self._memory = None  # only now is it known what moved in the first frame
            self._renew(hold)
        assert self._memory is not None
        self._from_plate = frame.step @ self._from_plate
        self._from_sample = frame.step @ self._from_sample
        motion_context = MotionContext(frame.motion, [(self._memory.plate, self._from_plate)])
        if sample:
            frame.step, self._from_sample = self._from_sample, STILL
            self._shot.append(frame)
            recent = sum(seconds - each.seconds <= 2 * hold for each in self._shot)
            del self._shot[: -min(max(recent, tuning.SAMPLES_A_PLATE), tuning.REACH)]
            self._unused_samples += 1
            if self._plate_is_stale():
                self._renew(hold)
        return motion_context

    def start_afresh(self) -> None:
        """Forget the samples, so that the next frame starts a new plate."""
        self._observer, self._shot = Observer(self._shape), []

    def _note_stillness(self, frame: Observation) -> None:
        """Set `still_since` to this frame's time if the view has moved away or was lost."""
        self._from_still_pose = STILL if frame.step is None else frame.step @ self._from_still_pose
        strayed = (
            abs(moved(self._outline, self._from_still_pose) - self._outline).max() > tuning.NEAR
        )
        if strayed or frame.step is None:
            self._from_still_pose, self.still_since = STILL, frame.seconds

    def _plate_is_stale(self) -> bool:
        """Return whether a new plate is due, as samples have come in or the view has moved on."""
        slid = abs(moved(self._outline, self._from_plate) - self._outline) / self._outline[2]
        return (
            self._unused_samples >= tuning.SAMPLES_A_PLATE
            or len(self._shot) <= tuning.MEDIAN_SAMPLES // 2
            or slid.max() > tuning.NEW_GROUND
        )

    def _renew(self, hold: float) -> Memory:
        """Make a new plate at the latest sample."""
        median = median_plate(self._shot, len(self._shot) - 1)
        first, key = self._shot[0], self._shot[-1]
        hold_left = (
            hold - (key.seconds - first.seconds) / 2
        )  # a median of the past is itself that late
        self._memory = remember(median, key, self._memory, self._from_plate, hold_left)
        self._from_plate, self._unused_samples = STILL, 0
        return self._memory
