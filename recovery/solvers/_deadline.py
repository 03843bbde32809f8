"""The time left for a solve."""

import math
import time


class Deadline:
    """A moment on the monotonic clock, `seconds` from now; None means never."""

    def __init__(self, seconds: float | None) -> None:
        self._end = math.inf if seconds is None else time.perf_counter() + seconds

    def remaining(self) -> float:
        """Return the seconds left, at least zero."""
        return max(self._end - time.perf_counter(), 0.0)

    def passed(self) -> bool:
        """Say whether time has run out."""
        return time.perf_counter() >= self._end
