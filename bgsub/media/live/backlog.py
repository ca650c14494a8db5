"""Keeping up with a stream that is faster than its decoding."""

import math


class Backlog:
    """Tells which packets to skip when decoding is slower than the stream.

    A reader that keeps up spends part of its time waiting for the network. One that never waits
    is falling behind, and the delay would grow without end in the sender's buffers.
    """

    _WINDOW_SECONDS = 1.0
    _LEAST_WAITING_SHARE = 0.05
    _REAL_WAIT_SECONDS = 0.004
    _KEYFRAME_PATIENCE_SECONDS = 10.0  # encoders with intra refresh may mark no keyframes

    def __init__(self, now: float) -> None:
        self._window_start = now
        self._waited = 0.0
        self._draining = False
        self._resume_by = -math.inf

    def skips(self, now: float, waited: float, is_keyframe: bool) -> bool:
        """Return whether to skip a packet that arrived at `now`, after a wait of `waited` seconds.

        Once skipping has begun, it lasts until the reader has caught up and a keyframe arrives.
        """
        self._waited += waited
        if (elapsed := now - self._window_start) >= self._WINDOW_SECONDS:
            self._draining = self._waited < self._LEAST_WAITING_SHARE * elapsed
            self._window_start, self._waited = now, 0.0
        elif waited >= self._REAL_WAIT_SECONDS:
            self._draining = False
        if self._draining:
            self._resume_by = now + self._KEYFRAME_PATIENCE_SECONDS
        elif is_keyframe:
            self._resume_by = -math.inf
        return now < self._resume_by
